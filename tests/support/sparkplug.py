"""A Sparkplug host that holds the node to the specification, and a codec for it that shares no code with the bridge.

Payloads have the form that Eclipse Tahu's JavaScript codec gives them, so that it can take this codec's place.
"""

import json
import struct
import time
from typing import NamedTuple

from tests.support.waiting import until

GROUP, NODE = "plant", "edge"
KEYS = {"group": GROUP, "node": NODE}
REBIRTH = "Node Control/Rebirth"
GOOD = 192

_TYPES = {3: "Int32", 4: "Int64", 10: "Double", 11: "Boolean", 12: "String", 13: "DateTime"}
_CODES = {name: code for code, name in _TYPES.items()}
_PLACES = {"Int32": 0, "Int64": 1, "DateTime": 1, "Double": 3, "Boolean": 4, "String": 5}  # among the value fields


def varint(number):
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + varint(number >> 7)


def field(number, content):
    if isinstance(content, float):
        return varint(number << 3 | 1) + struct.pack("<d", content)
    if isinstance(content, int):
        return varint(number << 3) + varint(content % 2**64)
    data = content.encode() if isinstance(content, str) else content
    return varint(number << 3 | 2) + varint(len(data)) + data


def encode(metrics):
    def metric(name, type, value):
        content = field(7, True) if value is None else field(10 + _PLACES[type], value)
        return field(2, field(1, name) + field(4, _CODES[type]) + content)

    return b"".join(metric(**each) for each in metrics)


def decode(data):
    fields = _fields(data)
    payload = {"timestamp": fields[1][0], "metrics": [_metric(_fields(each)) for each in fields.get(2, ())]}
    return payload | ({"seq": fields[3][0]} if 3 in fields else {})


def _fields(data):
    stream, found = iter(data), {}

    def number(byte):
        return byte & 0x7F | (number(next(stream)) << 7 if byte & 0x80 else 0)

    for byte in stream:
        key, kind = divmod(number(byte), 8)
        size = 8 if kind == 1 else number(next(stream))
        found.setdefault(key, []).append(bytes(next(stream) for _ in range(size)) if kind else size)
    return found


def _metric(fields):
    assert fields.keys() <= {1, 3, 4, 7, 9, *range(10, 16)}, "no alias, and nothing historical"
    metric = {"name": fields[1][0].decode(), "timestamp": fields[3][0], **_typed(fields, 4, first=10)}
    assert fields.get(7) == ([1] if metric["value"] is None else None), "a value or is_null, and never false"
    if 9 in fields:
        properties = _fields(fields[9][0])
        pairs = zip(properties[1], properties[2], strict=True)
        metric["properties"] = {key.decode(): _typed(_fields(value), 1, first=3) for key, value in pairs}
    return metric


def _typed(fields, type_field, first):
    kind = _TYPES[fields[type_field][0]]
    (raw,) = fields.get(first + _PLACES[kind], [None])
    read = {
        "Int32": lambda: struct.unpack("i", struct.pack("I", raw))[0],
        "Int64": lambda: struct.unpack("q", struct.pack("Q", raw))[0],
        "Double": lambda: struct.unpack("<d", raw)[0],
        "Boolean": lambda: bool(raw),
        "String": lambda: raw.decode(),
        "DateTime": lambda: raw,
    }
    return {"type": kind, "value": None if raw is None else read[kind]()}


class Seen(NamedTuple):
    verb: str
    device: str | None
    payload: dict

    @property
    def metrics(self):
        return {metric["name"]: metric for metric in self.payload["metrics"]}

    @property
    def values(self):
        return {name: metric["value"] for name, metric in self.metrics.items()}


def quality(metric):
    return metric["properties"]["Quality"]["value"] % 2**32


class Rules:
    """What a host knows. `take` asserts that a message may follow those before it."""

    def __init__(self):
        self.tags = {}  # of the living: the latest metric by device and name, with None for the node
        self.bd_seq = None
        self._seq = None
        self._only_births = False

    def take(self, seen):
        verb, device, payload = seen
        times = [metric["timestamp"] for metric in payload["metrics"]]
        assert times == sorted(times)
        assert len({name.casefold() for name in seen.metrics}) == len(times)
        assert all(abs(stamp / 1000 - time.time()) < 86400 for stamp in (payload["timestamp"], *times))
        assert (device is not None) == verb.startswith("D")
        if verb == "NDEATH":
            assert "seq" not in payload
            assert [(metric["name"], metric["type"]) for metric in payload["metrics"]] == [("bdSeq", "Int64")]
            if seen.values["bdSeq"] == self.bd_seq:
                self.tags = {}
            return
        if verb == "NBIRTH":
            self._node_birth(seen)
        else:
            assert None in self.tags, f"{verb} from a node that is not born"
            assert payload["seq"] == (self._seq + 1) % 256
            getattr(self, f"_{verb[1:].lower()}")(seen)
        self._seq = payload["seq"]
        self._only_births = verb.endswith("BIRTH")

    def _node_birth(self, seen):
        assert seen.payload["seq"] == 0
        assert (seen.metrics[REBIRTH]["type"], seen.values[REBIRTH]) == ("Boolean", False)
        assert seen.metrics["bdSeq"]["type"] == "Int64"
        assert None not in self.tags or seen.values["bdSeq"] == self.bd_seq, "a new session without a death"
        self.bd_seq, self.tags = seen.values["bdSeq"], {None: seen.metrics}

    def _birth(self, seen):
        assert self._only_births, "a DBIRTH after data"
        self._check_qualities(seen)
        self.tags[seen.device] = seen.metrics

    def _data(self, seen):
        assert seen.metrics
        self._check_qualities(seen)
        tags = self.tags[seen.device]
        for name, metric in seen.metrics.items():
            assert metric["type"] == tags[name]["type"]
            assert metric["properties"].keys() <= tags[name]["properties"].keys()
            tags[name] = metric | {"properties": tags[name]["properties"] | metric["properties"]}

    def _death(self, seen):
        assert not seen.metrics
        self.tags.pop(seen.device, None)

    def _check_qualities(self, seen):
        for metric in seen.metrics.values():
            assert metric["properties"]["Quality"]["type"] == "Int32"
            if metric["value"] is None:
                assert quality(metric) in (0, 0x80000200)
            elif label := metric["properties"].get("pointQuality"):
                assert (quality(metric) == GOOD) == (label["value"] == "good")


class Host:
    """Over a client of `tests.support.broker`. `seen` holds the node's messages, each checked against the rules."""

    def __init__(self, client):
        self.client = client
        self.rules = Rules()
        self._seen = []

    @property
    def seen(self):
        for topic, payload in self._arrivals():
            namespace, group, verb, *names = topic.split("/")
            if group != "STATE" and not verb.endswith("CMD"):
                assert (namespace, group, names[0]) == ("spBv1.0", GROUP, NODE)
                self._seen.append(Seen(verb, names[1] if names[1:] else None, payload()))
                self.rules.take(self._seen[-1])
        return self._seen

    def verbs(self, since=0):
        """Without the data."""
        return [" ".join(filter(None, seen[:2])) for seen in self.seen[since:] if not seen.verb.endswith("DATA")]

    def tag(self, device, name):
        return self.rules.tags.get(device, {}).get(name) if self.seen else None

    async def sees(self, verb, device=None, since=0):
        return await until(lambda: next((seen for seen in self.seen[since:] if seen[:2] == (verb, device)), None))

    async def shows(self, device, name, value, code=GOOD):
        def matching():
            tag = self.tag(device, name)
            return tag if tag and (tag["value"], quality(tag)) == (value, code) else None

        try:
            return await until(matching)
        except AssertionError as error:
            raise AssertionError(f"{device}/{name} is {self.tag(device, name)}, not {value!r}") from error

    async def send(self, device, *metrics, retain=False):
        """Each metric is a name, a type and a value. Without a device, they are for the node."""
        named = [dict(zip(("name", "type", "value"), metric, strict=True)) for metric in metrics]
        await self._publish(command_topic(device), named, retain)

    async def command(self, device, *metrics):
        """Returns the node's outcome as its status and message."""
        since = len(self.seen)
        await self.send(device, *metrics)
        values = (await self.sees("NDATA", since=since)).values
        return values["Last Write/Status"], values["Last Write/Message"]

    async def rebirth(self):
        await self.send(None, (REBIRTH, "Boolean", True))

    async def say(self, name, online, timestamp):
        state = json.dumps({"online": online, "timestamp": timestamp})
        await self.client.publish(f"spBv1.0/STATE/{name}", state, retain=True)

    def _arrivals(self):
        while self.client.messages:
            message = self.client.messages.pop(0)
            yield message.topic, lambda message=message: decode(message.payload)

    async def _publish(self, topic, metrics, retain):
        await self.client.publish(topic, encode(metrics), retain)


def command_topic(device):
    return f"spBv1.0/{GROUP}/DCMD/{NODE}/{device}" if device else f"spBv1.0/{GROUP}/NCMD/{NODE}"
