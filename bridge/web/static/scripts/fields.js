// The field for each type of point. Values go to the bridge as typed, since it alone checks them.

import { el } from "./dom.js";
import { flagWords } from "./format.js";

const FIELDS = {
  // A phone's decimal keypad has no minus sign.
  number: (point) => textField({ inputMode: point.minimum >= 0 ? "decimal" : "text" }),
  // Not a password field, or the browser would offer to save a PIN as the password of this page.
  text: (point) => textField(point.secret ? { className: "secret" } : {}),
  choice: (point) => list(point.options),
  flag: (point) => list(flagWords(point)),
  time: () => el("input", { type: "datetime-local", step: 1 }),
};

export function fieldFor(point) {
  const field = FIELDS[point.type](point);
  field.setAttribute("aria-label", `New value of ${point.label}`);
  const valueOf = () => (point.type === "time" && field.value ? new Date(field.value).toISOString() : field.value);
  return { field, valueOf };
}

export function limitsOf({ type, minimum, maximum, step, unit, length, options }) {
  if (type === "text") return `Up to ${length} characters`;
  if (type === "time") return "In this browser's time zone";
  if (type === "choice") return `One of ${options.join(", ")}`;
  if (minimum === undefined && maximum === undefined) return "";
  const range = `${minimum ?? "−∞"} to ${maximum ?? "∞"} ${unit ?? ""}`.trim();
  return step && step !== 1 ? `${range}, in steps of ${step}` : range;
}

function textField(properties) {
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: false };
  return el("input", { placeholder: "New value", ...plain, ...properties });
}

function list(words) {
  const options = words.map((word) => el("option", { value: word }, word));
  return el("select", el("option", { value: "" }, "Choose…"), options);
}
