// The field for each type of point. Values go to the bridge as typed, since it alone checks them.

import { el, live } from "./dom.js";
import { choiceWords, flagWords } from "./format.js";

const FIELDS = {
  // A phone's decimal keypad has no minus sign.
  number: (point) => textField({ inputMode: point.minimum >= 0 ? "decimal" : "text" }),
  // Not a password field, or the browser would offer to save a PIN as the password of this page.
  text: (point) => textField(point.secret ? { className: "secret" } : {}),
  choice: (point, device) => following(device, point, point.options, String),
  flag: (point, device) => following(device, point, flagWords(point), (value) => flagWords(point)[Number(value)]),
  time: () => el("input", { type: "datetime-local", step: 1 }),
};

export function fieldFor(device, point) {
  const field = FIELDS[point.type](point, device);
  field.setAttribute("aria-label", `New value of ${point.label}`);
  const valueOf = () => (point.type === "time" && field.value ? new Date(field.value).toISOString() : field.value);
  return { field, valueOf };
}

export function limitsOf({ type, minimum, maximum, step, unit, length }) {
  if (type === "text") return `Up to ${length} characters`;
  if (type === "time") return "In this browser's time zone";
  if (minimum === undefined && maximum === undefined) return "";
  const range = `${minimum ?? "−∞"} to ${maximum ?? "∞"} ${unit ?? ""}`.trim();
  return step && step !== 1 ? `${range}, in steps of ${step}` : range;
}

export function textField(properties) {
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: false };
  return el("input", { placeholder: "New value", ...plain, ...properties });
}

/** `options` holds pairs of a value and its words. */
export function list(options) {
  return el("select", options.map(([value, words]) => el("option", { value }, words)));
}

/** A list that shows the present value until the user chooses another. Resetting its form ends that choice. */
function following(device, point, options, optionOf) {
  const node = list([["", "Choose…"], ...options.map((each) => [each, choiceWords(each)])]);
  return live(node, (state) => {
    const { value } = state.reading(device, point);
    const present = value === null ? "" : optionOf(value);
    const chosen = isChosen(node) ? node.value : present;
    for (const option of node.options) {
      if (option.defaultSelected !== (option.value === present)) option.defaultSelected = option.value === present;
    }
    if (node.value !== chosen) node.value = chosen;
  });
}

/** Whether the user has typed something, or chosen another value than the present one. */
export function isChosen(field) {
  if (!field.options) return field.value !== "";
  return field.selectedIndex !== Math.max(0, [...field.options].findIndex((option) => option.defaultSelected));
}
