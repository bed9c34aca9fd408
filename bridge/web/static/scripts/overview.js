// Every instrument at a glance, and the bridge's connections.

import { connections } from "./connections.js";
import { el, liveText } from "./dom.js";
import { count, dotted, unitName } from "./format.js";
import { deviceBadge, measurements, offlineReason } from "./readings.js";
import { linkTo } from "./routes.js";

export function overview(layout) {
  const summary = liveText(el("p.muted"), (state) => {
    const online = layout.devices.filter((device) => state.device(device)?.online);
    return state.current ? `${online.length} of ${count(layout.devices.length, "instrument")} online` : "";
  });
  return el(
    "div.view",
    el("header.heading", el("h1", "Overview"), summary),
    el("div.instruments", layout.devices.map(instrument)),
    el("div.connections", connections(layout)),
  );
}

function instrument(device) {
  return el(
    "section.card",
    { "data-device": device.name },
    el("header", el("h2", el("a", { href: linkTo(device) }, device.label)), deviceBadge(device)),
    el("p.caption", dotted(device.model, device.port, unitName(device))),
    offlineReason(device),
    measurements(device),
  );
}
