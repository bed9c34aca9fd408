// An instrument's page: its heading, its tabs and the tab of live values.

import { activityTab } from "./activity.js";
import { el, groupBy, liveText } from "./dom.js";
import { dotted, unitName } from "./format.js";
import { logTab } from "./log.js";
import { deviceBadge, measurements, offlineReason, readingRow } from "./readings.js";
import { registersTab } from "./registers.js";
import { linkTo, linkToSetup } from "./routes.js";
import { settingsTab } from "./settings.js";
import { trends } from "./trends.js";

const TABS = [
  { key: "live", title: "Live", build: liveTab },
  { key: "settings", title: "Settings", build: settingsTab, offered: (device) => device.points.some((p) => p.needs) },
  { key: "registers", title: "Registers", build: registersTab },
  { key: "activity", title: "Activity", build: activityTab },
  { key: "log", title: "Log", build: logTab, offered: (device) => device.has_log },
];

export function deviceView(layout, route) {
  const [device] = layout.devices;
  const back = el("a.back", { href: "#/" }, "Overview");
  if (!device) return el("div.view", back, el("h1", `There is no instrument named ${route.device}`));
  const tabs = TABS.filter((tab) => tab.offered?.(device) ?? true);
  const current = tabs.find((tab) => tab.key === route.tab) ?? tabs[0];
  const link = (tab) =>
    el("a", { href: linkTo(device, tab.key), "aria-current": tab === current && "page" }, tab.title);
  const change = layout.setup && layout.from_page && el("a.button", { href: linkToSetup(device) }, "Change");
  return el(
    "div.view",
    el("div", back, el("header.heading", el("h1", device.label), deviceBadge(device), change), nameplate(device)),
    offlineReason(device),
    el("nav.tabs", { "aria-label": "Tabs" }, tabs.map(link)),
    current.build(device, layout),
  );
}

function nameplate(device) {
  return liveText(el("p.caption"), (state) => {
    const { serial_number, firmware } = state.devices.get(device.name)?.identity ?? {};
    return dotted(
      device.model,
      serial_number && `serial number ${serial_number}`,
      firmware && `firmware ${firmware}`,
      `${device.port} at ${device.line}`,
      unitName(device),
    );
  });
}

function liveTab(device, layout) {
  const readings = device.points.filter((point) => point.readable && (point.main || !point.needs));
  const group = ([title, points]) =>
    el("section", el("h3", title), el("dl.rows", points.map((point) => readingRow(device, point))));
  return [
    el("section.card", { "aria-label": "Measurements" }, measurements(device)),
    trends(device, layout),
    el(
      "details.card",
      el("summary", "All readings, with diagnostics and identity"),
      el("div.groups", groupBy(readings, (point) => point.group || "General").map(group)),
    ),
  ];
}
