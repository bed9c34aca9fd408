// The ways to show a reading or a state. Quality is always a word and a shape as well as a colour.

import { el, live, liveText, setText, shownWhen } from "./dom.js";
import { formatValue, sentence, unitOf } from "./format.js";

const MEANINGS = {
  good: "Read from the instrument",
  uncertain: "Read, but substituted, over range, taken while zeroing, or overdue",
  assumed: "Cannot be read: this is what was last written",
  fault: "The instrument reports an error for it",
  absent: "This unit does not have it, or it is switched off",
  offline: "Not known: no answer, or not read yet",
  unknown: "The bridge is not answering",
};

/** The tones are named after the qualities. */
export function report(node, tone, text) {
  node.dataset.tone = tone;
  setText(node, text);
}

/** `describe` gives a tone and a word. */
export function badge(describe) {
  const node = el("span.badge");
  return live(node, (state) => report(node, ...describe(state)));
}

export function deviceBadge(device) {
  return badge((state) => {
    if (!state.device(device)) return ["unknown", "unknown"];
    return state.device(device).online ? ["good", "online"] : ["fault", "offline"];
  });
}

export function offlineReason(device) {
  return liveText(el("p.notice.problem"), (state) => {
    const reason = state.device(device)?.error;
    return reason && `Offline: ${sentence(reason)}`;
  });
}

export function valueWithQuality(device, point) {
  const readingIn = (state) => state.reading(device, point);
  const quality = badge((state) => [readingIn(state).quality, readingIn(state).quality]);
  return [
    el(
      "span.value",
      liveText(el("span.figure"), (state) => formatValue(point, readingIn(state).value)),
      " ",
      liveText(el("span.unit"), (state) => unitOf(readingIn(state))),
    ),
    live(quality, (state) => (quality.title = MEANINGS[readingIn(state).quality])),
  ];
}

export function readingRow(device, point) {
  return labelled("div.row", device, point);
}

/** Numbers in large figures, then states. A problem flag shows only while it is raised. */
export function measurements(device) {
  const main = device.points.filter((point) => point.main);
  const tile = (point) => shownWhen(labelled("div.tile", device, point), (state) => state.has(device, point));
  const row = (point) => {
    const node = readingRow(device, point);
    node.classList.toggle("problem", point.problem);
    return shownWhen(node, (state) => (point.problem ? state.reading(device, point).value : state.has(device, point)));
  };
  return [
    el("dl.tiles", main.filter((point) => point.type === "number").map(tile)),
    el("dl.rows.states", main.filter((point) => point.type !== "number").map(row)),
  ];
}

function labelled(selector, device, point) {
  return el(selector, { "data-point": point.key }, el("dt", point.label), el("dd", valueWithQuality(device, point)));
}
