"""The outputs that a configuration asks for. Each is imported only if it is on, to keep the bridge small."""

from collections.abc import Callable, Iterator
from functools import partial

from bridge.devices import Hub, Output
from bridge.settings import Settings


def configured_outputs(settings: Settings, hub: Hub) -> Iterator[tuple[str, Callable[..., Output]]]:
    """By section, in the order in which they start. They stop in the reverse order."""
    history = None
    if settings.history:
        from bridge.history import History
        from bridge.recorder import Recorder

        history = History(settings.history)
        yield "history", partial(Recorder, hub, history)
    if settings.modbus:
        from bridge.modbus import ModbusOutput

        yield "modbus", partial(ModbusOutput, hub, settings=settings)
    if settings.mqtt:
        from bridge.mqtt import MqttOutput

        yield "mqtt", partial(MqttOutput, hub, settings, history)
    if settings.sparkplug:
        from bridge.sparkplug import SparkplugOutput

        yield "sparkplug", partial(SparkplugOutput, hub, settings)
    if settings.web:
        from bridge.web import WebOutput

        yield "web", partial(WebOutput, hub, settings, history)
