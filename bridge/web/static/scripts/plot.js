// One plot, drawn by uPlot. Lines differ in their dashes as well as in colour.

import { el } from "./dom.js";
import { formatClock, formatDay, formatMoment, formatNumber, formatValue } from "./format.js";

const HEIGHT = 200;
const DASHES = [[], [8, 4], [2, 3], [12, 3, 2, 3], [5, 5]];
const SHORTEST_SPAN = 60;
const DAY = 86400;

const plots = new WeakMap();

export function drawPlot(figure, points, { until, series }) {
  if (!figure.isConnected) return;
  if (!plots.has(figure)) plots.set(figure, createPlot(figure, points));
  const columns = (pairs) => [pairs.map(([time]) => time), pairs.map(([, value]) => value)];
  const data = uPlot.join(points.map((point) => columns(series[point.key])));
  // Where the record is shorter than the span, it gets the whole width.
  const first = data[0].find((_, index) => data.slice(1).some((values) => typeof values[index] === "number"));
  const plot = plots.get(figure);
  plot.batch(() => {
    plot.setData(data);
    plot.setScale("x", { min: Math.min(first ?? until, until - SHORTEST_SPAN), max: until });
  });
}

function createPlot(figure, points) {
  const colour = (name) => () => getComputedStyle(figure).getPropertyValue(name);
  const axis = {
    stroke: colour("--muted"),
    font: `12px ${getComputedStyle(figure).fontFamily}`,
    grid: { stroke: colour("--rule"), width: 1 },
    ticks: { show: false },
  };
  const line = (point, index) => ({
    label: point.label,
    stroke: colour(`--series-${index % DASHES.length}`),
    dash: DASHES[index % DASHES.length].map((length) => length * devicePixelRatio),
    width: 1.75,
    points: { size: 3, space: 24 }, // drawn only where they are sparse, since a lone one makes no line
    value: (_, value) => (typeof value === "number" ? formatValue(point, value) : ""),
  });
  const options = {
    width: figure.clientWidth,
    height: HEIGHT,
    cursor: { y: false, drag: { x: false } },
    legend: { markers: { dash: (_, index) => ["solid", "dashed", "dotted", "double"][(index - 1) % 4] } },
    axes: [
      { ...axis, space: 90, size: 28, values: (_, ticks, __, ___, step) => ticks.map((tick) => timeLabel(tick, step)) },
      { ...axis, size: widthOfLabels, values: (_, ticks) => ticks.map((tick) => formatNumber(tick)) },
    ],
    series: [{ label: " ", value: (_, time) => (time ? formatMoment(time * 1000) : "") }, ...points.map(line)],
  };
  figure.append(el("figcaption", points[0].unit ?? points[0].label));
  const plot = new uPlot(options, [[], ...points.map(() => [])], figure);
  followFigure(plot, figure);
  return plot;
}

function followFigure(plot, figure) {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  dark.onchange = () => plot.redraw();
  const observer = new ResizeObserver(() => {
    if (!figure.isConnected) {
      dark.onchange = null;
      observer.disconnect();
      plot.destroy();
    } else if (figure.clientWidth) {
      plot.setSize({ width: figure.clientWidth, height: HEIGHT });
    }
  });
  observer.observe(figure);
}

function timeLabel(time, step) {
  const clock = formatClock(time * 1000);
  if (step >= DAY || clock === "00:00:00") return formatDay(time * 1000);
  return step < 60 ? clock : clock.slice(0, 5);
}

function widthOfLabels(_, labels) {
  return 16 + 7 * Math.max(4, ...(labels ?? []).map((label) => label.length));
}
