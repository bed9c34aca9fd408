"""The pinned dependencies."""

import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.processes import ROOT, run

PINS = ROOT / "deploy/requirements.txt"
UV = Path(sys.executable).with_name("uv")

pytestmark = pytest.mark.timeout(600)


def requirements_in(text):
    requirements = (Requirement(line) for line in text.splitlines() if not line.startswith("#"))
    return {canonicalize_name(requirement.name): requirement for requirement in requirements}


def test_every_pin_is_one_version_and_no_address():
    assert "://" not in PINS.read_text()
    for pin in requirements_in(PINS.read_text()).values():
        assert [specifier.operator for specifier in pin.specifier] == ["=="], pin


def test_the_pins_satisfy_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = requirements_in("\n".join(project["dependencies"]))
    pins = requirements_in(PINS.read_text())
    for name, requirement in needed.items():
        (pinned,) = pins[name].specifier
        assert pinned.version in requirement.specifier, requirement


# The Pythons and the older glibc of Raspberry Pi OS 12 and 13.
@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize("machine", ["aarch64", "x86_64"])
async def test_the_pins_are_complete_and_all_have_wheels(machine, python):
    target = ("--python-platform", f"{machine}-manylinux_2_36", "--python-version", python)
    outcome = await run(UV, "pip", "compile", PINS, *target, "--only-binary", ":all:", "--no-annotate")
    assert outcome.status == 0, outcome.err
    pins = requirements_in(PINS.read_text())
    for_linux = {name for name, pin in pins.items() if "win32" not in str(pin.marker)}
    assert requirements_in(outcome.out).keys() == for_linux
