// The settings tab. The present value stands beside its field, so updates cannot disturb typing.

import { Refusal, write } from "./client.js";
import { confirmed } from "./confirm.js";
import { card, checkbox, el, groupBy, live, prose, refresh, shownWhen } from "./dom.js";
import { fieldFor, isChosen, limitsOf } from "./fields.js";
import { choiceWords, formatValue, sentence } from "./format.js";
import { report, valueWithQuality } from "./readings.js";
import { linkToSetup } from "./routes.js";

const SERVICE_WARNING = "This is a service operation: it can erase data, change calibration or cut the link.";

export function settingsTab(device, layout) {
  const settings = device.points.filter((point) => point.needs);
  let latest;
  const showAll = checkbox("Show rare and absent settings", () => refresh(tab, latest));
  const usual = (point, state) => !point.rare && state.has(device, point);
  const shown = (point, state) => showAll.control.checked || usual(point, state);
  const row = (point) => {
    const node = settingRow(device, point, layout.writable);
    return shownWhen(node, (state) => shown(point, state) || node.matches(":focus-within"));
  };
  const group = ([title, points]) => {
    const node = card(title, points.map(row));
    return shownWhen(node, (state) => points.some((point) => shown(point, state)) || node.matches(":focus-within"));
  };
  const tab = el(
    "div.view",
    whyReadOnly(device, layout),
    shownWhen(showAll, (state) => !settings.every((point) => usual(point, state))),
    groupBy(settings, (point) => point.group || "General").map(group),
  );
  return live(tab, (state) => (latest = state));
}

/** Whether building the view anew would lose something typed, or the outcome of a write under way. */
export function isEditing() {
  const fields = [...document.querySelectorAll(".setting :is(input, select)")];
  return fields.some(isChosen) || document.querySelector(".setting[aria-busy=true]") !== null;
}

function whyReadOnly(device, layout) {
  const login = layout.has_password ? "Log in with" : "Set";
  const password = !layout.writable && prose(` ${login} \`web.password\` to write from this page.`);
  const change = layout.from_page && layout.setup && [" ", el("a", { href: linkToSetup(device) }, "Allow writes")];
  const level = device.writes === "none" && (change || prose(" Give this device `writes: settings` to allow writes."));
  return (password || level) && el("p.notice", el("strong", "Read-only."), password, level);
}

function settingRow(device, point, writable) {
  const outcome = el("p.outcome", { role: "status" });
  const permitted = point.access !== "r";
  return el(
    "form.setting",
    { "data-point": point.key, noValidate: true },
    el("div.about", el("h3", point.label, point.needs === "service" && el("span.tag", "service")), hint(point)),
    el("div.present", presentValue(device, point)),
    writable && permitted && el("div.controls", controls(device, point, outcome)),
    writable && !permitted && device.writes !== "none" && el("p.muted", prose("Needs `writes: service`")),
    outcome,
  );
}

function hint(point) {
  return el("p.caption", prose([limitsOf(point), point.note].filter(Boolean).map(sentence).join(" ")));
}

function presentValue(device, point) {
  if (point.type === "action") return null;
  if (point.secret) return el("span.muted", "never shown");
  const value = el("div", valueWithQuality(device, point));
  if (point.readable) return value;
  const unwritten = (state) => state.device(device)?.online && state.reading(device, point).quality === "offline";
  return [shownWhen(value, (state) => !unwritten(state)), shownWhen(el("span.muted", "cannot be read"), unwritten)];
}

function controls(device, point, outcome) {
  const button = (word, valueOf) => {
    const onclick = (event) => {
      event.preventDefault();
      submit(device, point, valueOf, outcome);
    };
    return el("button", { "aria-label": `${word}: ${point.label}`, onclick }, word);
  };
  if (point.type === "action") return button("Run", () => "PRESS");
  const { field, valueOf } = fieldFor(device, point);
  return [field, button("Set", valueOf)];
}

async function submit(device, point, valueOf, outcome) {
  const form = outcome.closest("form");
  if (form.ariaBusy === "true") return;
  const sent = valueOf();
  if (sent === "" && point.type !== "text") return report(outcome, "fault", "Not sent: give a value first.");
  form.ariaBusy = "true";
  if (await agreed(device, point, sent)) {
    report(outcome, "offline", "Writing…");
    try {
      report(outcome, "good", success(point, await write(device, point, sent)));
      if (valueOf() === sent) form.reset();
    } catch (error) {
      const unknown = "No answer from the bridge, so the write may or may not have been done.";
      report(outcome, "fault", error instanceof Refusal ? `Failed: ${sentence(error.message)}` : unknown);
    }
  }
  form.ariaBusy = "false";
}

function agreed(device, point, value) {
  const subject = `“${point.label}” on ${device.label}`;
  const warnings = point.needs === "service" ? [SERVICE_WARNING, point.note && sentence(point.note)] : [];
  if (value === "") return confirmed(`Clear ${subject}?`, warnings);
  if (point.type === "action") return confirmed(`Run ${subject}?`, warnings);
  if (!warnings.length) return true;
  const shown = point.type === "choice" ? choiceWords(value) : value;
  return confirmed(point.secret ? `Change ${subject}?` : `Set ${subject} to ${shown}?`, warnings);
}

function success(point, { value, note }) {
  const shown = point.type === "number" ? `${value} ${point.unit ?? ""}`.trim() : formatValue(point, value);
  const done = point.type === "action" || value === null ? "Done." : `Set to ${shown}.`;
  return note ? `${done} Note: ${sentence(note)}` : done;
}
