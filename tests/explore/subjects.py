"""What is explored: each protocol of each adapter. A model that has no row here gets a plain one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from bridge.contract import Action, Choice, Flag, Level, Number
from bridge.settings import find_adapter, installed_models, known_models

ANYTHING = rb"(?s).*"
MOST_POINTS = 6
EVERY_OPERATION = ("connect", "poll", "setting", "write", "action", "log")
# One profile of each kind gets every stage. The other shipped ones share their engines, and get only sequences.
PROFILES_IN_FULL = ("pzem004t", "mt_sics", "kern_ew", "vedirect_bmv")


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    model: str
    keys: dict = field(default_factory=dict)
    neighbour: dict | None = None  # the keys in which a second unit on the bus differs
    setting: str | None = None  # a point that polls don't cover
    writes: dict = field(default_factory=dict)  # values to write in turn, by point
    action: str | None = None
    # Without a checksum: the replies that look right, written down apart from the adapter's parser.
    well_formed: bytes | None = None
    damageable: bool = True
    stepped: tuple = EVERY_OPERATION  # those that get each fault at each step
    prepare: Callable = lambda simulator: None
    tell_apart: Callable = lambda simulator: None  # makes it another unit, with other values


def _other_counter(simulator):
    counter = simulator.counter
    counter.identity["1Y"] = "OMD601 v.042, 06010203"
    counter.input_a, counter.input_b, counter.maximum, counter.settings["1L"] = 777.0, 88.0, 9090.0, 66


def _other_meter(simulator):
    simulator.serial_number, simulator.light, simulator.settings["averaging"] = 99, 77.0, 30


def _other_panel(simulator):
    simulator.serial_number, simulator.temperature, simulator.pressure = 99, -18.0, 990.0


def _warmer(simulator):
    simulator.memory.set("temperature", 55.5)


def _short_log(simulator):
    simulator.logger.pages[:] = simulator.logger.pages[1:3]
    simulator.logger._page = 0


def _variant(subject):
    """Of a protocol that another row takes through every operation."""
    return replace(subject, stepped=("poll", "action"))


def _omd601(name, well_formed=None, neighbour=None, **keys):
    return Subject(
        f"omd601-{name}",
        "omd601",
        {"address": 5, "points": "value,channel_b,maximum,limit_1", **keys},
        neighbour,
        setting=None if keys.get("protocol") == "messbus_stream" else "limit_1",
        writes={"limit_1": (100, 2500), "brightness": ("20%", "80%")},
        action="reset_counter_b",
        well_formed=well_formed,
        tell_apart=_other_counter,
    )


def _l420(name, **keys):
    return Subject(
        name,
        "l420",
        {"points": "value,temperature,averaging,default_range", **keys},
        setting="default_range",
        writes={"default_range": (1, 2)},
        action="zero_system",
        well_formed=rb"(?s)\x68...\x06.*\x16",
        tell_apart=_other_meter,
    )


def _lb706(name, **keys):
    return Subject(
        name,
        "lb706",
        {"points": "temperature,pressure,log_interval,setpoint", "timezone": "UTC", **keys},
        setting="setpoint",
        writes={"setpoint": (18.5, 25.0), "log_interval": (5, 20)},
        action="erase_log",
        prepare=_short_log,
        tell_apart=_other_panel,
    )


# A number, an acknowledgement, or the unit's identity, for whose text the document gives no form.
_OMD601_ASCII = rb">([0-?P-Wp-w] )? *[-+]? *[0-9]*\.?[0-9]* *\r|[!?][0-9]{2}\r|>[ -~]{20,}\r"
_XY_MD02 = "temperature_correction", {"temperature_correction": (-1.5, 2.0)}
_RTT44 = rb"\x02[0-9]{5}[-0-9]{50}[ A-Z]{15}\x03"

ROWS = (
    _omd601("ascii", _OMD601_ASCII, points="value,channel_b,maximum,limit_1,serial_number"),
    _variant(_omd601("ascii-confirm", _OMD601_ASCII, confirm=True, points="channel_b,limit_1")),
    _variant(_omd601("ascii-bus", _OMD601_ASCII, neighbour={"address": 6}, points="channel_b,limit_1")),
    _variant(
        _omd601("direct-bus", _OMD601_ASCII, {"address": 6}, direct_replies=True, points="channel_b,maximum,limit_1")
    ),
    _omd601("messbus", protocol="messbus", points="value,maximum,limit_1"),
    _variant(_omd601("messbus-bus", neighbour={"address": 6}, protocol="messbus", points="maximum,limit_1")),
    _omd601("stream", protocol="messbus_stream", points="value"),
    _l420("l420"),
    _variant(_l420("l420-confirm", confirm=True)),
    _lb706("lb706"),
    _variant(_lb706("lb706-autosend", autosend=True)),
    Subject("rtt44", "rtt44", well_formed=_RTT44),
    Subject("rtt44-confirm", "rtt44", {"confirm": True}, well_formed=_RTT44),
    Subject("modbus-tcp", "xy_md02", {"framing": "tcp"}, None, *_XY_MD02, damageable=False, tell_apart=_warmer),
    Subject("modbus-bus", "xy_md02", {}, {"address": 2}, *_XY_MD02, tell_apart=_warmer),
    Subject(
        "text-supply",
        str(Path(__file__).with_name("supply.yaml")),
        setting="limit",
        writes={"limit": (5.5, 12.25)},
        action="clear",
        well_formed=rb"[ -~]+\r?\n?",
    ),
)


def plain_subject(model):
    """A few of its points, and the first of each kind that can be written."""
    adapter = find_adapter(model)
    options = adapter.options.model_validate({"port": "simulated", **adapter.example})
    points = [point for point in adapter.points_for(options).values() if not point.address_space]
    polled = [point.key for point in points if point.readable and point.polled]
    setting = next((point.key for point in points if point.readable and not point.polled), None)
    writable = [point for point in points if point.write is Level.SETTINGS and _values(point)]
    written = {point.readable: point for point in reversed(writable)}.values()
    chosen = [*polled[:: 1 + len(polled) // MOST_POINTS], setting, *(point.key for point in written if point.readable)]
    checked = options.address_space == "modbus" or getattr(getattr(adapter.driver, "keys", None), "checksum", None)
    return Subject(
        model,
        model,
        {"points": list(dict.fromkeys(filter(None, chosen)))},
        setting=setting,
        writes={point.key: _values(point) for point in written},
        action=next((point.key for point in points if isinstance(point, Action)), None),
        well_formed=None if checked else ANYTHING,
        tell_apart=lambda simulator: getattr(simulator, "held", {}).update(serial_number="99"),
        stepped=EVERY_OPERATION * (model in (*PROFILES_IN_FULL, *installed_models())),
    )


def _values(point):
    if isinstance(point, Number) and None not in (point.minimum, point.maximum):
        return point.maximum, point.minimum
    if isinstance(point, Choice):
        return point.options[-1], point.options[0]
    return (True, False) if isinstance(point, Flag) else ()


def all_subjects():
    listed = {subject.model for subject in ROWS}
    return {
        each.name: each for each in (*ROWS, *(plain_subject(model) for model in known_models() if model not in listed))
    }
