// Fields for a model's keys, as the bridge describes them. Values go to it as typed, since it alone checks them.
// Each control is `{node, value}`, and a value of "" leaves the key to its default.

import { button, el, prose, setText } from "../dom.js";
import { list, textField } from "../fields.js";
import { choiceWords, sentence } from "../format.js";

const CONTROLS = {
  choice: (spec, value) => choice(spec, spec.choices.map(withWords), value),
  flag: (spec, value) => choice(spec, [["true", "Yes"], ["false", "No"]], value),
  section,
  mapping,
};
const WIDEST_RANGE_SHOWN = 100_000;

let fieldsMade = 0;

/** `keys` holds the values to start with, and `points` the keys that a mapping by point offers. */
export function fields(specs, keys, points = []) {
  return new Map(specs.map((spec) => [spec.key, field(spec, keys[spec.key], points)]));
}

export function valuesOf(made) {
  return Object.fromEntries([...made].map(([key, each]) => [key, each.value()]).filter(([, value]) => value !== ""));
}

export function nodesOf(made, specs) {
  return specs.map((spec) => made.get(spec.key).node);
}

/** A radio button with a title and a note. */
export function option(properties, title, note) {
  return el("label.option", el("input", { type: "radio", ...properties }), el("span", title, el("span.caption", note)));
}

/** Shows each problem under its field, and returns in words those that have none. */
export function showMistakes(made, mistakes = {}) {
  const problems = Object.entries(mistakes).map(([path, problem]) => ({ key: path.split(".")[0], path, problem }));
  const words = ({ key, path, problem }) => sentence(made.has(key) && key === path ? problem : `${path}: ${problem}`);
  for (const [key, each] of made) each.complain(problems.filter((one) => one.key === key).map(words).join(" "));
  return problems.filter(({ key }) => !made.has(key)).map(words);
}

function field(spec, value, points) {
  const control = (CONTROLS[spec.type] ?? text)(spec, value ?? "", points);
  const id = `field-${++fieldsMade}`;
  const title = spec.title ?? choiceWords(spec.key);
  const problem = el("span.mistake");
  const notes = el("p.caption", { id: `${id}-notes` }, problem, prose(hint(spec)));
  const node = control.node.matches("input, select")
    ? el("div.field", el("label", { htmlFor: id }, title), Object.assign(control.node, { id }), notes)
    : el("fieldset.field", el("legend", title), notes, control.node);
  control.node.setAttribute("aria-describedby", notes.id);
  function complain(words) {
    setText(problem, words);
    control.node.ariaInvalid = String(Boolean(words));
    if (words) node.closest("details")?.setAttribute("open", "");
  }
  return { ...control, node, complain };
}

function hint({ hint, type, minimum, maximum }) {
  const isNarrow = Number.isFinite(minimum) && Number.isFinite(maximum) && maximum < WIDEST_RANGE_SHOWN;
  const range = isNarrow && `From ${minimum} to ${maximum}.`;
  return [hint, range, type === "duration" && "Such as 500ms, 2s or 5min."].filter(Boolean).join(" ");
}

function text(spec, value) {
  const usual = (spec.default ?? null) === null ? "" : `${spec.default}${spec.type === "duration" ? "s" : ""}`;
  const placeholder = usual || (spec.required && spec.example ? `such as ${spec.example}` : "");
  const node = textField({ value: [value].flat().join(", "), placeholder, required: Boolean(spec.required) });
  // A plain number goes as one, so that the saved file reads as a person would write it.
  const typed = (words) => (spec.type === "number" && /^[1-9]\d{0,8}$/.test(words) ? Number(words) : words);
  return { node, value: () => typed(node.value.trim()) };
}

/** A value in a spelling of its own, as from an edited file, stays on offer. */
function choice(spec, pairs, value) {
  const options = new Map(pairs.map(([key, words]) => [String(key), words]));
  const usual = String(spec.default ?? "");
  const start = String(value) || usual;
  if (!options.has(start) && start) options.set(start, start);
  const node = list(usual ? [...options] : [["", spec.required ? "Choose…" : "Default"], ...options]);
  node.value = start;
  return { node, value: () => (node.value === usual ? "" : node.value) };
}

function withWords(choice) {
  return Array.isArray(choice) ? choice : [choice, choiceWords(choice)];
}

function section(spec, value) {
  const made = fields(spec.fields, value || {});
  return { node: el("div.fields", nodesOf(made, spec.fields)), value: () => orBlank(valuesOf(made)) };
}

/** Rows of a key and its value. One value for the whole, which some keys take, is shown as the text that it is. */
function mapping(spec, value, points) {
  if (value && typeof value !== "object") return text(spec, value);
  const rows = new Set();
  const choices = spec.keys.choices ?? points;
  const specs = [
    { key: "key", title: "Point", type: "choice", choices, required: true },
    { ...spec.values, key: "value" },
  ];
  const add = button("Add a row", () => addRow().querySelector("select").focus());
  const node = el("div.entries", add);
  function addRow(key, content) {
    const row = fields(specs, { key, value: content });
    const remove = () => rows.delete(row) && entry.remove();
    const entry = el("div.entry", el("div.fields", nodesOf(row, specs)), button("Remove the row", remove));
    rows.add(row);
    add.before(entry);
    return entry;
  }
  for (const each of Object.entries(value || {})) addRow(...each);
  const filled = () => [...rows].map(valuesOf).filter((row) => "key" in row && "value" in row);
  return { node, value: () => orBlank(Object.fromEntries(filled().map((row) => [row.key, row.value]))) };
}

function orBlank(values) {
  return Object.keys(values).length ? values : "";
}
