// What the bridge last said, and what is left of it once the bridge is silent.

const UNKNOWN = { value: null, quality: "unknown", unit: null };

export class State {
  constructor(answer, layout = null, current = true) {
    this.answer = answer;
    this.layout = layout;
    this.current = current;
    this.devices = new Map(answer.devices.map((device) => [device.name, device]));
  }

  /** Keeps the page's shape, and shows no value. */
  outdated() {
    return new State(this.answer, this.layout, false);
  }

  device(device) {
    return this.current ? this.devices.get(device.name) : undefined;
  }

  reading(device, point) {
    return this.device(device)?.points[point.key] ?? UNKNOWN;
  }

  /** As last seen, so that absent points stay out of sight while an instrument is offline. */
  has(device, point) {
    return !this.devices.get(device.name)?.absent.includes(point.key);
  }

  output(name) {
    return this.current ? this.answer.outputs[name] : undefined;
  }
}
