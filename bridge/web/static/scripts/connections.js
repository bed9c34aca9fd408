// The cards of the other outputs: the broker, the Modbus clients and the history.

import { card, el, liveText, prose, shownWhen } from "./dom.js";
import { count, dotted, formatDuration, sentence } from "./format.js";
import { badge } from "./readings.js";
import { liveTable } from "./table.js";

const OUTPUTS = {
  mqtt: {
    title: "MQTT broker",
    badge: (status) => (status.connected ? ["good", "connected"] : ["fault", "disconnected"]),
    facts: (status) => [status.address, `${status.published} published`, `${status.queued} queued`],
  },
  modbus: {
    title: "Modbus TCP",
    badge: (status) => ["good", count(status.clients.length, "client")],
    facts: (status) => [status.address, count(status.requests, "request"), count(exceptions(status), "exception")],
    detail: clientTable,
  },
  history: {
    title: "History",
    badge: (status) => (status.error ? ["fault", "failing"] : ["good", "recording"]),
    facts: (status) => [status.path, `${(status.bytes / 1e6).toFixed(1)} MB`, `${status.dropped} dropped`],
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
    output.detail && shownWhen(output.detail(), (state) => state.output(name)),
  ];
}

function switchedOff(name) {
  return [badge(() => ["absent", "off"]), el("p.caption", prose(`The configuration has no \`${name}\` section.`))];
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

function exceptions(status) {
  return Object.values(status.exceptions).reduce((sum, each) => sum + each, 0);
}
