import pytest

from adapters.l420 import driver
from adapters.l420.framing import FrameParser
from adapters.l420.simulator import REQUEST_OPENING
from tests.support.mischief import intercept
from tests.support.rig import Bench


class MeterBench(Bench):
    """A simulated meter at address 1, and the bridge in front of it."""

    async def write(self, key, value="PRESS"):
        return await self.worker.write({key: value}, "test")

    def requests(self):
        return FrameParser(REQUEST_OPENING, lambda frame: frame).feed(bytes(self.port.received))

    def commands(self):
        """Code and data of each request, leaving out those that a poll or a scheduled read sends."""
        asked = [frame for frame in self.requests() if frame.data or frame.code > 0x07]
        return [bytes([frame.code, *frame.data]).hex(" ") for frame in asked]

    def alter(self, code, change, *, once=False):
        """Pass the replies to a command through `change`, which returns None to lose one."""

        def answer(request, receive):
            if once:
                end()
            return list(filter(None, map(change, receive(request))))

        end = intercept(self.simulator, bytes([0x00, code, 0x06]), answer)


@pytest.fixture
def bench(rig, monkeypatch):
    monkeypatch.setattr(driver, "CLOSE_WATCH", 0.05)

    async def start(variant=None, **keys):
        instrument = await rig.instrument("l420", variant, **{"writes": "service", **keys})
        return MeterBench(instrument, await rig.worker(instrument))

    return start
