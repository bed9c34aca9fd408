// The activity tab: recent writes and serial frames, newest first. The bridge has masked the secrets.

import { card, checkbox, el } from "./dom.js";
import { formatClock, formatMoment } from "./format.js";
import { liveTable } from "./table.js";

export function activityTab(device) {
  const writes = liveTable(
    "Recent writes",
    { Time: "", Point: "", Old: "", New: "", Outcome: "prose", From: "" },
    (state) => state.answer.writes?.map(writeRow),
    "Nothing has been written since this device started.",
  );
  const pause = checkbox("Pause");
  const frames = card(
    "Serial frames",
    el("p.caption", `All that passes on ${device.port}, also for other instruments on that port.`),
    liveTable(
      "Serial frames",
      { Time: "", Direction: "", Bytes: "bytes", Text: "bytes" },
      (state) => !pause.control.checked && state.answer.frames?.map(frameRow),
      "Nothing has been sent or received.",
    ),
  );
  frames.firstChild.append(pause);
  return [card("Recent writes", writes), frames];
}

function writeRow(record) {
  return [formatMoment(record.time), record.point, record.old ?? "—", record.new, record.outcome, record.origin];
}

function frameRow({ time, sent, bytes, text }) {
  return [formatClock(time) + time.slice(-5, -1), sent ? "→ sent" : "← received", bytes ?? "(secret)", text];
}
