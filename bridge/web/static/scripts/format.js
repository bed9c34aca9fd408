// Values as people read them.

const SIGNIFICANT_DIGITS = 6;
const NO_VALUE = "—";
const TIME = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
const CLOCK = new Intl.DateTimeFormat("en-GB", TIME);
const ACRONYMS = ["ac", "ascii", "dc", "rtu", "tcp", "udp"];
const DURATIONS = [["d", 86400], ["h", 3600], ["min", 60]];

export function formatValue(point, value) {
  if (value === null || value === undefined) return NO_VALUE;
  if (point.type === "number") return formatNumber(value, point.decimals);
  if (point.type === "flag") return choiceWords(flagWords(point)[Number(value)]);
  if (point.type === "time") return formatMoment(value);
  if (point.type === "choice") return choiceWords(value);
  return value === "" ? "(empty)" : value;
}

/** `dew_point` is "Dew point". What is no such name stays: `hPa`, `10s`, `dd-mm-yy`, or a unit such as `kg`. */
export function choiceWords(choice) {
  const name = String(choice);
  if (ACRONYMS.includes(name)) return name.toUpperCase();
  const isWords = /^[a-z][a-z0-9_ ]*$/.test(name) && /[aeiouy_\d]|^[b-f]$/.test(name);
  return isWords ? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ") : name.replaceAll("_", " ");
}

export function unitOf(reading) {
  return reading.value === null ? "" : (reading.unit ?? "");
}

/** For false, then true. */
export function flagWords(point) {
  return point.problem || point.diagnostic ? ["no", "yes"] : ["off", "on"];
}

export function formatNumber(number, decimals = null) {
  if (decimals !== null) return number.toFixed(decimals).replace(/^-(?=[0.]+$)/, "");
  if (Math.abs(number) >= 10 ** SIGNIFICANT_DIGITS) return number.toFixed(0);
  return String(Number(number.toPrecision(SIGNIFICANT_DIGITS)));
}

/** In the browser's time zone, as are all times on the page. */
export function formatClock(time) {
  return CLOCK.format(new Date(time));
}

export function formatDay(time) {
  const date = new Date(time);
  return [date.getFullYear(), date.getMonth() + 1, date.getDate()].map((n) => String(n).padStart(2, "0")).join("-");
}

export function formatMoment(time) {
  return `${formatDay(time)} ${formatClock(time)}`;
}

export function formatDuration(seconds) {
  const [unit, size] = DURATIONS.find(([, size]) => seconds >= size) ?? ["s", 1];
  return `${Math.floor(seconds / size)} ${unit}`;
}

export function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

export function unitName(device) {
  return device.unit_id && `unit\u00a0${device.unit_id}`;
}

export function dotted(...parts) {
  return parts.filter(Boolean).join(" · ");
}

export function sentence(text) {
  return /[.?]$/.test(text) ? text : `${text}.`;
}
