"""A number's device class and state class. Home Assistant refuses a class with a unit or a state class not its own."""

from typing import NamedTuple

from bridge.contract import Number, Quantity, quantity_of


class _Class(NamedTuple):
    name: str
    units: str  # in Home Assistant's spelling; "-" stands for none
    as_total: bool = False  # whether it may only count up
    otherwise: str = "measurement"  # the state class of what is no total


_VOLUMES = "mL L m³ ft³ gal CCF MCF"
_SPEEDS = "mm/s m/s m/min km/h in/s ft/s mph kn"

# The first that fits is taken.
_CLASSES: dict[Quantity | None, tuple[_Class, ...]] = {
    Quantity.TEMPERATURE: (_Class("temperature", "°C °F K"),),
    Quantity.HUMIDITY: (_Class("humidity", "%"),),
    Quantity.PRESSURE: (_Class("pressure", "mPa Pa hPa kPa mbar cbar bar atm mmHg inHg inH₂O psi"),),
    Quantity.ILLUMINANCE: (_Class("illuminance", "lx"),),
    Quantity.IRRADIANCE: (_Class("irradiance", "W/m²"),),
    Quantity.CURRENT: (_Class("current", "μA mA A"),),
    Quantity.DURATION: (_Class("duration", "μs ms s min h d", as_total=True),),
    Quantity.VOLTAGE: (_Class("voltage", "μV mV V kV"),),
    Quantity.FREQUENCY: (_Class("frequency", "mHz Hz kHz MHz GHz"),),
    Quantity.POWER: (_Class("power", "mW W kW MW GW"),),
    Quantity.APPARENT_POWER: (_Class("apparent_power", "mVA VA kVA"),),
    Quantity.REACTIVE_POWER: (_Class("reactive_power", "mvar var kvar"),),
    Quantity.POWER_FACTOR: (_Class("power_factor", "- %"),),
    Quantity.ENERGY: (_Class("energy", "mWh Wh kWh MWh GWh J kJ MJ GJ cal kcal Mcal Gcal", True, "total"),),
    Quantity.REACTIVE_ENERGY: (_Class("reactive_energy", "varh kvarh", True, "total"),),
    Quantity.BATTERY: (_Class("battery", "%"),),
    Quantity.VOLUME: (_Class("volume_storage", _VOLUMES), _Class("volume", _VOLUMES, True, "total")),
    Quantity.WATER: (_Class("water", "L m³ ft³ gal CCF MCF", True, "total"), _Class("volume", _VOLUMES, True, "total")),
    Quantity.GAS: (_Class("gas", "L m³ ft³ CCF MCF", True, "total"), _Class("volume", _VOLUMES, True, "total")),
    Quantity.FLOW: (_Class("volume_flow_rate", "mL/s L/s L/min L/h m³/s m³/min m³/h ft³/min gal/min gal/h gal/d"),),
    Quantity.MASS: (_Class("weight", "μg mg g kg oz lb", as_total=True),),
    Quantity.DISTANCE: (_Class("distance", "mm cm m km in ft yd mi", as_total=True),),
    Quantity.SPEED: (_Class("speed", _SPEEDS),),
    Quantity.WIND_SPEED: (_Class("wind_speed", _SPEEDS),),
    Quantity.WIND_DIRECTION: (_Class("wind_direction", "°", otherwise="measurement_angle"),),
    Quantity.PRECIPITATION: (_Class("precipitation", "mm cm in", as_total=True),),
    Quantity.PRECIPITATION_INTENSITY: (_Class("precipitation_intensity", "mm/h mm/d in/h in/d"),),
    Quantity.MOISTURE: (_Class("moisture", "%"),),
    Quantity.CONDUCTIVITY: (_Class("conductivity", "μS/cm mS/cm S/cm"),),
    Quantity.PH: (_Class("ph", "-"),),
    Quantity.CARBON_DIOXIDE: (_Class("carbon_dioxide", "ppm"),),
    Quantity.SOUND_PRESSURE: (_Class("sound_pressure", "dB dBA"),),
}


class Classes(NamedTuple):
    unit: str | None
    device_class: str | None
    state_class: str | None


def classes_of(point: Number) -> Classes:
    """Only totals and measurements get a state class, and with it long-term statistics."""
    unit = point.unit and point.unit.replace("\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}")
    quantity = point.quantity or (quantity_of(point.unit, total=True) if point.total else None)
    fitting = (each for each in _CLASSES.get(quantity, ()) if (unit or "-") in each.units.split())
    found = next((each for each in fitting if each.as_total or not point.total), None)
    if point.total:
        return Classes(unit, found.name if found else None, "total_increasing")
    state_class = found.otherwise if found else "measurement"
    return Classes(unit, found.name if found else None, state_class if point.polled and not point.diagnostic else None)
