"""The udev rule, run by udevadm on a made-up /sys."""

import pytest

from tests.support.processes import ROOT, run

RULES = ROOT / "deploy/70-pointbridge.rules"
ADAPTER = "devices/usb1/1-1/ttyUSB0"
PORT = f"{ADAPTER}/tty/ttyUSB0"

# The mounts end with the command. udevadm gets a /dev and a /run of its own, since it makes links there.
IN_TOOLS = """
    mount --bind "$1/sys" "$0/sys"; mount --bind "$1/rules" "$0/etc/udev/rules.d"
    mount -t tmpfs none "$0/dev"; mount -t tmpfs none "$0/run"; mount -t proc none "$0/proc"
    shift; exec chroot "$0" udevadm "$@"
"""


@pytest.fixture
def udevadm(debian, tmp_path):
    (tmp_path / "sys").mkdir()
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / RULES.name).write_bytes(RULES.read_bytes())

    async def udevadm(*arguments):
        command = ("unshare", "--mount", "sh", "-ec", IN_TOOLS, debian / "tools", tmp_path, *arguments)
        outcome = await run(*command, env={"SYSTEMD_DEVICE_VERIFY_SYSFS": "0"})
        assert outcome.status == 0, outcome.err
        return outcome.out + outcome.err

    return udevadm


def plug_in(sys, driver):
    (sys / PORT).mkdir(parents=True)
    (sys / PORT / "uevent").write_text("MAJOR=188\nMINOR=0\nDEVNAME=ttyUSB0\n")
    (sys / PORT / "subsystem").symlink_to("/sys/class/tty")
    (sys / ADAPTER / "uevent").write_text(f"DRIVER={driver}\n")
    (sys / ADAPTER / "subsystem").symlink_to("/sys/bus/usb-serial")
    (sys / ADAPTER / "driver").symlink_to(f"/sys/bus/usb-serial/drivers/{driver}")
    (sys / ADAPTER / "latency_timer").write_text("16\n")


async def test_udev_finds_no_fault_in_the_rule(udevadm):
    assert "Success: 1" in await udevadm("verify", f"/etc/udev/rules.d/{RULES.name}")


@pytest.mark.parametrize("driver", ["ch341-uart", "cp210x", "ftdi_sio", "pl2303", "option1"])
async def test_modem_manager_is_kept_from_adapters_but_not_from_modems(udevadm, tmp_path, driver):
    plug_in(tmp_path / "sys", driver)
    assert ("ID_MM_DEVICE_IGNORE=1" in await udevadm("test", f"/sys/{PORT}")) == (driver != "option1")


async def test_an_ftdi_adapter_is_told_to_pass_replies_on_at_once(udevadm, tmp_path):
    plug_in(tmp_path / "sys", "ftdi_sio")
    assert 'latency_timer}="1"' in await udevadm("test", f"/sys/{ADAPTER}")
