// Live values of an instrument that is not saved yet.

import { causeOf, streamSetup } from "../client.js";
import { button, card, el, refresh, setText, untilLeft } from "../dom.js";
import { deviceBadge, measurements, offlineReason } from "../readings.js";
import { State } from "../state.js";

const SETTLE_MS = 300; // so that the click which ends an entry, such as on Scan, comes first
const SILENCE_MS = 4000;

/** `onMistakes` gets what is wrong with the keys, by key, and returns in words what it could not show. */
export function previewStep(onMistakes) {
  const note = el("p.muted");
  const again = button("Try again", () => follow(followed));
  const values = el("div.view", { "data-own-state": "" });
  const node = card("Live values", note, again, values);
  let followed, running, drawn, silence;

  /** Shows no value. */
  function say(words, mayRetry = false) {
    node.style.minHeight = words ? `${node.offsetHeight}px` : ""; // or Save would move from under the pointer
    setText(note, words);
    note.hidden = !words;
    again.hidden = !mayRetry;
    values.replaceChildren();
    drawn = null;
    clearTimeout(silence);
  }

  function show({ layout, device }) {
    if (JSON.stringify(layout) !== drawn) {
      say("");
      drawn = JSON.stringify(layout);
      const heading = el("header.heading", el("p.caption", `${layout.model} at ${layout.line}`), deviceBadge(layout));
      values.append(heading, offlineReason(layout), ...measurements(layout));
    }
    refresh(values, new State({ devices: [device] }));
    clearTimeout(silence);
    silence = setTimeout(() => say("No answer from the bridge."), SILENCE_MS);
  }

  async function follow(keys) {
    running?.abort();
    followed = keys;
    if (!keys) return say("They appear once the port and the instrument are chosen.");
    const own = (running = new AbortController());
    say("Connecting…");
    onMistakes({});
    await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
    const error = await streamSetup("preview", keys, show, untilLeft(own)).catch((error) => error);
    if (own.signal.aborted) return;
    if (error.mistakes) say(["Correct the keys first.", ...onMistakes(error.mistakes)].join(" "));
    else say(`No live values: ${causeOf(error)}`, true);
  }

  follow(null);
  return { node, follow: (keys) => JSON.stringify(keys) === JSON.stringify(followed) || follow(keys) };
}
