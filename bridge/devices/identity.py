"""Whether the unit that answers is the one that is meant, going by its serial number."""

from bridge.contract import NoAnswer, Sample, Value
from bridge.devices.device import SERIAL_NUMBER, Device

MOST_NUMBERS_KEPT = 32


class WrongUnit(NoAnswer):
    kind = "wrong_unit"


class Identity:
    """`kin` holds the identities of all devices of this model, and this one joins it."""

    def __init__(self, device: Device, kin: list["Identity"]) -> None:
        self._device = device
        self._kin = kin
        self._wanted = device.options.serial_number
        self._had: list[str] = []  # the present one last
        self._refused = False
        kin.append(self)

    @property
    def matters(self) -> bool:
        """Whether another unit could be told from this one, and would be refused."""
        return SERIAL_NUMBER in self._device.points and bool(self._wanted or len(self._kin) > 1)

    @property
    def guarded(self) -> bool:
        return bool(self._wanted or self._had) and self.matters

    def check(self, told: Value | Sample) -> None:
        """Raises `WrongUnit`."""
        value = told.value if isinstance(told, Sample) else told
        number = None if value is None else str(value)
        if self._wanted:
            self._require_wanted(self._wanted, number)
        elif number is not None and self._had[-1:] != [number]:
            self._take(number)
        self._refused = False

    def start_afresh(self) -> None:
        """At a reload, the user accepts the units as they are now."""
        self._had = [] if self._refused else self._had[-1:]

    def leave(self) -> None:
        self._kin.remove(self)

    def _require_wanted(self, wanted: str, number: str | None) -> None:
        if number is None:
            raise WrongUnit(f"the unit does not tell its serial number, so it may not be {wanted}")
        if not _same(wanted, number):
            raise WrongUnit(
                f"the unit has serial number {number}, not {wanted}. Check the cables, or change `serial_number`"
            )

    def _take(self, number: str) -> None:
        if self._had:
            owner = next((other for other in self._kin if other._has_had(number)), None)
            if owner and number not in self._had:
                self._refused = True
                raise WrongUnit(
                    f"the unit has serial number {number}, which {owner._device.name} had, and not {self._had[-1]}. "
                    "Check the cables and the port names; if this is meant, reload the bridge"
                )
            self._device.log.warning("the serial number has changed from %s to %s", self._had[-1], number)
        self._had = [*(had for had in self._had if had != number), number][-MOST_NUMBERS_KEPT:]

    def _has_had(self, number: str) -> bool:
        return _same(self._wanted, number) if self._wanted else number in self._had


def _same(wanted: str, number: str) -> bool:
    """Leading zeros and letter case aside. Of a text that ends in the number, the user may give just that."""
    return wanted.casefold().lstrip("0") in (told.casefold().lstrip("0") for told in (number, *number.split()[-1:]))
