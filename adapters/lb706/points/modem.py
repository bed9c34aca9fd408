"""The settings of the LB-430 modem, and of the alarms that it sends."""

from functools import partial

from adapters.lb706 import commands
from adapters.lb706.fields import Address, Bits, Characters, Digits, Scaled, Word
from adapters.lb706.points.settings import choice, flag, grouped, number, whole
from bridge.contract import Level, Point, Quantity, Text

_MODEM = Word(*commands.MODEM)
_OCTET = "(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_FIRST_HYSTERESIS = 0x40

_text = partial(Text, write=Level.SETTINGS, rare=True, pattern="[!-~]*", expected="ASCII characters without spaces")
_secret = partial(_text, readable=False, secret=True)
_phone = partial(_text, length=14, pattern=r"\+?[0-9]*", expected="digits, perhaps after a +")


def _entry(pair: tuple[commands.Command, commands.Command], index: int) -> Word:
    return Word(*pair, index=bytes([index]))


def _characters(pair: tuple[commands.Command, commands.Command], index: int) -> Characters:
    return Characters(_entry(pair, index), index)


def _alarm(
    place: int, key: str, name: str, unit: str, quantity: Quantity, limits: tuple[float, float], most_hysteresis: float
) -> tuple[Point, ...]:
    """One measurement's thresholds, their hysteresis and their switches. `place` is its place in the panel's lists."""
    tenths = partial(number, unit=unit, step=0.1, decimals=1, group="Alarms", rare=key != "temperature")

    def threshold(index: int) -> Scaled:
        return Scaled(_entry(commands.THRESHOLD, index), per=10, signed=True)

    def side(word: str, high: int) -> tuple[Point, Point]:
        index, label = 2 * place + high, f"{name} alarm {word}"
        return (
            tenths(
                f"{key}_alarm_{word}",
                label,
                register=1200 + 10 * place + 2 * high,
                quantity=quantity,
                minimum=limits[0],
                maximum=limits[1],
                wire=threshold(index),
            ),
            flag(
                f"{key}_alarm_{word}_enabled",
                f"{label} enabled",
                register=1240 + index,
                group="Alarms",
                batch="alarms",
                rare=key != "temperature",
                wire=Bits(Word(*commands.ALARMS), index),
            ),
        )

    hysteresis = tenths(
        f"{key}_alarm_hysteresis",
        f"{name} alarm hysteresis",
        register=1204 + 10 * place,
        minimum=0,
        maximum=most_hysteresis,
        wire=threshold(_FIRST_HYSTERESIS + place),
    )
    return *side("low", 0), *side("high", 1), hysteresis


# fmt: off
ALARM_POINTS = (
    *_alarm(0, "temperature", "Temperature", "°C", Quantity.TEMPERATURE, (-200, 550), 100),
    *_alarm(1, "temperature_2", "Temperature 2", "°C", Quantity.TEMPERATURE, (-200, 550), 100),
    *_alarm(2, "humidity", "Humidity", "%", Quantity.HUMIDITY, (0, 99.9), 99.9),
    *_alarm(3, "pressure", "Pressure", "hPa", Quantity.PRESSURE, (500, 1200), 100),
    whole("alarm_repeat", "Repeat alarms after", register=1250, unit="min", quantity=Quantity.DURATION, minimum=0,
          maximum=1490, step=10, group="Alarms", wire=Scaled(Word(*commands.ALARM_REPEAT), times=10)),
)

MODEM_POINTS = (
    *grouped(
        "Modem",
        flag("alarm_by_sms", "Send alarms by SMS", register=1300, wire=Bits(_MODEM, 0)),
        flag("alarm_by_network", "Send alarms to the server", register=1301, wire=Bits(_MODEM, 1)),
        choice("modem_records_to", "With a modem, record to", register=1302,
               options=("memory_and_modem", "memory", "modem"), wire=Bits(_MODEM, 4, 2)),
        choice("server_protocol", "Server protocol", register=1303, options=("tcp", "udp"), wire=Bits(_MODEM, 6)),
        flag("modem_stays_connected", "Stay connected", register=1304, wire=Bits(_MODEM, 7)),
        batch="modem",
    ),
    *grouped(
        "Modem",
        _text("station_name", "Station name", register=1310, length=14, rare=False,
              wire=_characters(commands.STATION_NAME, 0)),
        _text("server_address", "Server address", register=1320, length=15, pattern=rf"({_OCTET}\.){{3}}{_OCTET}",
              expected="an IPv4 address, such as 192.0.2.10", wire=Address(Word(*commands.SERVER_ADDRESS))),
        whole("server_port", "Server port", register=1328, type="uint32", minimum=1, maximum=65535, step=1,
              wire=Scaled(Word(*commands.SERVER_PORT))),  # in 16 bits, 65535 would be the mark for no value
        _phone("sms_centre", "SMS centre", register=1330, wire=_characters(commands.PHONE_NUMBER, 0)),
        _phone("sms_recipient_1", "SMS recipient 1", register=1340, wire=_characters(commands.PHONE_NUMBER, 1)),
        _phone("sms_recipient_2", "SMS recipient 2", register=1350, wire=_characters(commands.PHONE_NUMBER, 2)),
        _phone("sms_recipient_3", "SMS recipient 3", register=1360, wire=_characters(commands.PHONE_NUMBER, 3)),
        _secret("sim_pin", "SIM PIN", register=1370, length=4, pattern="[0-9]{4}", expected="four digits",
                wire=Digits(Word(_MODEM.read, commands.SET_PIN))),
        _text("apn", "APN", register=1380, length=32, wire=_characters(commands.CONNECTION_TEXT, 0)),
        _text("pap_user", "PAP user name", register=1400, length=32, note="Empty for no PAP.",
              wire=_characters(commands.CONNECTION_TEXT, 1)),
        _secret("pap_password", "PAP password", register=1420, length=32,
                wire=Characters(Word(_MODEM.read, commands.CONNECTION_TEXT[1]), entry=2)),
    ),
)
# fmt: on
