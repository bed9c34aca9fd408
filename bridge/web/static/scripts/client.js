// Requests to the bridge. Addresses are relative to the page, so that a proxy can serve it under any path.

import { sentence } from "./format.js";

const READ_WITHIN_MS = 4000;
const TRENDS_WITHIN_MS = 30_000;
const WRITE_WITHIN_MS = 150_000;

/** The bridge has answered, with a reason. After any other error, it is not known what the bridge did. */
export class Refusal extends Error {}

export function causeOf(error) {
  return sentence(error instanceof Refusal ? error.message : "the connection to the bridge was lost");
}

export function deviceUrl(device, last, query) {
  return pageUrl(`devices/${encodeURIComponent(device.name)}/${encodeURIComponent(last)}`, query);
}

export function fetchState(query) {
  return request(pageUrl("state", query), READ_WITHIN_MS);
}

export function fetchTrends(device, query) {
  return request(deviceUrl(device, "trends", query), TRENDS_WITHIN_MS);
}

export function write(device, point, value) {
  return request(deviceUrl(device, point.key), WRITE_WITHIN_MS, { method: "PUT", body: JSON.stringify({ value }) });
}

export function fetchLog(device, onProgress, signal) {
  return stream(deviceUrl(device, "log"), { signal }, "csv", onProgress);
}

export function askSetup(method, path, body, headers) {
  return request(pageUrl(`setup/${path}`), WRITE_WITHIN_MS, { method, headers, body: JSON.stringify(body) });
}

export function streamSetup(path, keys, onProgress, signal) {
  return stream(pageUrl(`setup/${path}`), { method: "POST", body: JSON.stringify(keys), signal }, "found", onProgress);
}

/** Reports each line to `onProgress`, until the one that has the key `last`, which it returns. */
async function stream(url, options, last, onProgress) {
  const response = await fetch(url, options);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop();
    for (const line of lines.map((text) => accepted(JSON.parse(text)))) {
      if (last in line) return line;
      onProgress(line);
    }
  }
  if (rest) accepted(JSON.parse(rest));
  throw new Error("the stream was cut short");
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
  if (answer.error) throw Object.assign(new Refusal(answer.error), { mistakes: answer.mistakes });
  return answer;
}
