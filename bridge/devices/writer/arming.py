"""Actions from a PLC, which writes on every scan: only a rising edge fires."""

from enum import Enum

from bridge.contract import BridgeError, Invalid


class Pulse(Enum):
    """An action's value from a writer that holds a level, as a PLC does. Only a rising edge fires."""

    LOW = 0
    HIGH = 1


class Pulses:
    """Low arms an action. High fires it once, and further highs get that same outcome."""

    def __init__(self) -> None:
        self._seen_low: set[str] = set()
        self._outcomes: dict[str, BridgeError | None] = {}

    def check(self, key: str, pulse: Pulse) -> Pulse:
        if pulse is Pulse.HIGH and key not in self._seen_low:
            raise Invalid(f"{key}: write 0 to arm the action, then 1 to fire it")
        return pulse

    def queued(self, key: str, pulse: Pulse) -> None:
        if pulse is Pulse.LOW:
            self._seen_low.add(key)
            self._outcomes.setdefault(key, Invalid("the write that would have armed the action failed"))

    def fires(self, key: str, pulse: Pulse) -> bool:
        if pulse is Pulse.LOW:
            self._outcomes.pop(key, None)
            return False
        if failure := self._outcomes.get(key):
            raise failure.with_traceback(None)
        return key not in self._outcomes

    def fired(self, key: str, failure: BridgeError | None) -> None:
        self._outcomes[key] = failure
