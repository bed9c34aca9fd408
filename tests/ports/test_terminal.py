"""A local port is ours alone, and tells of damaged bytes."""

import fcntl
import os
import struct
import sys
import termios
from contextlib import contextmanager

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from bridge.ports.marks import Unmarker
from tests.support.mischief import alter_replies
from tests.support.observing import watch
from tests.support.processes import running
from tests.support.rig import settled, shown
from tests.support.waiting import polls, until

TIOCGEXCL = 0x80045440


@pytest.fixture
async def relay(rig):
    return await rig.instrument("rtt44")


@contextmanager
def opened(name):
    descriptor = os.open(name, os.O_RDWR | os.O_NOCTTY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def is_exclusive(descriptor):
    return bool(struct.unpack("i", fcntl.ioctl(descriptor, TIOCGEXCL, bytes(4)))[0])


async def test_other_users_are_kept_out_until_the_port_is_closed(rig, relay):
    with opened(relay.port.name) as descriptor:
        hub = (await rig.bridge({"unit": relay})).hub
        await settled(hub.devices["unit"])
        assert is_exclusive(descriptor)

        await hub.stop()
        assert not is_exclusive(descriptor)


async def test_a_process_that_had_the_port_first_is_named(rig, relay, caplog, monkeypatch):
    monkeypatch.setattr("bridge.ports.identity._CENSUS_HOLDS", 0)
    holder = "import os, signal, sys; os.open(sys.argv[1], os.O_NOCTTY); print('open', flush=True); signal.pause()"
    async with running(sys.executable, "-c", holder, relay.port.name) as process:
        await process.prints("open")
        await rig.worker(relay)

    assert f"{relay.port.name} is also open in python" in caplog.text
    assert f"(process {process.pid})" in caplog.text


async def test_parity_is_checked_and_the_stop_bits_are_set(rig):
    relay = await rig.instrument("rtt44", parity="even", stop_bits=2, data_bits=7)
    with opened(relay.port.name) as descriptor:
        attributes = termios.tcgetattr(descriptor)
        attributes[0] |= termios.IGNPAR
        termios.tcsetattr(descriptor, termios.TCSANOW, attributes)

        device = (await rig.worker(relay)).device
        input_flags, _, control_flags, *_ = termios.tcgetattr(descriptor)

    assert input_flags & (termios.INPCK | termios.IGNPAR) == termios.INPCK
    assert control_flags & termios.CSTOPB
    assert str(device.port.settings) == "9600 7E2"


async def test_a_frame_with_a_damaged_byte_is_not_believed_and_a_glitch_before_it_is_harmless(rig):
    """A pseudo-terminal has no parity, so the test turns the kernel's marking off and plays its part."""
    meter = await rig.instrument("l420", points="value,adc", timeout=0.3)
    with opened(meter.port.name) as descriptor:
        hub = (await rig.bridge({"unit": meter})).hub
        await settled(device := hub.devices["unit"])
        seen, damage = watch(hub), [b"\xff\x00\x55"]
        attributes = termios.tcgetattr(descriptor)
        attributes[0] &= ~termios.PARMRK
        termios.tcsetattr(descriptor, termios.TCSANOW, attributes)

    def marked(reply):
        before, byte, after = (part.replace(b"\xff", b"\xff\xff") for part in (reply[:24], reply[24:25], reply[25:]))
        return b"\xff\x00\x00" + before + (damage.pop() if damage else byte) + after

    alter_replies(meter.simulator, marked)
    await polls(device, 3)

    assert (seen.readings, device.statistics.errors) == ([], {"bad_reply": 1})


@given(st.lists(st.tuples(st.sampled_from(b"\x00\xffA"), st.booleans()), max_size=12), st.integers(1, 5))
def test_marks_are_undone_however_they_are_split(sent, size):
    stream = b"".join(b"\xff\x00" * bad + bytes([byte]) * (1 + (byte == 0xFF and not bad)) for byte, bad in sent)
    data, damaged = bytearray(), []
    unmarker = Unmarker(data.extend, damaged.append)
    for start in range(0, len(stream), size):
        unmarker.feed(stream[start : start + size])

    assert data == bytes(0 if bad else byte for byte, bad in sent)
    assert damaged == [byte for byte, bad in sent if bad]


async def test_a_port_that_cannot_switch_a_transceiver_says_so(rig):
    device = (await rig.bridge({"unit": await rig.instrument("rtt44", rs485=True)})).hub.devices["unit"]

    await until(lambda: "cannot switch an RS-485 transceiver" in str(device.error))
    assert not device.online


async def test_a_port_that_can_is_told_to_raise_rts_for_sending(rig, monkeypatch):
    modes = []
    monkeypatch.setattr(serial.Serial, "_set_rs485_mode", lambda port, mode: modes.append(mode))  # no terminal here can
    device = (await rig.worker(await rig.instrument("rtt44", rs485=True))).device

    assert [(mode.rts_level_for_tx, mode.rts_level_for_rx) for mode in modes] == [(True, False)]
    assert shown(device, "k1_temperature") == (68, "good")
