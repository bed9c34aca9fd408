"""The part of Sparkplug B's protobuf schema that the bridge needs. This is the only module that imports protobuf."""

from enum import IntEnum
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

__all__ = ["DataType", "DecodeError", "Payload"]


class DataType(IntEnum):
    UNKNOWN = 0
    INT8 = 1
    INT16 = 2
    INT32 = 3
    INT64 = 4
    UINT8 = 5
    UINT16 = 6
    UINT32 = 7
    UINT64 = 8
    DOUBLE = 10
    BOOLEAN = 11
    STRING = 12
    DATETIME = 13


# Strings are declared as bytes, which is the same on the wire: protobuf's builds differ in what bad UTF-8 does.
_VALUES = {
    "int_value": "uint32",
    "long_value": "uint64",
    "float_value": "float",
    "double_value": "double",
    "boolean_value": "bool",
    "string_value": "bytes",
}


def _values_from(first: int) -> dict[int, str]:
    return {number: f"oneof {kind} {name}" for number, (name, kind) in enumerate(_VALUES.items(), first)}


# By message, then by field number.
_MESSAGES = {
    "Payload": {1: "optional uint64 timestamp", 2: "repeated Metric metrics", 3: "optional uint64 seq"},
    "Metric": {
        1: "optional bytes name",
        3: "optional uint64 timestamp",
        4: "optional uint32 datatype",
        7: "optional bool is_null",
        9: "optional PropertySet properties",
        **_values_from(10),
    },
    "PropertySet": {1: "repeated bytes keys", 2: "repeated PropertyValue values"},
    "PropertyValue": {1: "optional uint32 type", **_values_from(3)},
}


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for number, declaration in fields.items():
            _declare(message, number, *declaration.split())
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


def _declare(message: descriptor_pb2.DescriptorProto, number: int, label: str, kind: str, name: str) -> None:
    field = message.field.add(name=name, number=number)
    field.label = field.LABEL_REPEATED if label == "repeated" else field.LABEL_OPTIONAL
    if kind in _MESSAGES:
        field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
    else:
        field.type = getattr(field, f"TYPE_{kind.upper()}")
    if label == "oneof":
        field.oneof_index = 0
        if not message.oneof_decl:
            message.oneof_decl.add(name="value")


Payload = _payload_class()
