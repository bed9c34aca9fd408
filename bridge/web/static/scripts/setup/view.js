// Adding an instrument, and changing or removing one that was added here.

import { askSetup, causeOf, Refusal } from "../client.js";
import { confirmed } from "../confirm.js";
import { button, card, el, prose } from "../dom.js";
import { report } from "../readings.js";
import { linkTo } from "../routes.js";
import { showMistakes } from "./form.js";
import { keysStep } from "./keys.js";
import { portStep } from "./port.js";
import { previewStep } from "./preview.js";
import { scanner } from "./scan.js";

const REMOVAL = "It stops being read, and leaves MQTT, Home Assistant and Modbus. What the history holds stays.";
const UNKNOWN = "No answer from the bridge, so the change may or may not have been made.";

export function setupView(layout, { device: name }) {
  const heading = el("h1", name ? `Change ${name}` : "Add an instrument");
  const node = el("div.view.setup", el("div", el("a.back", { href: "#/" }, "Overview"), heading));
  const refuse = (words) => node.append(el("p.notice.problem", prose(words)));
  if (!layout.setup) refuse("This needs `web.setup`, and a login that may write.");
  else {
    Promise.all(["ports", "models", "devices"].map((list) => askSetup("GET", list))).then(
      ([ports, models, saved]) =>
        name && !Object.hasOwn(saved.devices, name)
          ? refuse("No instrument of this name was added here. One in the configuration file is changed there.")
          : node.append(form(layout, name, ports, models, saved)),
      (error) => refuse(`Failed: ${causeOf(error)}`),
    );
  }
  return node;
}

/** Without a `name` it adds one. A saved instrument has no preview, since it runs on its port already. */
function form(layout, name, ports, models, saved) {
  const unit_id = layout.outputs.includes("modbus") ? saved.free_unit_id : "";
  const start = name ? { ...saved.devices[name] } : { unit_id };
  const port = portStep(ports, start.port);
  const step = keysStep(models, start, name ? null : [...Object.keys(saved.devices), ...saved.configured]);
  const keys = () => ({ model: step.model(), port: port.value(), ...step.values() });
  const complain = (mistakes) => showMistakes(new Map([["port", port], ...step.fields()]), mistakes);
  const preview = !name && previewStep(complain);
  const scan = !name && scanner(models, wanted, step.take);
  const outcome = el("p.outcome", { role: "status" });

  function follow() {
    const ready = port.value() && step.isComplete() && scan.ariaBusy !== "true";
    preview.follow(ready ? previewed(keys()) : null);
  }

  function wanted() {
    return { port: port.value(), ...(!step.isFound() && { model: step.model(), address: step.values().address }) };
  }

  async function change(method, body, next) {
    if (node.ariaBusy === "true") return;
    node.ariaBusy = "true";
    report(outcome, "offline", "Saving…");
    try {
      const path = `devices/${encodeURIComponent(next.name)}`;
      await askSetup(method, path, body, name ? {} : { "If-None-Match": "*" });
      location.hash = body ? linkTo(next) : "#/";
    } catch (error) {
      if (error.mistakes) refuse(error.mistakes);
      else report(outcome, "fault", error instanceof Refusal ? `Failed: ${causeOf(error)}` : UNKNOWN);
    }
    node.ariaBusy = "false";
  }

  function refuse(mistakes) {
    report(outcome, "fault", ["Nothing was changed.", ...complain(mistakes)].join(" "));
    node.querySelector(".mistake:not(:empty)")?.scrollIntoView({ block: "center" });
  }

  function save() {
    const next = { name: name || step.name() };
    if (!step.model()) return refuse({ model: "choose one, or scan the port" });
    // The name travels in the address, which Home Assistant's ingress decodes on the way.
    if (/^\.*$|[?%/#]/.test(next.name) && !name) return refuse({ name: "give a name, without ? % / or #" });
    change("PUT", keys(), next);
  }

  async function remove() {
    if (await confirmed(`Remove ${name}?`, [REMOVAL])) change("DELETE", undefined, { name });
  }

  const buttons = [button("Save", save, "primary"), name && button("Remove", remove, "destructive")];
  const node = el(
    "form.view",
    { noValidate: true, onchange: name ? null : follow, onsubmit: () => false },
    port.node,
    card("Instrument", scan, step.instrument),
    preview && preview.node,
    card("Name and access", step.access, el("div.controls", buttons), outcome),
  );
  return node;
}

/** Without what only describes it, so that typing a label does not open the port anew. */
function previewed({ label, unit_id, ...keys }) {
  return keys;
}
