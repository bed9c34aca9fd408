import pytest

from bridge.contract import Echo, Options, Quantity, proper_unit, quantity_of


@pytest.mark.parametrize(
    ("typed", "unit", "quantity"),
    [
        ("m3", "m³", "volume"),
        ("m^3/h", "m³/h", "flow"),
        (" W / m2 ", "W/m²", "irradiance"),
        ("Lux", "lx", "illuminance"),
        ("KWH", "kWh", "energy"),
        ("kW·h", "kWh", "energy"),
        ("kVArh", "kvarh", "reactive_energy"),
        ("l/min", "L/min", "flow"),
        ("℃", "°C", "temperature"),
        ("ºC", "°C", "temperature"),
        ("uS/cm", "µS/cm", "conductivity"),
        ("\N{GREEK SMALL LETTER MU}g/m3", "µg/m³", None),
        ("mW", "mW", "power"),
        ("MW", "MW", "power"),
        ("mw", "mw", None),
        ("mS", "mS", None),
        ("kN", "kN", None),
        ("%", "%", None),
        ("bottles", "bottles", None),
    ],
)
def test_a_unit_is_taken_for_what_it_means(typed, unit, quantity):
    assert (proper_unit(typed), quantity_of(typed)) == (unit, quantity)


def test_a_total_of_volume_is_water():
    assert (quantity_of("m3", total=True), quantity_of("Wh", total=True)) == (Quantity.WATER, Quantity.ENERGY)


def test_a_quantity_has_other_names():
    assert [Quantity(name) for name in ("Wind speed", "weight", "CO2")] == ["wind_speed", "mass", "carbon_dioxide"]


@pytest.mark.parametrize(("typed", "echo"), [(True, "true"), ("Off", "false"), (" yes", "true"), ("AUTO", "auto")])
def test_echo_is_a_switch_or_auto(typed, echo):
    assert Options(port="/dev/null", echo=typed).echo is Echo(echo)


@pytest.mark.parametrize(("typed", "number"), [(" 0123\n", "0123"), (123, "123"), (" ", None)])
def test_a_serial_number_is_text(typed, number):
    assert Options(port="/dev/null", serial_number=typed).serial_number == number
