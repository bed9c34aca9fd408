"""Holds what the bridge claimed in a run against what the simulators had and did."""

import math
import re
from typing import NamedTuple

from bridge.contract import Action, BridgeError
from tests.explore.faults import DAMAGE
from tests.explore.wire import OTHER_MASTER_ROUNDS
from tests.explore.world import configs_of

STILL_TRUE_FOR = 12.0  # seconds: a late reply holds the value of its time
CAUSE_WITHIN = 3.0  # seconds before a claim, in which a fault can explain it

# What a protocol cannot show. docs/reliability.md lists exactly these.
DIGIT = "A changed or lost digit"
REQUEST = "A request turned into another"
UNACKNOWLEDGED = "A write that nothing acknowledges"
STRANGER = "Another unit that nothing gives away"
FOREIGN = "Another master's first reply"
TOO_LATE = "A reply later than ten time-outs"
REASONS = (DIGIT, REQUEST, UNACKNOWLEDGED, STRANGER, FOREIGN, TOO_LATE)


class Finding(NamedTuple):
    text: str
    reason: str | None = None  # without one it is a violation


class Oracle:
    def __init__(self, knowledge, run):
        self._knowledge = knowledge
        self._subject = knowledge.subject
        self._config = configs_of(self._subject)[0]
        self._run = run
        self._world = run.world
        self._logs = [unit.log for unit in run.world.wire.units]
        self._changes = [knowledge.changes(log) for log in self._logs]

    def findings(self):
        for claim in self._world.values:
            if not self._was_true(claim):
                yield self._finding(f"{claim.key} of unit {claim.unit} was {claim.value!r}, good", claim.time)
        for write in self._world.writes:
            yield from self._judge_write(write)
        for download in self._world.downloads:
            yield from self._judge_download(download)
        if any(device.statistics.errors["adapter"] for device in self._world.devices):
            yield Finding("the adapter crashed")
        if self._run.recovery is None:
            lost = self._knowledge.polled[0] - self._state(0, self._world.wire.clean_at).keys()
            yield Finding("no good values after the line was clean", REQUEST if lost and self._unchecked else None)

    @property
    def _unchecked(self):
        return self._subject.well_formed is not None

    def _state(self, unit, moment):
        return self._knowledge.state(unit, self._logs[unit], self._changes[unit], moment)

    def _was_true(self, claim):
        at_start = self._knowledge.at_start[claim.unit]
        if at_start.get(claim.key) == claim.value:
            return True
        since = claim.time - STILL_TRUE_FOR
        times = (self._logs[claim.unit][index].time for index in reversed(self._changes[claim.unit]))
        moments = (claim.time, *(time for time in times if since <= time <= claim.time), since)
        return any(self._state(claim.unit, moment).get(claim.key) == claim.value for moment in moments)

    def _judge_write(self, write):
        commands = self._knowledge.commands(write.key, write.value)
        point = self._config.points[write.key]
        later = (each.began for each in self._world.writes if each.key == write.key and each.began > write.began)
        end = min(later, default=math.inf)
        obeyed = self._obeyed(commands[0], sent_between=(write.began, end))
        name = f"{write.key} = {write.value!r}"
        if len(obeyed) > 1:
            yield self._finding(f"{name} was done {len(obeyed)} times", write.time, write.began)
        if isinstance(write.outcome, BridgeError):
            if any(time > write.time for time in obeyed):
                yield Finding(f"{name} was done after its failure was reported")
            elif obeyed and getattr(write.outcome, "unsent", False):
                yield Finding(f"{name} was done, and reported as not sent")
        elif not self._is_in_force(write, point, commands, obeyed):
            text = f"{name} was reported as done, and was not"
            unacknowledged = write.outcome.note and not commands[0].replies and not point.readable
            yield Finding(text, UNACKNOWLEDGED) if unacknowledged else self._finding(text, write.time, write.began)

    def _is_in_force(self, write, point, commands, obeyed):
        if isinstance(point, Action):
            return bool(obeyed)
        until = write.time + 0.1 * (not commands[0].replies and not point.readable)  # then it is still on the wire
        moments = [until, *obeyed]  # it may restart before the outcome is reported
        states = (self._state(0, moment).get(write.key) for moment in moments)
        if point.readable and write.outcome.values[write.key] not in states:
            return False
        if point.readable and len(commands) == 1:
            return True

        def last(value, which):
            times = self._obeyed(self._knowledge.commands(write.key, value)[which])
            return max((time for time in times if time <= until), default=0)

        others = (last(value, 0) for value in self._subject.writes[write.key] if value != write.value)
        return last(write.value, -1) > max(others) if point.readable else last(write.value, 0) > max(others)

    def _obeyed(self, command, sent_between=(0, math.inf)):
        """When the simulator heard this, and answered as on a clean line."""
        simulator = self._world.wire.units[0].simulator
        retagged = getattr(simulator, "retagged", lambda reply, recorded, request: reply)
        wanted = self._knowledge.untagged(command.data).upper()
        return [
            heard.time
            for heard in (self._logs[0][index] for index in self._changes[0])
            if heard.data
            and sent_between[0] <= heard.sent_at < sent_between[1]
            and len(heard.replies) == len(command.replies)
            and self._knowledge.untagged(heard.data).upper() == wanted
            and heard.replies == tuple(retagged(reply, command.data, heard.data.upper()) for reply in command.replies)
        ]

    def _judge_download(self, download):
        if isinstance(download.outcome, BridgeError) or any(w.began < download.time for w in self._world.writes):
            return
        records, whole = download.outcome.records, self._knowledge.log
        restarted = any(heard.data is None for heard in self._logs[0])  # then it logs at once
        if not restarted and any(record not in whole for record in records):
            yield self._finding("the log has a record that the unit has not", download.time)
        elif not download.outcome.damaged and any(record not in records for record in whole):
            yield self._finding("the log lacks records, and names no damaged page", download.time)

    def _finding(self, text, time, since=None):
        return Finding(text, next(self._reasons(time, (since or time) - CAUSE_WITHIN), None))

    def _reasons(self, time, since):
        timeout = self._config.options.timeout
        hits = [hit for hit in self._world.wire.hits if hit.time <= time]
        recent = [hit for hit in hits if hit.time + _lasts(hit.fault, timeout) >= since]
        held_back = min((hit.time for hit in recent), default=since) - OTHER_MASTER_ROUNDS[1]  # by a delay, from then
        recent += [hit for hit in hits if hit.time + _lasts(hit.fault, timeout) >= held_back and hit not in recent]
        if self._unchecked:
            damaged = [hit for hit in recent if hit.fault.kind in (*DAMAGE, "cut", "junk")]
            replies = [hit for hit in damaged if not hit.to_unit and re.fullmatch(self._subject.well_formed, hit.frame)]
            requests = [hit for hit in damaged if hit.to_unit]
            enough = len(replies) + len(requests) > self._config.options.confirm
            if replies and enough:
                yield DIGIT
            if requests and (enough or any(each.time == time for each in self._world.writes)):
                yield REQUEST
        kinds = {hit.fault.kind for hit in recent}
        if "unseen_swap" in kinds or ("swap" in kinds and not self._knowledge.serial_number):
            yield STRANGER
        masters = [hit for hit in recent if hit.fault.kind in ("master", "masters")]
        if masters and (len(recent) > 1 or time - masters[0].time < OTHER_MASTER_ROUNDS[1]):
            yield FOREIGN
        if any(min(since, held_back) <= came <= time for came in self._world.wire.too_late):
            yield TOO_LATE


def _lasts(fault, timeout):
    if fault.kind in ("late", "busy"):
        return fault.size * timeout
    return {"swap": 6.0, "unseen_swap": 6.0, "masters": 1.6}.get(fault.kind, 0.0)
