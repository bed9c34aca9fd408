// Places within the page. `#/?search=…&page=…` is the overview, and `#/devices/NAME/TAB` an instrument.
// `#/setup` adds one, and `#/setup/NAME` changes one.

export const ADDING = "#/setup";

export function linkTo(device, tab = "live") {
  return `#/devices/${encodeURIComponent(device.name)}/${tab}`;
}

export function linkToSetup(device) {
  return `${ADDING}/${encodeURIComponent(device.name)}`;
}

export function linkToOverview(selection) {
  return `#/?${new URLSearchParams(selection)}`;
}

export function currentRoute() {
  const [, place, name = "", tab = "live"] = location.hash.match(/^#\/(devices|setup)(?:\/([^/]+)(?:\/(\w+))?)?/) ?? [];
  try {
    if (place === "setup") return { view: "setup", device: decodeURIComponent(name) };
    if (name) return { view: "device", device: decodeURIComponent(name), tab };
  } catch {
    // A malformed name leads to the overview.
  }
  const query = new URLSearchParams(location.hash.split("?")[1]);
  return { view: "overview", search: query.get("search") ?? "", page: query.get("page") ?? "1" };
}
