// One plot, drawn by uPlot: for each point a line of its means, in a band from its minima to its maxima.
// Lines differ in their dashes as well as in colour.

import { el } from "./dom.js";
import { formatClock, formatDay, formatMoment, formatNumber, formatValue } from "./format.js";

const HEIGHT = 200;
const DASHES = [[], [8, 4], [2, 3], [12, 3, 2, 3], [5, 5]];
const NARROWEST_SELECTION = 8;
const DAY = 86400;

const plots = new WeakMap();

/** Shows the times from `min` to `max`. Dragging over a part of them calls `onZoom` with its ends. */
export function drawPlot(figure, points, { series, bands }, { min, max }, onZoom) {
  if (!figure.isConnected) return;
  if (!plots.has(figure)) plots.set(figure, createPlot(figure, points, onZoom));
  const transposed = (rows, width) => Array.from({ length: width }, (_, index) => rows.map((row) => row[index]));
  const table = ({ key }) => [...transposed(series[key], 2), ...transposed(bands[key], 3)];
  const [times, ...columns] = uPlot.join(points.map(table));
  const plot = plots.get(figure);
  plot.qualities = columns.filter((_, index) => index % 4 === 3);
  plot.batch(() => {
    plot.setData([times, ...columns.filter((_, index) => index % 4 !== 3)]);
    plot.setScale("x", { min, max });
  });
}

function createPlot(figure, points, onZoom) {
  const colour = (name) => () => getComputedStyle(figure).getPropertyValue(name);
  const axis = {
    stroke: colour("--muted"),
    font: `12px ${getComputedStyle(figure).fontFamily}`,
    grid: { stroke: colour("--rule"), width: 1 },
    ticks: { show: false },
  };
  const hue = (index) => colour(`--series-${index % DASHES.length}`);
  const faint = (index, alpha) => () => hue(index)() + alpha;
  // The band's outline shows a peak that is too narrow to be filled.
  const edge = (index) => ({ class: "edge", stroke: faint(index, "70"), width: 1, points: loneOnes(hue(index)) });
  const line = (point, index) => ({
    label: point.label,
    stroke: hue(index),
    dash: DASHES[index % DASHES.length].map((length) => length * devicePixelRatio),
    width: 1.75,
    points: loneOnes(hue(index)),
    value: (plot, _, place, at) => describe(point, plot.data.slice(place, place + 3), plot.qualities?.[index], at),
  });
  const zoom = (plot) => {
    const { left, width } = plot.select;
    plot.setSelect({ width: 0, height: 0 }, false);
    if (width >= NARROWEST_SELECTION) onZoom(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
  };
  const options = {
    width: figure.clientWidth,
    height: HEIGHT,
    cursor: { y: false, drag: { setScale: false }, bind: { dblclick: () => null } },
    hooks: { setSelect: [zoom], setSeries: [hideBandWithLine] },
    legend: { markers: { dash: (_, index) => ["solid", "dashed", "dotted", "double"][((index - 1) / 3) % 4] } },
    axes: [
      { ...axis, space: 90, size: 28, values: (_, ticks, __, ___, step) => ticks.map((tick) => timeLabel(tick, step)) },
      { ...axis, size: widthOfLabels, values: (_, ticks) => ticks.map((tick) => formatNumber(tick)) },
    ],
    series: [
      { label: " ", value: (_, time) => (time ? formatMoment(time * 1000) : "") },
      ...points.flatMap((point, index) => [line(point, index), edge(index), edge(index)]),
    ],
    bands: points.map((_, index) => ({ series: [3 * index + 3, 3 * index + 2], fill: faint(index, "30") })),
  };
  figure.append(el("figcaption", points[0].unit ?? points[0].label));
  const plot = new uPlot(options, options.series.map(() => []), figure);
  followFigure(plot, figure);
  return plot;
}

/** A value between two gaps makes no line, so it gets a dot. */
function loneOnes(fill) {
  const filter = (plot, place) => {
    const values = plot.data[place];
    return [...values.keys()].filter((at) => values[at] != null && values[at - 1] == null && values[at + 1] == null);
  };
  return { show: false, size: 4, width: 0, fill, filter };
}

function describe(point, columns, qualities, at) {
  const [mean, minimum, maximum] = columns.map((values) => values[at]);
  const shown = (value) => formatValue(point, value);
  const range = minimum !== maximum && `(${shown(minimum)} to ${shown(maximum)})`;
  const quality = qualities?.[at] !== "good" && qualities?.[at];
  return [typeof mean === "number" && shown(mean), range, quality].filter(Boolean).join(" ");
}

function hideBandWithLine(plot, place, { show }) {
  if (show !== undefined) for (const edge of [place + 1, place + 2]) plot.setSeries(edge, { show }, false);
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
