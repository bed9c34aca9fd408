"""A profile made ready for one unit's address: its requests, and what its frames mean. It does no I/O."""

from collections.abc import Iterable, Mapping

from adapters.text.field import MISSED, Field, Finding
from adapters.text.framing import Frame, Framing
from adapters.text.keys import TextKeys
from adapters.text.notation import quoted
from adapters.text.patterns import ANY_ADDRESS, compiled
from adapters.text.templates import Format, fill, with_address
from bridge.contract import ABSENT, Options

NO_POINT = "no point's `find` fits it"

_NOT_SENT = Finding(ABSENT, "the frame lacks it")


class Grammar:
    def __init__(self, keys: TextKeys, address: str = ANY_ADDRESS) -> None:
        self.keys = keys
        self.address = address
        self.framing = Framing(
            pattern=compiled(keys.frame, address) if keys.frame else None,
            ignore=compiled(keys.ignore, address) if keys.ignore else None,
            checksum=keys.checksum,
        )
        self.fields = {key: Field(key, row, address) for key, row in keys.points.items()}
        self.streamed = [field for field in self.fields.values() if field.row.streamed]
        self.asked: dict[bytes, list[Field]] = {}  # by request
        for field in self.fields.values():
            if field.row.ask and field.row.asked:
                self.asked.setdefault(self.request(field.row.ask), []).append(field)

    @classmethod
    def for_device(cls, keys: TextKeys, options: Options) -> "Grammar":
        return cls(keys, getattr(options, "address", ANY_ADDRESS))

    def request(self, template: bytes, value: str = "") -> bytes:
        """As it is sent. One that was typed with its end does not get a second."""
        end, checksum = self.keys.send_end, self.keys.checksum
        request = with_address(template.removesuffix(end), self.address)
        if not (checksum and Format.of(request, b"checksum")):
            return fill(request, b"value", lambda _: value) + end
        request = fill(fill(request, b"checksum", lambda _: checksum.placeholder), b"value", lambda _: value)
        return checksum.signed(request + end) if self.framing.pattern else checksum.signed(request) + end

    def ends_of_value(self, field: Field) -> str:
        """The characters that would end a written text early: the request's end, and the sign after `{value}`."""
        following = (field.row.set or b"").partition(b"{value")[2].partition(b"}")[2][:1]
        return (self.keys.send_end + following * (not following.isalnum())).decode("latin-1")

    def in_reply(self, request: bytes, frame: Frame) -> dict[str, Finding]:
        return {field.key: field.read(frame) or MISSED for field in self.asked[request]}

    def in_stream(self, frame: Frame) -> dict[str, Finding]:
        found = {field.key: finding for field in self.streamed if (finding := field.read(frame))}
        if found and self.keys.complete_frames:
            return {field.key: found.get(field.key, _NOT_SENT) for field in self.streamed}
        return found


def understood(findings: Iterable[Finding]) -> bool:
    return any(finding.understood for finding in findings)


def account(frame: Frame, findings: Mapping[str, Finding]) -> str:
    """For the trace."""
    points = ", ".join(f"{key}: {finding}" for key, finding in findings.items())
    return f"{quoted(frame.data)} gives {points or f'nothing: {frame.flaw or NO_POINT}'}"
