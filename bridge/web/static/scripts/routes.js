// Places within the page: `#/` is the overview, and `#/devices/NAME/TAB` an instrument.

export function linkTo(device, tab = "live") {
  return `#/devices/${encodeURIComponent(device.name)}/${tab}`;
}

export function currentRoute() {
  const [, device, tab = "live"] = location.hash.match(/^#\/devices\/([^/]+)(?:\/(\w+))?/) ?? [];
  try {
    return device ? { device: decodeURIComponent(device), tab } : {};
  } catch {
    return {};
  }
}
