// The first step: one of this machine's ports, or any other by its name.

import { askSetup, causeOf } from "../client.js";
import { button, card, el, setText } from "../dom.js";
import { textField } from "../fields.js";
import { dotted } from "../format.js";
import { option } from "./form.js";

const ADAPTER = /^\/dev\/(serial\/|ttyUSB|ttyACM)/;
const OTHER_PORTS = "A path, or a serial server as socket://HOST:PORT or rfc2217://HOST:PORT";

/** `start` is the port to begin with. Without one, the only free USB adapter is chosen. */
export function portStep(ports, start) {
  const listed = el("div.ports");
  const problem = el("p.caption.mistake");
  const typed = textField({ placeholder: "socket://192.0.2.9:4001", "aria-label": "Name of another port" });
  const other = option({ name: "port", value: "" }, "Another port", OTHER_PORTS);
  typed.oninput = () => (other.control.checked = true);
  const node = card("Port", listed, other, typed, problem);
  node.firstChild.append(button("Look again", lookAgain));

  function value() {
    return node.querySelector(":checked")?.value || (other.control.checked ? typed.value.trim() : "");
  }

  function show(found, wanted) {
    const note = ({ description, devices }) => dotted(description, devices.length && `in use by ${names(devices)}`);
    const options = found.map((each) => option({ name: "port", value: each.port }, each.port, note(each)));
    const none = el("p.muted", "No serial port was found. Plug in the adapter, and look again.");
    listed.replaceChildren(...(options.length ? options : [none]));
    const free = found.filter((each) => !each.devices.length && ADAPTER.test(each.port));
    const port = wanted || (free.length === 1 ? free[0].port : "");
    const chosen = options.find((each) => each.control.value === port);
    if (port) (chosen ?? other).control.checked = true;
    if (!chosen) typed.value = port;
  }

  async function lookAgain() {
    try {
      show(await askSetup("GET", "ports"), value());
      setText(problem, "");
      node.dispatchEvent(new Event("change", { bubbles: true }));
    } catch (error) {
      setText(problem, causeOf(error));
    }
  }

  show(ports, start);
  return { node, value, complain: (words) => setText(problem, words) };
}

function names(devices) {
  return devices.length > 3 ? `${devices.length} instruments` : devices.join(", ");
}
