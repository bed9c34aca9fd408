"""Serial servers on real sockets: lost packets, and when a connection is renewed."""

import asyncio
import ctypes
import socket
import struct
import time
from contextlib import contextmanager, suppress

import pytest

from bridge.contract import BridgeError, LineSettings, NoAnswer
from bridge.ports.link import open_link
from bridge.simulation import SimulatedServer
from tests.ports.test_serial_server import ser2net
from tests.support.mischief import intercept
from tests.support.processes import free_port, listening
from tests.support.rig import settled
from tests.support.waiting import polls, until

SO_ATTACH_FILTER, SO_DETACH_FILTER = 26, 27


class Server(SimulatedServer):
    connections = 0

    async def _serve(self, reader, writer):
        self.connections += 1
        self.connection = writer.get_extra_info("socket")
        await super()._serve(reader, writer)

    @contextmanager
    def losing_packets(self):
        drop_all = ctypes.create_string_buffer(struct.pack("HBBI", 0x06, 0, 0, 0))
        connection = self.connection
        connection.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, struct.pack("HP", 1, ctypes.addressof(drop_all)))
        try:
            yield
        finally:
            with suppress(OSError):  # a new client has taken its place
                connection.setsockopt(socket.SOL_SOCKET, SO_DETACH_FILTER, 0)


@pytest.fixture
async def remote(rig):
    simulator = rig.simulator("omd601", address=5)
    server = await rig.enter_async_context(Server(simulator))
    keys = {"model": "omd601", "port": server.name, "address": 5, "points": "value", "writes": "settings"}
    return simulator, server, keys


async def test_a_select_that_lost_packets_held_up_acknowledges_no_write(rig, remote):
    simulator, server, keys = remote
    intercept(simulator, b"8r", lambda request, receive: [b"?05\r"])
    worker = await rig.worker(keys | {"interval": 0.05})

    with server.losing_packets():
        await until(lambda: worker.device.statistics.errors)
        writing = asyncio.create_task(worker.write({"brightness": "20%"}, "test"))
        await until(lambda: worker.device.statistics.pending_writes)

    with pytest.raises(BridgeError):
        await writing


async def test_an_unanswered_write_never_arrives_after_its_failure(rig, remote):
    simulator, server, keys = remote
    worker = await rig.worker(keys | {"interval": "1h"})
    first = server.connection

    with server.losing_packets(), pytest.raises(NoAnswer, match="may have taken"):
        await worker.write({"reset_counter_a": "PRESS"}, "test")

    ours = f"0100007F:{first.getpeername()[1]:04X} 0100007F:{first.getsockname()[1]:04X}"
    with open("/proc/net/tcp") as table:  # noqa: ASYNC230
        assert ours not in table.read()  # so the kernel has nothing left to send again
    await worker.write({"brightness": "20%"}, "test")
    assert (server.connections, simulator.counter.actions) == (2, [])


@pytest.mark.parametrize("healthy", [True, False])
async def test_only_a_wholly_silent_link_is_opened_again(rig, remote, monkeypatch, healthy):
    monkeypatch.setattr("bridge.ports.port.SILENCE_BEFORE_REOPENING", 0.1)
    monkeypatch.setattr("bridge.devices.bus.BACK_OFF_AMONG_OTHERS", (0.05, 0.05))
    _, server, keys = remote
    devices = {"first": keys | {"address": 5 if healthy else 7, "interval": "1h", "timeout": 1 if healthy else 0.05}}
    devices["dead"] = keys | {"address": 6, "timeout": 0.05}
    dead = (await rig.bridge(devices)).hub.devices["dead"]

    await until(lambda: dead.statistics.errors.total() >= 6)
    assert (server.connections == 1) == healthy


async def test_two_names_of_one_server_make_one_bus(rig, remote):
    _, server, keys = remote
    server.simulators = (*server.simulators, other := rig.simulator("omd601", address=6))
    other.counter.input_a = 66
    keys |= {"interval": 0.02, "timeout": 1}
    by_name = keys | {"address": 6, "port": server.name.replace("127.0.0.1", "localhost")}
    five, six = (await rig.bridge({"five": keys, "six": by_name})).hub.devices.values()
    await asyncio.gather(polls(five, 5), polls(six, 5))

    assert (five.readings["value"].value, six.readings["value"].value) == (1234, 66)
    assert (server.connections, five.port, five.statistics.errors, six.statistics.errors) == (1, six.port, {}, {})


async def test_two_names_of_one_server_with_one_address_are_refused(rig, remote):
    _, server, keys = remote
    by_name = keys | {"port": server.name.replace("127.0.0.1", "localhost")}
    devices = (await rig.bridge({"one": keys, "two": by_name})).hub.devices.values()

    await until(lambda: any("is the same port as" in str(each.error) for each in devices))
    await settled(next(each for each in devices if "is the same port as" not in str(each.error)))
    assert [each.online for each in devices].count(True) == 1


async def test_rfc2217_hands_over_what_has_arrived_before_the_next_request(rig):
    terminal, tcp_port, heard = await rig.port(rig.simulator("rtt44")), free_port(), bytearray()
    async with ser2net(rig.folder, "rfc2217", tcp_port, terminal.name):
        await until(lambda: listening(tcp_port))
        link = await open_link(f"rfc2217://127.0.0.1:{tcp_port}", LineSettings(), heard.extend, lambda reason: None)
        terminal.inject(b"late")
        deadline = time.monotonic() + 20
        while heard != b"late" and time.monotonic() < deadline:  # the loop stands still, as a busy one does
            link.catch_up()
        assert heard == b"late"
        await link.close()
