// Asks the bridge for its state once a second, and keeps the view of the current route up to date.

import { fetchState, Refusal } from "./client.js";
import { deviceView } from "./device.js";
import { refresh, setText } from "./dom.js";
import { dotted, formatClock } from "./format.js";
import { overview } from "./overview.js";
import { currentRoute } from "./routes.js";
import { isEditing } from "./settings.js";
import { setupView } from "./setup/view.js";
import { State } from "./state.js";

const REFRESH_EVERY_MS = 1000;
const VIEWS = { overview, device: deviceView, setup: setupView };

const main = document.querySelector("main");
const banner = document.querySelector("#banner");

let layout = null; // what the bridge has: it comes only when its revision changes
let revision = "";
let built = null; // what the view was built from
let shownPage = null;
let state = null;
let answeredAt = null;
let following = 0;

/** Each call ends the one before it. */
async function follow() {
  const turn = ++following;
  const route = currentRoute();
  do {
    const answer = await fetchState({ ...route, revision }).catch((error) => error);
    if (turn !== following) return;
    if (answer instanceof Error) showSilence(answer);
    else show(answer, route);
    await new Promise((resolve) => setTimeout(resolve, REFRESH_EVERY_MS));
  } while (turn === following && !document.hidden);
  if (turn === following) blankValues(); // or they would pass for live ones when the page is next seen
}

function show(answer, route) {
  if (layout && answer.layout && answer.layout.version !== layout.version) location.reload();
  layout = answer.layout ?? layout;
  revision = answer.revision;
  state = new State(answer, layout);
  answeredAt = Date.now();
  const wanted = { place: JSON.stringify([route.view, route.device, route.tab]), layout: builtFrom(route) };
  const moved = wanted.place !== built?.place;
  if (moved || (wanted.layout !== built.layout && !isEditing())) {
    build(route);
    if (moved && built) (main.querySelector("[aria-current=page]") ?? main).focus({ preventScroll: true });
    built = wanted;
  }
  if (moved || route.page !== shownPage) scrollTo(0, 0);
  shownPage = route.page;
  setText(banner, answer.problems.length ? `The bridge is unhealthy: ${answer.problems.join("; ")}. See its log.` : "");
  refresh(main, state);
}

/** The overview follows its devices itself, and a form must outlast them. */
function builtFrom(route) {
  if (route.view === "setup") return layout.setup;
  return JSON.stringify(route.view === "overview" ? { ...layout, devices: null } : layout);
}

function build(route) {
  main.replaceChildren(VIEWS[route.view](layout, route));
  const name = layout.name === "pointbridge" ? "" : layout.name;
  document.title = dotted(route.view !== "overview" && main.querySelector("h1").textContent, name, "pointbridge");
  setText(document.querySelector("#about"), dotted(name, `version ${layout.version}`));
}

function showSilence(error) {
  const since = answeredAt ? ` since ${formatClock(answeredAt)}` : "";
  const cause = error instanceof Refusal ? ` (${error.message})` : "";
  setText(banner, `No answer from the bridge${since}${cause}. Values are hidden until it answers again.`);
  blankValues();
}

function blankValues() {
  if (state) refresh(main, state.outdated());
}

addEventListener("hashchange", follow);
document.addEventListener("visibilitychange", () => document.hidden || follow());
follow();
