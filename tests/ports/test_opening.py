import errno
import grp
import os

import pytest
import serial

from bridge.contract import LineSettings, Parity
from bridge.ports import Lane, Port, PortError, PortInUse
from bridge.simulation import SimulatedServer
from tests.support.processes import free_port


async def opened(rig, name, **settings):
    port = Port(name, LineSettings(**settings))
    rig.push_async_callback(port.close)
    async with port.turn(Lane.POLL, timeout=1):
        return port


async def test_a_missing_port_points_to_scan(rig):
    with pytest.raises(PortError, match=r"does not exist.*pointbridge scan"):
        await opened(rig, str(rig.folder / "ttyUSB9"))


async def test_a_file_is_not_a_port(rig):
    (rig.folder / "notes").touch()
    with pytest.raises(PortError, match="as a serial port"):
        await opened(rig, str(rig.folder / "notes"))


async def test_a_denied_port_names_its_group_and_group_add(rig, monkeypatch):
    def deny(*arguments, **options):  # root, whom CI runs as, is never denied
        raise serial.SerialException(errno.EACCES, "Permission denied")

    name = (await rig.port()).name
    monkeypatch.setattr(serial, "serial_for_url", deny)
    with pytest.raises(PortError, match=f"group {grp.getgrgid(os.stat(name).st_gid).gr_name} .* group_add"):
        await opened(rig, name)


async def test_a_server_that_is_not_there_is_named(rig):
    with pytest.raises(PortError, match=r"cannot connect to socket://127.0.0.1:\d+: .*refused"):
        await opened(rig, f"socket://127.0.0.1:{free_port()}")


@pytest.mark.parametrize("network", [False, True])
async def test_a_port_in_use_names_who_has_it(rig, network):
    name = (await (rig.enter_async_context(SimulatedServer()) if network else rig.port())).name
    first = await opened(rig, name)

    with pytest.raises(PortInUse, match=rf"in use by .* \(process {os.getpid()}\)"):
        await opened(rig, name)
    await first.close()
    await opened(rig, name)


async def test_a_pseudo_terminal_carries_seven_bit_settings_in_eight(rig):
    port = await opened(rig, (await rig.port()).name, data_bits=7, parity=Parity.EVEN)
    assert str(port.settings) == "9600 7E1"
