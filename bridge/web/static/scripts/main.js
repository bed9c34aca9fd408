// Asks the bridge for its state once a second, and keeps the view of the current route up to date.

import { fetchState, Refusal } from "./client.js";
import { deviceView } from "./device.js";
import { refresh, setText } from "./dom.js";
import { dotted, formatClock } from "./format.js";
import { overview } from "./overview.js";
import { currentRoute } from "./routes.js";
import { isEditing } from "./settings.js";
import { State } from "./state.js";

const REFRESH_EVERY_MS = 1000;

const main = document.querySelector("main");
const banner = document.querySelector("#banner");

let layout = null; // what the bridge has: it comes only when its revision changes
let revision = "";
let built = null; // what the view was built from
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
  state = new State(answer);
  answeredAt = Date.now();
  const wanted = { route: JSON.stringify(route), layout: JSON.stringify(layout) };
  const moved = wanted.route !== built?.route;
  if (moved || (wanted.layout !== built.layout && !isEditing())) {
    build(route);
    if (moved && built) (main.querySelector("[aria-current=page]") ?? main).focus({ preventScroll: true });
    if (moved) scrollTo(0, 0);
    built = wanted;
  }
  setText(banner, answer.problems.length ? `The bridge is unhealthy: ${answer.problems.join("; ")}. See its log.` : "");
  refresh(main, state);
}

function build(route) {
  main.replaceChildren(route.device ? deviceView(layout, route) : overview(layout));
  const name = layout.name === "pointbridge" ? "" : layout.name;
  document.title = dotted(route.device && main.querySelector("h1").textContent, name, "pointbridge");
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
