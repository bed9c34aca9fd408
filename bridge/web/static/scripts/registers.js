// The registers tab: the device's Modbus map, with the words that its points encode to now.

import { deviceUrl } from "./client.js";
import { card, el, liveText, prose } from "./dom.js";
import { formatValue, unitOf } from "./format.js";
import { liveTable } from "./table.js";

export function registersTab(device, layout) {
  const points = new Map(device.points.map((point) => [point.key, point]));
  const row = (state, register) => [
    register.address,
    state.current ? register.words.map(hexadecimal).join(" ") : "—",
    register.point,
    ...valueAndQuality(state, device, points.get(register.point)),
    register.type,
    register.access,
  ];
  const node = card(
    "Register map",
    whyNotServed(device, layout),
    liveText(el("p.caption"), (state) => legend(state.answer.word_order)),
    liveTable(
      "Register map",
      { Address: "number", "Words (hex)": "words", Point: "", Value: "prose", Quality: "", Type: "", Access: "" },
      (state) => state.answer.registers?.map((register) => row(state, register)),
      "",
    ),
  );
  const href = deviceUrl(device, "registers.csv");
  node.firstChild.append(el("a.button", { href, download: `${device.name}-registers.csv` }, "Download CSV"));
  return node;
}

function legend(wordOrder) {
  return (
    `Addresses count from 0, and are the same for FC3 and FC4. The word order is ${wordOrder}. ` +
    "A point's quality code is at its address plus 10000."
  );
}

function whyNotServed(device, layout) {
  const notice = (reason) => el("p.notice", "These registers are not served: ", prose(reason));
  if (!layout.outputs.includes("modbus")) return notice("there is no `modbus` section.");
  return !device.unit_id && notice("this device has no `unit_id`.");
}

function valueAndQuality(state, device, point) {
  if (!point || point.type === "action") return ["", ""];
  const reading = state.reading(device, point);
  return [`${formatValue(point, reading.value)} ${unitOf(reading)}`, reading.quality];
}

function hexadecimal(word) {
  return word.toString(16).toUpperCase().padStart(4, "0");
}
