// Scanning the chosen port, and offering what answers.

import { causeOf, streamSetup } from "../client.js";
import { button, checkbox, el, setText, untilLeft } from "../dom.js";
import { count, dotted } from "../format.js";
import { report } from "../readings.js";
import { option } from "./form.js";

const NOTHING =
  "Nothing answered. Check the power and the wiring, or scan at every baud rate. " +
  "A scan does not find every instrument: choose the model and give its address, and live values show if it answers.";

/**
 * `wanted` gives the port, and any model and address to look for. `onChoice` gets the keys of a find.
 * The node is `aria-busy` during a scan, and has a change event when that begins or ends.
 */
export function scanner(models, wanted, onChoice) {
  const progress = el("progress", { hidden: true, "aria-label": "Progress of the scan" });
  const outcome = el("p.outcome", { role: "status" });
  const finds = el("div.finds");
  const everyRate = checkbox("At every baud rate");
  const toggle = button("", () => (running ? running.abort() : start()));
  const node = el("div.scanner", el("div.controls", toggle, everyRate, progress), outcome, finds);
  let running = null;

  function showBusy(controller) {
    running = controller;
    progress.hidden = !running;
    progress.removeAttribute("value");
    everyRate.hidden = Boolean(running);
    setText(toggle, running ? "Stop" : "Scan the port");
    node.ariaBusy = String(Boolean(running));
    node.dispatchEvent(new Event("change", { bubbles: true }));
  }

  async function start() {
    const keys = { ...wanted(), all: everyRate.control.checked };
    if (!keys.port) return report(outcome, "fault", "Choose a port first.");
    showBusy(new AbortController());
    finds.replaceChildren();
    report(outcome, "offline", `Scanning ${keys.port} for ${keys.model ?? "any instrument"}. This can take minutes.`);
    try {
      const { found } = await streamSetup("scan", keys, advance, untilLeft(running));
      offerAll(found);
      if (found.length) report(outcome, "good", `Found ${count(found.length, "instrument")}.`);
      else report(outcome, "uncertain", NOTHING);
      if (found.length === 1) finds.firstChild.control.click();
    } catch (error) {
      if (running.signal.aborted) report(outcome, "offline", "Stopped.");
      else report(outcome, "fault", `Failed: ${causeOf(error)}`);
    }
    showBusy(null);
  }

  function advance({ done, total, so_far = [] }) {
    Object.assign(progress, { max: total, value: done });
    offerAll(so_far);
  }

  function offerAll(found) {
    finds.append(...found.slice(finds.children.length).map(offer));
  }

  /** Choosing one ends a scan that still looks for more. */
  function offer({ about, ...keys }) {
    function onchange() {
      running?.abort();
      onChoice(keys);
    }
    const model = models.find((each) => each.model === keys.model);
    const facts = dotted((keys.address ?? null) !== null && `address ${keys.address}`, `${keys.baud} baud`, about);
    const title = model ? modelName(model) : "An unknown unit: choose its model below";
    return option({ name: "find", onchange }, title, facts);
  }

  showBusy(null);
  return node;
}

export function modelName({ model, maker, name }) {
  return [maker, name ?? model].filter(Boolean).join(" ");
}
