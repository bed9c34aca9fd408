"""The `sparkplug` section."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, ModelWrapValidatorHandler, StringConstraints, model_validator

from bridge.contract import Keyword
from bridge.settings.broker import BrokerSettings
from bridge.settings.fields import topic_level
from bridge.settings.problems import KeyPath

# What comes from `mqtt`, unless the section gives the key itself or one of these.
_INHERITED = {
    "host": (),
    "port": ("tls",),
    "tls": (),
    "username": (),
    "password": ("username",),
    "protocol": (),
    "keepalive": (),
}

Id = Annotated[str, StringConstraints(strip_whitespace=True), AfterValidator(topic_level)]


def _not_the_hosts_own(group: str) -> str:
    if group == "STATE":
        raise ValueError("Sparkplug keeps that name for its hosts; choose another")
    return group


class QualityCodes(Keyword):
    STANDARD = "standard"
    IGNITION = "ignition"


class SparkplugSettings(BrokerSettings):
    section: ClassVar[str] = "sparkplug"

    group: Annotated[Id, AfterValidator(_not_the_hosts_own)]
    node: Id = ""  # the bridge's name, once completed
    primary_host: Id | None = None
    quality_codes: QualityCodes = QualityCodes.STANDARD
    _given: frozenset[str] = frozenset()

    @model_validator(mode="wrap")
    @classmethod
    def _note_the_keys_given(cls, keys: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        settings = validate(keys)
        if isinstance(keys, dict):
            settings._given = frozenset(key for key, value in keys.items() if value not in (None, ""))
        return settings

    def completed(self, name: str, mqtt: BrokerSettings | None) -> Self:
        """With what the rest of the configuration supplies. A broker of its own gets nothing of `mqtt`'s."""
        update = {"node": self.node or name}
        if mqtt and "host" not in self._given:
            update |= {key: getattr(mqtt, key) for key, also in _INHERITED.items() if not self._given & {key, *also}}
        return self.model_copy(update=update)

    def mistakes(self, mqtt: BrokerSettings | None) -> Iterator[tuple[KeyPath, str]]:
        """By the path of the key within this section."""
        if mqtt and self.client_id and (self.client_id, self.address) == (mqtt.client_id, mqtt.address):
            yield ("client_id",), "mqtt has this client id too, and each would drop the other; change one"
