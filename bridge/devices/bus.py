"""The devices of one port, seen together."""

import logging

from bridge.devices.device import Device
from bridge.ports import Port

TURNAROUND_CHARACTERS = 3.5
SHORTEST_TURNAROUND = 0.002
BACK_OFF_ALONE = (0.25, 2.0)  # from and to, when no other unit answers either
BACK_OFF_AMONG_OTHERS = (2.0, 5.0)
SHARE_OF_SILENT_UNITS = 0.1
POLLS_TO_JUDGE_LOAD = 3

log = logging.getLogger("port")


class Bus:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.devices: list[Device] = []
        self._overload_reported = False

    def join(self, device: Device) -> None:
        self.devices.append(device)
        self._membership_changed()

    def leave(self, device: Device) -> None:
        self.devices.remove(device)
        self._membership_changed()

    def back_off(self, last: float) -> float:
        """The next pause before a silent unit is tried again. Silent units leave the line to those that answer."""
        silent = [device for device in self.devices if not device.online]
        if len(silent) == len(self.devices):
            shortest, longest = BACK_OFF_ALONE
        else:
            shortest, longest = BACK_OFF_AMONG_OTHERS
            one_round = sum(2 * device.options.timeout for device in silent)  # each waits, then leaves the line idle
            longest = max(longest, one_round / SHARE_OF_SILENT_UNITS)
        return min(max(shortest, 2 * last), longest)

    def report_overload(self) -> None:
        """Called when a poll is late. Says once what the line can do, if it is asked for more."""
        timed = [device for device in self.devices if device.online and device.options.interval]
        if self._overload_reported or any(device.statistics.polls < POLLS_TO_JUDGE_LOAD for device in timed):
            return
        costs = [device.statistics.poll_seconds / device.statistics.polls for device in timed]
        if sum(cost / device.options.interval for cost, device in zip(costs, timed, strict=True)) > 1:
            self._overload_reported = True
            log.warning(
                "%s cannot carry the polls asked of it, so its devices take turns. An interval of %.2f s is possible; "
                "for less, name fewer `points` or raise the baud rate",
                self.port.name,
                sum(costs),
            )

    def _membership_changed(self) -> None:
        self._overload_reported = False
        asked = [device.options.turnaround for device in self.devices if device.options.turnaround is not None]
        usual = max(SHORTEST_TURNAROUND, self.port.settings.duration(TURNAROUND_CHARACTERS))
        self.port.turnaround = max(asked, default=usual if len(self.devices) > 1 else 0.0)
