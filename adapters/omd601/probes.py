"""Finding OMD601s. A probe selects the displayed value, as every poll does, and changes nothing else."""

from typing import Any

from adapters.omd601 import ascii_frames, messbus_frames
from adapters.omd601.dialogue import DATA_LENGTH, SELECT_SHOWN
from adapters.omd601.messbus_dialogue import STREAM_PATIENCE, PolledDialogue
from adapters.omd601.messbus_frames import Bcc, Data, Ready, ReplyParser
from adapters.omd601.options import ADDRESSES, BAUDS, Omd601Options, Protocol
from bridge.contract import Line, Probe, Refused

FACTORY_BAUD = 9600


class _EitherBcc:
    """Parses data frames, and gives each with the form of check character that fits it."""

    def __init__(self) -> None:
        self._parsers = {bcc: ReplyParser(bcc) for bcc in Bcc}

    def feed(self, data: bytes) -> list[tuple[int, Bcc]]:
        replies = ((reply, bcc) for bcc, parser in self._parsers.items() for reply in parser.feed(data))
        return [(reply.address, bcc) for reply, bcc in replies if isinstance(reply, Data)]


async def _ask_in_ascii(line: Line, options: Omd601Options) -> dict[str, Any]:
    async def select() -> ascii_frames.Reply:
        return await line.exchange(
            ascii_frames.request(options.address, SELECT_SHOWN),
            ascii_frames.reply_parser(),
            lambda reply: isinstance(reply, ascii_frames.Data) or reply.address == options.address,
            reply_length=DATA_LENGTH,
            tagged=True,
        )

    # Data names no address, so the first may be the previous candidate's late reply.
    direct = isinstance(await select(), ascii_frames.Data) and isinstance(await select(), ascii_frames.Data)
    return {"direct_replies": True} if direct else {}


async def _ask_in_messbus(line: Line, options: Omd601Options) -> dict[str, Any]:
    call, ready = messbus_frames.call(options.address), Ready(options.address)
    await line.exchange(call, ReplyParser(options.bcc), lambda reply: reply == ready, reply_length=2, tagged=True)
    try:
        await PolledDialogue(line, options).command(SELECT_SHOWN)
    except Refused:
        await PolledDialogue(line, options.model_copy(update={"bcc": Bcc.WITHOUT_START})).command(SELECT_SHOWN)
        return _bcc_keys(Bcc.WITHOUT_START)
    return {}


async def _listen_for_stream(line: Line, options: Omd601Options) -> dict[str, Any]:
    address, bcc = await line.exchange(
        b"", _EitherBcc(), bool, reply_length=2 * DATA_LENGTH, patience=STREAM_PATIENCE, tagged=True
    )
    return {"address": address, **_bcc_keys(bcc)}


def _bcc_keys(bcc: Bcc) -> dict[str, str]:
    return {} if bcc is Bcc.WITH_START else {"bcc": bcc.value}


_BAUDS = (FACTORY_BAUD, *(baud for baud in reversed(BAUDS) if baud != FACTORY_BAUD))

PROBES = (
    Probe(ask=_ask_in_ascii, addresses=ADDRESSES, bauds=_BAUDS),
    Probe(ask=_ask_in_messbus, options={"protocol": Protocol.MESSBUS.value}, addresses=ADDRESSES, bauds=_BAUDS),
    Probe(ask=_listen_for_stream, options={"protocol": Protocol.MESSBUS_STREAM.value}, bauds=_BAUDS),
)
