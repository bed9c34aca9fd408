// The log tab: downloads the instrument's own log as a CSV file.

import { causeOf, fetchLog } from "./client.js";
import { card, el, setText } from "./dom.js";
import { count, formatDay, sentence } from "./format.js";
import { report } from "./readings.js";

const tabs = new Map(); // by device name, so that a download goes on while another part of the page is shown

export function logTab(device) {
  if (!tabs.has(device.name)) tabs.set(device.name, createTab(device));
  return tabs.get(device.name);
}

function createTab(device) {
  const progress = el("progress", { hidden: true, "aria-label": "Pages read" });
  const outcome = el("p.outcome", { role: "status" });
  const button = el("button", { onclick: () => (download ? download.abort() : start()) }, "Download the log");
  let download = null;

  function showBusy(controller) {
    download = controller;
    progress.hidden = !download;
    progress.removeAttribute("value");
    setText(button, download ? "Cancel" : "Download the log");
  }

  async function start() {
    showBusy(new AbortController());
    report(outcome, "offline", "Reading the log…");
    try {
      const advance = ({ done, pages }) => pages && Object.assign(progress, { max: pages, value: done });
      const log = await fetchLog(device, advance, download.signal);
      save(log.csv, `${device.name}-log-${formatDay(Date.now())}.csv`);
      report(outcome, ...summary(log));
    } catch (error) {
      if (download.signal.aborted) report(outcome, "offline", "Cancelled.");
      else report(outcome, "fault", `Failed: ${causeOf(error)}`);
    }
    showBusy(null);
  }

  return card(
    "The instrument's own log",
    el("p.muted", "It is read page by page while polling goes on, which can take minutes, and saved as a CSV file."),
    el("div.controls", button, progress),
    outcome,
  );
}

function summary({ records, damaged }) {
  const damage = Object.entries(damaged).map(([page, reason]) => `Page ${page} is damaged: ${sentence(reason)}`);
  return [damage.length ? "uncertain" : "good", [`Saved ${count(records, "record")}.`, ...damage].join("\n")];
}

function save(csv, name) {
  const href = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
