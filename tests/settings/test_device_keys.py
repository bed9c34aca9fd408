import pytest

from bridge.cli.common import USUAL_CONFIGS
from bridge.contract import Options, Quantity
from bridge.contract.customization import Customization
from bridge.settings import ConfigError, Settings, settings_from
from tests.support.processes import ROOT, pointbridge


def points(model="omd601", **keys):
    device = {"model": model, "port": "/dev/ttyUSB0", **keys}
    return settings_from({"devices": {"a": device}}).devices["a"].points


def test_customize_changes_only_the_description_of_the_points_named():
    plain, water = points(), points(customize={"channel_a": {"label": "Water", "unit": "m3", "total": "yes"}})
    meter = water.pop("channel_a")
    assert (meter.label, meter.unit, meter.total, meter.quantity) == ("Water", "m³", True, "water")
    assert (meter.register, meter.type) == (plain["channel_a"].register, plain.pop("channel_a").type)
    assert water == plain


@pytest.mark.parametrize(
    ("keys", "quantity"),
    [
        ({"unit": "KWH", "total": True}, "energy"),
        ({"unit": "m3", "total": True, "quantity": "Gas"}, "gas"),
        ({"unit": "lux"}, "illuminance"),
        ({"unit": "W/m2"}, "irradiance"),
        ({"unit": "bottles"}, None),
    ],
)
def test_the_quantity_follows_the_unit_unless_it_is_given(keys, quantity):
    assert points(customize={"value": keys})["value"].quantity == quantity


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"customize": {"chanel_a": {"label": "a"}}}, "did you mean channel_a"),
        ({"customize": {"value": {"units": "a"}}}, "did you mean unit"),
        ({"customize": {"relay_1": {"total": True}}}, "only a number takes this key"),
        ({"customize": {"value": {"unit": "kWh", "quantity": "water"}}}, "kWh is a unit of energy"),
        ({"customize": {"value": {"label": "a\nb"}}}, "one line"),
        ({"port": "socket://127.0.0.1:4001", "rs485": True}, "rs485: a serial server switches"),
    ],
)
def test_a_key_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(ConfigError, match=message):
        points(**keys)


async def test_without_c_the_variable_comes_before_the_folders_own_file(tmp_path):
    for name in (USUAL_CONFIGS[0].name, "other.yaml"):
        (tmp_path / name).write_text(f"name: {name}\ndevices: {{a: {{model: omd601, port: a}}}}")
    assert "name: pointbridge.yaml" in (await pointbridge("check", cwd=tmp_path)).out
    assert (
        "name: other.yaml" in (await pointbridge("check", cwd=tmp_path, env={"POINTBRIDGE_CONFIG": "other.yaml"})).out
    )


def test_the_reference_has_every_key_and_quantity():
    reference = (ROOT / "docs/configuration.md").read_text()
    names = (*Settings.model_fields, *Options.model_fields, *Customization.model_fields, *Quantity)
    assert [name for name in names if f"`{name}`" not in reference] == []
