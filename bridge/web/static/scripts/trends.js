// An instrument's trends: a plot for each unit, over a span of the user's choice.

import { fetchTrends, Refusal } from "./client.js";
import { card, el, groupBy, live, prose, setText } from "./dom.js";
import { formatDuration, sentence } from "./format.js";
import { drawPlot } from "./plot.js";

const SHORTEST_REFRESH_MS = 2000;
const REFRESHES_PER_SPAN = 450;

export function trends(device, layout) {
  const plots = el("div.plots");
  const failure = el("p.notice.problem");
  let [seconds] = layout.trend_spans;
  let due = 0;

  async function load() {
    const asked = seconds;
    due = Infinity;
    const answer = await fetchTrends(device, asked).catch((error) => error);
    if (asked !== seconds) return;
    const failed = answer instanceof Error;
    due = performance.now() + Math.max(SHORTEST_REFRESH_MS, failed ? 0 : (asked * 1000) / REFRESHES_PER_SPAN);
    const cause = answer instanceof Refusal ? answer.message : "no answer from the bridge";
    setText(failure, failed ? `The trends are not up to date: ${sentence(cause)}` : "");
    if (!failed) draw(plots, device, answer);
  }

  function choose(event) {
    seconds = Number(event.target.value);
    load();
  }

  const spans = layout.trend_spans.map((span) => el("option", { value: span }, `Last ${formatDuration(span)}`));
  const node = card("Trends", failure, plots);
  node.firstChild.append(
    spans.length > 1
      ? el("select", { "aria-label": "Span of the trends", onchange: choose }, spans)
      : el("span.caption", `Last ${formatDuration(seconds)}. `, prose("For more, switch on `history`.")),
  );
  return live(node, (state) => {
    plots.hidden = !state.current;
    if (state.current && performance.now() >= due) load();
  });
}

function draw(plots, device, answer) {
  const points = device.points.filter((point) => point.key in answer.series);
  const groups = groupBy(points, (point) => point.unit ?? point.key).map(([, members]) => members);
  const keys = points.map((point) => point.key).join();
  if (plots.dataset.keys !== keys) {
    plots.dataset.keys = keys;
    plots.replaceChildren(...groups.map(() => el("figure")));
  }
  groups.forEach((members, index) => drawPlot(plots.children[index], members, answer));
}
