import errno
import importlib.metadata
import re
import socket

import pytest

from bridge.contract import BridgeError
from bridge.modbus import connection
from tests.support.modbus import ModbusException, float_words, frame, master, read_pdu
from tests.support.processes import ROOT, free_port, pointbridge
from tests.support.waiting import until

CHECK_VALUE = bytes.fromhex("030442F6E979")


def server_side(served):
    """The bridge's end of its newest connection."""
    return list(served.service.hub.outputs["modbus"]._server._clients)[-1].transport


def need_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")


async def test_requests_in_one_segment_and_one_in_pieces_are_all_answered(serve, relay):
    served = await serve({"relay": relay})
    stream = b"".join(frame(read_pdu(4, 2), transaction=number) for number in range(1000, 1400))
    served.client.writer.write(stream[:-9])
    for number in range(1000, 1399):
        assert await served.client.receive() == (number, 1, CHECK_VALUE)
    async with master(served.port) as other:
        for byte in stream[-9:]:
            served.client.writer.write(bytes([byte]))
            await other.read(0)
    assert await served.client.receive() == (1399, 1, CHECK_VALUE)


@pytest.mark.parametrize(
    "header", ["000100010006", "000100000000", "000100000001", "0001000000FF", b"GET / HTTP/1.1\r\n".hex()]
)
async def test_a_malformed_header_closes_that_connection_only(serve, relay, header):
    served = await serve({"relay": relay})
    async with master(served.port) as stranger:
        stranger.writer.write(frame(read_pdu(4, 2)) + bytes.fromhex(header) + frame(read_pdu(4, 2)))
        assert (await stranger.receive()).pdu == CHECK_VALUE
        assert await stranger.closed()
    assert await served.client.read(0) == [1]


async def test_the_longest_idle_client_makes_room_for_a_newcomer(rig, serve, relay):
    served = await serve({"relay": relay}, max_clients=3)
    dead, recent = [await rig.enter_async_context(master(served.port)) for _ in range(2)]
    await recent.read(0)
    await served.client.read(0)
    async with master(served.port) as newcomer:
        assert await newcomer.read(0) == [1]
    assert await dead.closed()
    assert await recent.read(0) == await served.client.read(0) == [1]


async def test_replies_that_are_not_read_take_bounded_memory_and_are_not_lost(serve, relay):
    served = await serve({"relay": relay})
    count = 5000
    async with master(served.port) as deaf:
        await deaf.read(0)
        transport = server_side(served)
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        deaf.writer.transport.pause_reading()
        deaf.writer.write(frame(read_pdu(0, 125)) * count)
        await until(lambda: not transport.is_reading())
        assert transport.get_write_buffer_size() < 2 * connection.MOST_UNREAD
        assert await served.client.read(0) == [1]
        deaf.writer.transport.resume_reading()
        assert (await deaf.reader.readexactly(259 * count))[-259:-250] == bytes.fromhex("0001000000FD0103FA")


async def test_connections_are_kept_alive(serve, relay):
    served = await serve({"relay": relay})
    await served.client.read(0)
    option = server_side(served).get_extra_info("socket").getsockopt
    assert option(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    assert option(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) == 30


async def test_only_allowed_clients_connect_and_a_stranger_takes_no_slot(serve, relay, caplog):
    served = await serve({"relay": relay}, allow=["127.0.0.0/30", "::1"], max_clients=1)
    async with master(served.port, source="127.0.0.4") as stranger:
        assert await stranger.closed()
    assert await served.client.read(0) == [1]
    assert "refused a connection from 127.0.0.4" in caplog.text


async def test_only_allowed_clients_write(serve, counter, caplog):
    served = await serve({"counter": counter}, allow_write=["127.0.0.2"])
    with pytest.raises(ModbusException, match="02"):
        await served.client.write(1100, float_words(5))
    assert await served.client.read_float(1100) == 1000
    assert "write to unit 1, address 1100 from modbus 127.0.0.1: failed" in caplog.text
    async with master(served.port, source="127.0.0.2") as plc:
        await plc.write(1100, float_words(5))


async def test_an_empty_list_lets_nobody_write(serve, counter):
    with pytest.raises(ModbusException, match="02"):
        await (await serve({"counter": counter}, allow_write=[])).client.write(1100, float_words(5))


@pytest.mark.parametrize(
    ("host", "client", "allowed"), [("::1", "::1", "::/127"), ("::ffff:127.0.0.1", "127.0.0.1", "127.0.0.1")]
)
async def test_an_ipv6_socket_knows_its_clients_of_either_family(rig, relay, host, client, allowed):
    need_ipv6()
    port = free_port()
    await rig.bridge({"relay": relay}, modbus={"host": host, "port": port, "allow": [allowed]})
    async with master(port, host=client) as plc:
        assert await plc.read_float(4) == 123.456


async def test_the_status_counts_requests_and_exceptions(serve, relay):
    served = await serve({"relay": relay})
    async with master(served.port) as passing:
        with pytest.raises(ModbusException):
            await passing.read(0, unit=9)
    await served.client.read(0)
    await until(lambda: len(served.status()["clients"]) == 1)
    status = served.status()
    (client,) = status.pop("clients")
    assert status == {
        "address": f"127.0.0.1:{served.port}",
        "requests": 2,
        "pending_writes": 0,
        "exceptions": {"0A": 1},
    }
    assert client["address"] == "{}:{}".format(*served.client.writer.get_extra_info("sockname"))
    assert client["requests"] == 1
    assert 0 <= client["idle_seconds"] <= client["connected_seconds"]


async def test_a_taken_port_ends_the_bridge_with_advice(rig, relay):
    with socket.create_server(("127.0.0.1", port := free_port())):
        outcome = await pointbridge("run", "-c", rig.config_file({"relay": relay}, modbus={"port": port}))
    assert outcome.status == 1
    assert f"modbus cannot listen on 127.0.0.1:{port}: the port is taken" in outcome.err
    assert "Traceback" not in outcome.err


async def test_a_denied_port_502_names_the_capability(rig, relay, monkeypatch):
    def deny(*arguments):  # as for a user who is not root
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(socket.socket, "bind", deny)
    with pytest.raises(BridgeError, match=r"127.0.0.1:502: permission denied.*CAP_NET_BIND_SERVICE"):
        await rig.bridge({"relay": relay}, modbus={"port": 502})


def test_pymodbus_is_pinned_to_one_minor_and_imported_in_one_module():
    sources = [path for package in ("adapters", "bridge") for path in (ROOT / package).rglob("*.py")]
    users = [path for path in sources if re.search(r"^\s*(from|import) pymodbus", path.read_text(), re.MULTILINE)]
    assert users == [ROOT / "bridge/modbus/pdu.py"]
    major, minor = map(int, importlib.metadata.version("pymodbus").split(".")[:2])
    assert f'"pymodbus>={major}.{minor},<{major}.{minor + 1}"' in (ROOT / "pyproject.toml").read_text()
