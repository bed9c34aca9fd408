// An instrument's trends: a plot for each unit, over a span that the user chooses, zooms and moves.

import { deviceUrl, fetchTrends, Refusal } from "./client.js";
import { card, el, groupBy, live, prose, setText } from "./dom.js";
import { formatDuration, formatMoment, sentence } from "./format.js";
import { drawPlot } from "./plot.js";

const SHORTEST_REFRESH_MS = 2000;
const REFRESHES_PER_SPAN = 450;
const SHORTEST_SPAN = 10;
const SHORTEST_SHOWN = 60; // of a record that has only begun

export function trends(device, layout) {
  const spans = layout.trend_spans;
  const plots = el("div.plots");
  const failure = el("p.notice.problem");
  const caption = el("p.caption");
  const csv = el("a.button", { download: `${device.name}-trends.csv` }, "Download CSV");
  let view = { seconds: spans[0] }; // without `until`, it ends now
  let shown = null; // the times at the plots' ends
  let now = 0; // by the bridge's clock
  let due = 0;

  async function load() {
    const asked = view;
    due = Infinity;
    const answer = await fetchTrends(device, asked).catch((error) => error);
    if (asked !== view) return;
    const failed = answer instanceof Error;
    due = performance.now() + Math.max(SHORTEST_REFRESH_MS, failed ? 0 : (view.seconds * 1000) / REFRESHES_PER_SPAN);
    const cause = answer instanceof Refusal ? answer.message : "no answer from the bridge";
    setText(failure, failed ? `The trends are not up to date: ${sentence(cause)}` : "");
    if (!failed) show(answer);
  }

  function show(answer) {
    now = answer.now;
    shown = { min: choice.value ? startOfRecord(answer) : answer.since, max: answer.until };
    csv.href = deviceUrl(device, "trends.csv", { seconds: view.seconds, until: answer.until });
    setText(caption, choice.value ? "" : `${formatMoment(shown.min * 1000)} to ${formatMoment(shown.max * 1000)}`);
    later.disabled = !view.until;
    draw(plots, device, answer, shown, zoomTo);
  }

  function zoomTo(min, max) {
    const seconds = Math.min(Math.max(max - min, SHORTEST_SPAN), spans.at(-1));
    const until = Math.min(now, max >= now ? now : (min + max + seconds) / 2);
    view = until < now ? { seconds, until } : { seconds };
    shown = { min: until - seconds, max: until }; // so that quick clicks add up
    choice.value = "";
    load();
  }

  /** A button that moves the two ends by so many times the span. A view that ends now goes on doing so. */
  function step(label, sign, left, right) {
    const onclick = () => {
      if (!shown) return;
      const span = shown.max - shown.min;
      const [first, last] = !view.until && left === -right ? [2 * left, 0] : [left, right];
      zoomTo(shown.min + first * span, shown.max + last * span);
    };
    return el("button", { onclick, title: label, "aria-label": label }, sign);
  }

  function choose() {
    view = { seconds: Number(choice.value) };
    load();
  }

  const choice = el(
    "select",
    { "aria-label": "Span of the trends", onchange: choose },
    spans.map((span) => el("option", { value: span }, `Last ${formatSpan(span)}`)),
    el("option", { value: "", hidden: true }, "Zoomed"),
  );
  const earlier = step("Earlier", "‹", -0.5, -0.5);
  const later = step("Later", "›", 0.5, 0.5);
  const zooms = [step("Zoom out", "−", -0.5, 0.5), step("Zoom in", "+", 0.25, -0.25)];
  const hint = !layout.outputs.includes("history") && el("p.caption", prose("For more, switch on `history`."));
  const node = card("Trends", caption, hint, failure, plots);
  node.classList.add("trends");
  node.firstChild.append(el("div.controls", el("div.zoom", earlier, zooms, later), choice, csv));
  return live(node, (state) => {
    plots.hidden = !state.current;
    if (state.current && performance.now() >= due) load();
  });
}

/** Exactly, since `keep` may be 36 h. */
function formatSpan(seconds) {
  if (seconds > 86400 && seconds % 86400) return `${Math.floor(seconds / 3600)} h`;
  return seconds < 86400 && seconds % 3600 ? `${Math.floor(seconds / 60)} min` : formatDuration(seconds);
}

/** Where the record is shorter than the span, it gets the whole width. */
function startOfRecord({ series, until }) {
  const firsts = Object.values(series).map((pairs) => pairs.find(([, value]) => value !== null)?.[0] ?? until);
  return Math.min(until - SHORTEST_SHOWN, ...firsts);
}

function draw(plots, device, answer, shown, onZoom) {
  const points = device.points.filter((point) => point.key in answer.series);
  const groups = groupBy(points, (point) => point.unit ?? point.key).map(([, members]) => members);
  const keys = points.map((point) => point.key).join();
  if (plots.dataset.keys !== keys) {
    plots.dataset.keys = keys;
    plots.replaceChildren(...groups.map(() => el("figure")));
  }
  groups.forEach((members, index) => drawPlot(plots.children[index], members, answer, shown, onZoom));
}
