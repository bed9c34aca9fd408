// The instruments at a glance, a page of them at a time, and the bridge's connections.

import { connections } from "./connections.js";
import { el, live, liveText, prose, refresh, shownWhen } from "./dom.js";
import { count, dotted, sentence, unitName } from "./format.js";
import { deviceBadge, measurements, offlineReason } from "./readings.js";
import { ADDING, currentRoute, linkTo, linkToOverview, linkToSetup } from "./routes.js";

const SEARCH_FROM = 6; // instruments
const LONGEST_SEARCH = 200;

export function overview(layout, route) {
  const summary = liveText(el("p.muted"), ({ current, answer: { counts } }) =>
    current && counts.devices ? `${counts.online} of ${count(counts.devices, "instrument")} online` : "",
  );
  const add = el("a.button", { href: ADDING }, "Add an instrument");
  const hasAny = (state) => state.answer.counts.devices > 0;
  return el(
    "div.view",
    el("header.heading", el("h1", "Overview"), summary, layout.setup && shownWhen(add, hasAny)),
    notRunning(layout),
    shownWhen(welcome(layout), (state) => !hasAny(state)),
    searchField(route),
    pager(),
    shownWhen(instruments(), (state) => state.layout.devices.length),
    shownWhen(el("div", pager()), (state) => state.answer.counts.pages > 1),
    el("div.connections", connections(layout)),
  );
}

function welcome(layout) {
  const steps = "Plug in its adapter, then choose the port, scan it, and see live values before anything is saved.";
  const way = layout.setup
    ? [el("p", steps), el("a.button.primary", { href: ADDING }, "Add your first instrument")]
    : el("p", prose("Adding one from this page needs `web.setup`, and a login that may write."));
  return el("section.card.welcome", el("h2", "No instruments yet"), way);
}

function notRunning({ file_failure, left_out, setup }) {
  const entry = (device) =>
    el(
      "p.notice.problem",
      prose(`${device.name} does not run: ${sentence(device.reason)} `),
      setup && el("a", { href: linkToSetup(device) }, "Change or remove it"),
    );
  const failure = file_failure && `The instruments that were added here do not run: ${sentence(file_failure)}`;
  return [failure && el("p.notice.problem", prose(failure)), ...left_out.map(entry)];
}

function searchField(route) {
  const field = el("input", {
    type: "search",
    value: route.search,
    maxLength: LONGEST_SEARCH,
    placeholder: "Search by name, model, port or state",
    "aria-label": "Search the instruments",
    oninput: () => location.replace(linkToOverview({ search: field.value })),
  });
  return live(field, (state) => {
    field.hidden = state.answer.counts.devices < SEARCH_FROM && !field.value;
    if (field !== document.activeElement) field.value = currentRoute().search ?? "";
  });
}

/** Draws its cards itself, so that the search field outlasts a change among them. */
function instruments() {
  const list = el("div.instruments");
  let drawn;
  return live(list, (state) => {
    const wanted = JSON.stringify(state.layout.devices);
    if (wanted === drawn) return;
    drawn = wanted;
    list.replaceChildren(...state.layout.devices.map(instrument));
    refresh(list, state);
  });
}

function instrument(device) {
  // On a large site, the blanks of offline instruments would push the others out of sight.
  const hasRoom = (state) => state.answer.counts.pages === 1 || state.device(device)?.online !== false;
  return el(
    "section.card",
    { "data-device": device.name },
    el("header", el("h2", el("a", { href: linkTo(device) }, device.label)), deviceBadge(device)),
    el("p.caption", dotted(device.model, device.port, unitName(device))),
    offlineReason(device),
    shownWhen(el("div.readings", measurements(device)), hasRoom),
  );
}

function pager() {
  const turn = (word, step) => {
    const link = el("a.button", word);
    return live(link, ({ answer: { counts } }) => {
      const page = counts.page + step;
      link.href = linkToOverview({ search: currentRoute().search, page });
      link.style.visibility = page >= 1 && page <= counts.pages ? "" : "hidden";
    });
  };
  const place = liveText(el("p.muted"), ({ answer: { counts } }) =>
    counts.matching ? `Page ${counts.page} of ${counts.pages}, offline ones first` : "No instrument matches.",
  );
  const node = el("nav.pager", { "aria-label": "Pages" }, turn("Previous", -1), place, turn("Next", 1));
  return shownWhen(node, ({ answer: { counts } }) => counts.pages > 1 || (counts.devices && !counts.matching));
}
