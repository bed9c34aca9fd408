"""The point model and the adapter contract: all that an adapter may import."""

from bridge.contract.adapter import Adapter, Demo, Probe
from bridge.contract.driver import Context, DamagedPage, Driver, LogReader, LogRecord, Receipt
from bridge.contract.errors import BadReply, BridgeError, Busy, Invalid, NoAnswer, NotPermitted, Refused
from bridge.contract.fields import Duration, Keyword, Listed, Real, Section, Switch, Whole
from bridge.contract.line import Fence, Line, LineSettings, Parity, Parser, PatternParser
from bridge.contract.numerals import parse_number, shortest_float32
from bridge.contract.options import Echo, Options
from bridge.contract.points import (
    Action,
    Choice,
    Flag,
    Level,
    Number,
    NumberType,
    Point,
    RegisterType,
    Text,
    Timestamp,
)
from bridge.contract.quantities import Quantity, proper_unit, quantity_of
from bridge.contract.readings import ABSENT, FAULT, UNKNOWN, Quality, Reading, Sample, Samples, Value, uncertain
from bridge.contract.simulator import Simulator

__all__ = [
    "ABSENT",
    "FAULT",
    "UNKNOWN",
    "Action",
    "Adapter",
    "BadReply",
    "BridgeError",
    "Busy",
    "Choice",
    "Context",
    "DamagedPage",
    "Demo",
    "Driver",
    "Duration",
    "Echo",
    "Fence",
    "Flag",
    "Invalid",
    "Keyword",
    "Level",
    "Line",
    "LineSettings",
    "Listed",
    "LogReader",
    "LogRecord",
    "NoAnswer",
    "NotPermitted",
    "Number",
    "NumberType",
    "Options",
    "Parity",
    "Parser",
    "PatternParser",
    "Point",
    "Probe",
    "Quality",
    "Quantity",
    "Reading",
    "Real",
    "Receipt",
    "Refused",
    "RegisterType",
    "Sample",
    "Samples",
    "Section",
    "Simulator",
    "Switch",
    "Text",
    "Timestamp",
    "Value",
    "Whole",
    "parse_number",
    "proper_unit",
    "quantity_of",
    "shortest_float32",
    "uncertain",
]
