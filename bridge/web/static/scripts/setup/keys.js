// The model, and the fields of its keys: its own first, those of every device behind "More options".

import { el } from "../dom.js";
import { fields, valuesOf } from "./form.js";
import { modelName } from "./scan.js";

const FIRST = ["baud", "parity"];
const ACCESS = ["label", "unit_id", "writes"];
const WRITES = { choices: [["none", "Read only"], ["settings", "Settings may be written"]] };
const NAME = { key: "name", required: true, hint: "In its topics and ids. It cannot be changed later." };

/** `start` holds the keys to begin with. With `takenNames` it also asks for a name, and proposes a free one. */
export function keysStep(models, start, takenNames) {
  const choices = models.map((each) => [each.model, modelName(each)]).sort((a, b) => a[1].localeCompare(b[1]));
  const chooser = fields([{ key: "model", type: "choice", choices, required: true }], start).get("model");
  const own = el("div.view");
  const access = el("div.fields");
  let model, made = new Map(), proposed, found;

  function draw(keys) {
    model = models.find((each) => each.model === chooser.value());
    const specs = (model?.options ?? []).filter((spec) => spec.key !== "port");
    const name = keys.name === proposed ? (proposed = model && freeName(model.model, takenNames ?? [])) : keys.name;
    const all = [...(takenNames && model ? [NAME] : []), ...specs.map((s) => (s.key === "writes" ? { ...s, ...WRITES } : s))];
    made = fields(all, { ...keys, name }, model?.points);
    const nodes = (fits) => all.filter(fits).map((spec) => made.get(spec.key).node);
    const isAccess = (spec) => spec === NAME || ACCESS.includes(spec.key);
    const isFirst = (spec) => !isAccess(spec) && spec.type !== "mapping" && (spec.own || FIRST.includes(spec.key));
    const rest = nodes((spec) => !isAccess(spec) && !isFirst(spec));
    const first = el("div.fields", nodes((spec) => isFirst(spec) && spec.own), nodes((spec) => isFirst(spec) && !spec.own));
    own.replaceChildren(...(rest.length ? [first, el("details", el("summary", "More options"), el("div.fields", rest))] : []));
    access.replaceChildren(...nodes(isAccess));
    chooser.complain(model?.error ?? "");
  }

  /** What the user chose for the device, whatever its model. */
  function kept() {
    const values = made.size ? valuesOf(made) : start;
    return Object.fromEntries(["name", ...ACCESS].map((key) => [key, values[key]]));
  }

  function take(keys) {
    found = keys;
    chooser.node.querySelector("select").value = keys.model ?? "";
    draw({ ...keys, ...kept() });
  }

  function values() {
    const { name, ...keys } = valuesOf(made);
    return keys;
  }

  // A find that does not say what it is keeps its address and rate for the model that the user then chooses.
  chooser.node.onchange = () => draw({ ...(found && !found.model && found), ...kept() });
  draw(start);
  return {
    instrument: el("div.view", el("div.fields", chooser.node), own),
    access,
    take,
    values,
    model: chooser.value,
    name: () => made.get("name").value(),
    fields: () => [["model", chooser], ...made],
    found: () => found && String(found.address) === values().address,
    complete: () => model?.options?.every(({ key, required }) => !required || key === "port" || key in values()),
  };
}

function freeName(model, taken) {
  let number = 1;
  while (taken.includes(`${model}_${number}`)) number++;
  return `${model}_${number}`;
}
