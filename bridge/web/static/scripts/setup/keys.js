// The model, and the fields of its keys: its own first, those of every device behind "More options".

import { el } from "../dom.js";
import { fields, nodesOf, valuesOf } from "./form.js";
import { modelName } from "./scan.js";

const LINE = ["baud", "parity"];
const ACCESS = ["name", "label", "unit_id", "writes"];
const WRITES = { choices: [["none", "Read only"], ["settings", "Settings may be written"]] };
const NAME = { key: "name", required: true, hint: "In its topics and ids. It cannot be changed later." };

/** `start` holds the keys to begin with. With `takenNames` it also asks for a name, and proposes a free one. */
export function keysStep(models, start, takenNames) {
  const choices = models.map((each) => [each.model, modelName(each)]).sort((a, b) => a[1].localeCompare(b[1]));
  const started = models.find((each) => fold(each.model) === fold(start.model))?.model;
  const chooser = fields([{ key: "model", type: "choice", choices, required: true }], { model: started }).get("model");
  const own = el("div.view");
  const access = el("div.fields");
  let made = new Map();
  let unplaced = start; // keys that wait for a model to be chosen
  let model, proposed, found;

  function draw(keys) {
    model = models.find((each) => each.model === chooser.value());
    chooser.complain(model?.error ?? "");
    const specs = model?.options ? specsOf(model, takenNames) : [];
    const name = keys.name === proposed ? (proposed = model && freeName(model.model, takenNames)) : keys.name;
    made = fields(specs, { ...keys, name }, model?.points);
    unplaced = specs.length ? null : keys;
    const placed = (place) => nodesOf(made, specs.filter((spec) => placeOf(spec) === place));
    const more = el("details", el("summary", "More options"), el("div.fields", placed("more")));
    own.replaceChildren(...(specs.length ? [el("div.fields", placed("own"), placed("line")), more] : []));
    access.replaceChildren(...placed("access"));
  }

  /** What the user chose for the device, whatever its model. */
  function kept() {
    const values = unplaced ?? valuesOf(made);
    return Object.fromEntries(ACCESS.map((key) => [key, values[key]]));
  }

  function take(keys) {
    found = keys.model ? keys : { parity: "none", stop_bits: 1, ...keys }; // whatever a model usually has
    chooser.node.querySelector("select").value = keys.model ?? "";
    draw({ ...keys, ...kept() });
  }

  function values() {
    const { name, ...keys } = valuesOf(made);
    return keys;
  }

  // A Modbus unit's model is a guess, so its address and line stay for each model that the user then tries.
  chooser.node.onchange = () => draw({ ...unplaced, ...found, ...kept() });
  draw(start);
  return {
    instrument: el("div.view", el("div.fields", chooser.node), own),
    access,
    take,
    values,
    model: () => model?.options && model.model,
    name: () => made.get("name")?.value(),
    fields: () => [["model", chooser], ...made],
    isFound: () => found?.model === model?.model && String(found?.address ?? "") === String(values().address ?? ""),
    isComplete: () => model?.options?.every(({ key, required }) => !required || key === "port" || key in values()),
  };
}

function specsOf(model, asksName) {
  const specs = model.options.filter((spec) => spec.key !== "port");
  return [...(asksName ? [NAME] : []), ...specs.map((spec) => (spec.key === "writes" ? { ...spec, ...WRITES } : spec))];
}

function placeOf({ key, own, type, required }) {
  if (ACCESS.includes(key)) return "access";
  if (LINE.includes(key)) return "line";
  return required || (own && type !== "mapping") ? "own" : "more";
}

function freeName(model, taken) {
  let number = 1;
  while (taken?.includes(`${model}_${number}`)) number++;
  return `${model}_${number}`;
}

/** As the bridge compares names: `LB-706` is `lb706`. */
function fold(name) {
  return String(name).replace(/[\s_-]/g, "").toLowerCase();
}
