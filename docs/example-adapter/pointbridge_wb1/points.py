"""The WB-1's points. `wire` is the letter that names each on the line."""

from functools import partial

from bridge.contract import Level, Number, Quantity

_celsius = partial(Number, unit="°C", quantity=Quantity.TEMPERATURE, decimals=1, group="Bath")

TEMPERATURE = _celsius("temperature", "Temperature", register=10, wire="T")
SETPOINT = _celsius(
    "setpoint", "Setpoint", register=1000, wire="S", write=Level.SETTINGS, minimum=5, maximum=95, step=0.1
)
POINTS = (TEMPERATURE, SETPOINT)
