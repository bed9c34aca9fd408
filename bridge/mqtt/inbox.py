"""What the bridge listens to, and who gets each message."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bridge.mqtt.connection import Message
from bridge.mqtt.topics import ONLINE, Topics

LONGEST_TOPIC = 500
MOST_RETAINED_REMEMBERED = 1000  # a further one is warned of at each connection

log = logging.getLogger("mqtt")


@dataclass(frozen=True, kw_only=True)
class Inbox:
    topics: Topics
    warned_of: set[str]  # topics with a retained message; it outlasts the connection
    on_command: Callable[[str, str, bytes], None]  # device, point, payload
    on_history_request: Callable[[str, bytes], None]
    on_home_assistant_birth: Callable[[], None]
    others: Sequence[Callable[[Message], None]]  # each gets all the rest

    @property
    def patterns(self) -> list[str]:
        requests = [self.topics.of("+", "+", "set"), self.topics.of("+", "history", "get")]
        return [*requests, self.topics.birth] if self.topics.discovery_prefix else requests

    def take(self, message: Message) -> None:
        match message.topic.split("/"):
            case [self.topics.bridge, device, key, "set"] if self._may_run(message):
                self.on_command(device, key, message.payload)
            case [self.topics.bridge, device, "history", "get"] if self._may_run(message):
                self.on_history_request(device, message.payload)
            case _ if message.topic == self.topics.birth and message.payload == ONLINE:
                self.on_home_assistant_birth()
            case _:
                for take in self.others:
                    take(message)

    def _may_run(self, message: Message) -> bool:
        if len(message.topic) > LONGEST_TOPIC:
            log.warning("a message is ignored: its topic has more than %d characters", LONGEST_TOPIC)
            return False
        if message.retained:
            self._ignore_retained(message)
        return not message.retained

    def _ignore_retained(self, message: Message) -> None:
        if message.payload and message.topic not in self.warned_of:
            log.warning("the retained message on %s is ignored: send commands without retain", message.topic)
            if len(self.warned_of) < MOST_RETAINED_REMEMBERED:
                self.warned_of.add(message.topic)
