"""Some of the instrument's settings have a twin in the configuration, which the user must change with them."""

from adapters.omd601.options import Omd601Options
from adapters.omd601.points import FORMATS, TIME_FORMATS
from bridge.contract import Choice, Point, Value


def advice_after(point: Point, value: Value, options: Omd601Options) -> str:
    """What to do once the instrument has `value`, if anything."""
    match point.key, value:
        case "protocol", "messbus":
            return "Set `protocol: messbus` in this device's configuration, or `messbus_stream` on RS-232."
        case "protocol", "serial" | "read":
            return "The bridge does not speak this protocol. To return, choose ASCII or MessBus on the front panel."
        case "protocol" | "baud" | "address", _:
            return f"Set `{point.key}: {value}` in this device's configuration."
    if isinstance(point, Choice) and point.options == tuple(FORMATS):
        if display := TIME_FORMATS.get(str(value)):
            return f"Name {display} in this device's `format` option, for the measurements that now show a time."
        if options.format:
            return "Take the measurements that no longer show a time out of this device's `format` option."
    return ""
