// Scanning the chosen port, and offering what answers.

import { causeOf, streamSetup } from "../client.js";
import { checkbox, el, setText, untilLeft } from "../dom.js";
import { count, dotted } from "../format.js";
import { report } from "../readings.js";

const NOTHING =
  "Nothing answered. Check the power and the wiring, or scan at every baud rate. " +
  "Some instruments answer only to their own address: choose the model, give the address, and scan again.";

/**
 * `wanted` gives the port, and any model and address to look for. `onChoice` gets the keys of a find.
 * The node is `aria-busy` during a scan, and has a change event when that begins or ends.
 */
export function scanner(models, wanted, onChoice) {
  const progress = el("progress", { hidden: true, "aria-label": "Progress of the scan" });
  const outcome = el("p.outcome", { role: "status" });
  const finds = el("div.finds");
  const everyRate = checkbox("At every baud rate");
  const button = el("button", { type: "button", onclick: () => (running ? running.abort() : start()) });
  const node = el("div.scanner", el("div.controls", button, everyRate, progress), outcome, finds);
  let running = null;

  function showBusy(controller) {
    running = controller;
    progress.hidden = !running;
    progress.removeAttribute("value");
    everyRate.hidden = Boolean(running);
    setText(button, running ? "Stop" : "Scan the port");
    node.ariaBusy = String(Boolean(running));
    node.dispatchEvent(new Event("change", { bubbles: true }));
  }

  async function start() {
    const keys = { ...wanted(), all: everyRate.control.checked };
    if (!keys.port) return report(outcome, "fault", "Choose a port first.");
    showBusy(new AbortController());
    finds.replaceChildren();
    report(outcome, "offline", `Scanning ${keys.port}…`);
    try {
      const advance = ({ done, total }) => Object.assign(progress, { max: total, value: done });
      const { found } = await streamSetup("scan", keys, advance, untilLeft(running));
      if (found.length) report(outcome, "good", `Found ${count(found.length, "instrument")}.`);
      else report(outcome, "uncertain", NOTHING);
      if (found.length === 1) onChoice(found[0]);
      finds.replaceChildren(...found.map((each) => offer(each, found.length === 1)));
    } catch (error) {
      if (running.signal.aborted) report(outcome, "offline", "Stopped.");
      else report(outcome, "fault", `Failed: ${causeOf(error)}`);
    }
    showBusy(null);
  }

  function offer(keys, checked) {
    const model = models.find((each) => each.model === keys.model);
    const radio = el("input", { type: "radio", name: "find", checked, onchange: () => onChoice(keys) });
    const facts = dotted(
      (keys.address ?? null) !== null && `address ${keys.address}`,
      `${keys.baud} baud`,
      keys.serial_number && `serial number ${keys.serial_number}`,
    );
    const title = model ? modelName(model) : "A unit that does not say what it is: choose its model below";
    return el("label.option", radio, el("span", title, el("span.caption", facts)));
  }

  showBusy(null);
  return node;
}

export function modelName({ model, maker, name }) {
  return [maker, name ?? model].filter(Boolean).join(" ");
}
