// The cards of the other outputs: the brokers, the Modbus masters and the history.

import { card, el, liveText, prose, shownWhen } from "./dom.js";
import { count, dotted, formatDuration, formatMoment, sentence } from "./format.js";
import { badge } from "./readings.js";
import { liveTable } from "./table.js";

const OUTPUTS = {
  mqtt: {
    title: "MQTT broker",
    badge: (status) => brokerTrouble(status) ?? ["good", "connected"],
    facts: (status) => [status.address, `${status.published} published`, `${status.queued} queued`],
  },
  sparkplug: {
    title: "Sparkplug B",
    badge: (status) => brokerTrouble(status) ?? (status.born ? ["good", "born"] : ["uncertain", "waiting"]),
    facts: (status) => [
      status.node,
      status.address,
      status.waiting_for ? `waiting for the primary host ${status.waiting_for}` : count(status.devices, "device"),
      `${status.published} published`,
      count(total(status.commands), "command"),
    ],
  },
  modbus: {
    title: "Modbus",
    badge: modbusBadge,
    facts: (status) => [status.address, count(status.requests, "request"), count(total(status.exceptions), "exception")],
    details: () => [...serialLine(), shownWhen(clientTable(), (state) => state.output("modbus")?.clients.length)],
  },
  history: {
    title: "History",
    badge: (status) => (status.error ? ["fault", "failing"] : ["good", "recording"]),
    facts: (status) => [
      status.path,
      `${(status.bytes / 1e6).toFixed(1)} MB`,
      status.readings_since && `readings since ${formatMoment(1000 * status.readings_since)}`,
      status.summaries_since && `summaries since ${formatMoment(1000 * status.summaries_since)}`,
      "converted" in status && `converting, ${Math.floor(100 * status.converted)} %`,
      `${status.dropped} dropped`,
    ],
  },
};

export function connections(layout) {
  return Object.entries(OUTPUTS).map(([name, output]) => {
    const [mark, ...body] = layout.outputs.includes(name) ? running(name, output) : switchedOff(name);
    const node = card(output.title, body);
    node.firstChild.append(mark);
    node.dataset.output = name;
    return node;
  });
}

function running(name, output) {
  const withoutStatus = (state) => (state.current ? ["fault", "restarting"] : ["unknown", "unknown"]);
  return [
    badge((state) => (state.output(name) ? output.badge(state.output(name)) : withoutStatus(state))),
    liveText(el("p.caption"), (state) => state.output(name) && dotted(...output.facts(state.output(name)))),
    liveText(el("p.notice.problem"), (state) => state.output(name)?.error && sentence(state.output(name).error)),
    ...(output.details?.() ?? []),
  ];
}

function switchedOff(name) {
  return [badge(() => ["absent", "off"]), el("p.caption", prose(`The configuration has no \`${name}\` section.`))];
}

function brokerTrouble(status) {
  if (!status.connected) return ["fault", "disconnected"];
  return status.error ? ["fault", "refusing"] : null;
}

function modbusBadge({ address, clients, serial }) {
  if (serial?.error) return ["fault", serial.open ? "noise on the line" : "port closed"];
  return ["good", address ? count(clients.length, "client") : "serving"];
}

function serialLine() {
  const serialOf = (state) => state.output("modbus")?.serial;
  const facts = (serial) => [
    `RTU on ${serial.port}`,
    serial.settings,
    count(serial.requests, "request"),
    `${count(serial.other_frames, "frame")} of other units`,
    `${count(serial.skipped_bytes, "byte")} skipped`,
    `${serial.dropped_replies} left unanswered`,
  ];
  return [
    liveText(el("p.caption"), (state) => serialOf(state) && dotted(...facts(serialOf(state)))),
    liveText(el("p.notice.problem"), (state) => serialOf(state)?.error && sentence(serialOf(state).error)),
  ];
}

function clientTable() {
  const row = (client) => [
    client.address,
    formatDuration(client.connected_seconds),
    formatDuration(client.idle_seconds),
    client.requests,
  ];
  return liveTable(
    "Modbus clients",
    { Client: "", For: "number", Idle: "number", Requests: "number" },
    (state) => state.output("modbus")?.clients.map(row),
    "",
  );
}

function total(counts) {
  return Object.values(counts).reduce((sum, each) => sum + each, 0);
}
