// Requests to the bridge. Addresses are relative to the page, so that a proxy can serve it under any path.

const READ_WITHIN_MS = 4000;
const TRENDS_WITHIN_MS = 30_000;
const WRITE_WITHIN_MS = 150_000;

/** The bridge has answered, with a reason. After any other error, it is not known what the bridge did. */
export class Refusal extends Error {}

export function deviceUrl(device, last, query) {
  return pageUrl(`devices/${encodeURIComponent(device.name)}/${encodeURIComponent(last)}`, query);
}

export function fetchState(query) {
  return request(pageUrl("state", query), READ_WITHIN_MS);
}

export function fetchTrends(device, seconds) {
  return request(deviceUrl(device, "trends", { seconds }), TRENDS_WITHIN_MS);
}

export function write(device, point, value) {
  return request(deviceUrl(device, point.key), WRITE_WITHIN_MS, { method: "PUT", body: JSON.stringify({ value }) });
}

/** Reports each step to `onProgress`, and returns the last line of the stream. */
export async function fetchLog(device, onProgress, signal) {
  const response = await fetch(deviceUrl(device, "log"), { signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  let last = null;
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop();
    for (const line of lines) {
      last = JSON.parse(line);
      if ("done" in last) onProgress(last);
    }
  }
  const outcome = accepted(rest ? JSON.parse(rest) : last);
  if (!("csv" in outcome)) throw new Error("the stream was cut short");
  return outcome;
}

function pageUrl(path, query = {}) {
  // Not from the whole address: fetch refuses one that holds a password.
  const url = new URL(`page/${path}`, location.origin + location.pathname);
  url.search = new URLSearchParams(query);
  return url;
}

async function request(url, within, options = {}) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(within) });
  return accepted(await response.json());
}

function accepted(answer) {
  if (answer.error) throw new Refusal(answer.error);
  return answer;
}
