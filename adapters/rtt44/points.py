"""The RTT44's points: ten registers a channel."""

from adapters.rtt44.protocol import CHANNELS, STATES
from bridge.contract import Choice, Flag, Number, Point, Quantity, Text


def _channel(number: int) -> tuple[Point, ...]:
    key, name, base = f"k{number}", f"K{number}", 10 * number

    def celsius(suffix: str, label: str, register: int, *, diagnostic: bool = False) -> Number:
        return Number(
            f"{key}_{suffix}",
            f"{name} {label}",
            register=register,
            unit="°C",
            quantity=Quantity.TEMPERATURE,
            decimals=0,
            group=name,
            diagnostic=diagnostic,
        )

    return (
        celsius("temperature", "temperature", base),
        celsius("upper", "upper setpoint", base + 2, diagnostic=True),
        celsius("lower", "lower setpoint", base + 4, diagnostic=True),
        Number(f"{key}_mode", f"{name} mode", register=base + 6, type="uint16", group=name, diagnostic=True),
        Choice(f"{key}_state", f"{name} state", register=base + 7, options=tuple(STATES.values()), group=name),
        Flag(f"{key}_problem", f"{name} sensor problem", register=base + 8, quantity=Quantity.PROBLEM, group=name),
    )


POINTS = (
    *(point for number in CHANNELS for point in _channel(number)),
    Text("serial_number", "Serial number", register=125, length=5, group="Identity", diagnostic=True),
)
