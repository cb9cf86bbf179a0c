// Draws the view that the address names, whenever the address changes.

import { button, byId, fill, html } from "./dom.js";
import { disputesView } from "./disputes.js";
import { setUpEditor } from "./editor.js";
import { failure } from "./messages.js";
import { setUpForm, showInForm, unsentChanges } from "./form.js";
import { moveOn, placeNow, remember, returnTo, revealViews, skipToAnswer } from "./place.js";
import { repairsView } from "./repairs.js";
import { sparqlView } from "./results.js";
import { scopeView } from "./scope.js";
import { ask } from "./server.js";
import { sourcesView, sourceView } from "./sources.js";
import { current, differences, linkTo } from "./state.js";
import { timelineView } from "./timeline.js";
import { verdictView } from "./verdict.js";

const VIEWS = new Map([
  ["verdict", { title: "Verdict", draw: verdictView }],
  ["disputes", { title: "Disputes", draw: disputesView }],
  ["sources", { title: "Sources", draw: sourcesView }],
  ["source", { title: "Source", draw: sourceView, tab: "sources" }],
  ["timeline", { title: "Timeline", draw: timelineView }],
  ["scope", { title: "Scope", draw: scopeView }],
  ["repairs", { title: "Repairs", draw: repairsView }],
  ["sparql", { title: "SPARQL", draw: sparqlView }],
]);
let overview = null;
let request = null;
let drawn = null;
let typedInView = null;

function showTabs(shown) {
  const { title: shownTitle, tab = shown } = VIEWS.get(shown);
  const link = ([view, { title }]) => html("a", {
    id: `tab-${view}`, "aria-current": view === tab && "page",
    ...linkTo({ view, page: null, most: null, party: null, find: null, sort: null }, unsentChanges),
  }, title);
  fill(byId("views"), [...VIEWS].filter(([, view]) => !view.tab).map(link));
  document.title = `${shownTitle} · rdfctx explorer`;
}

function setBusy(isBusy) {
  byId("view").setAttribute("aria-busy", isBusy);
  fill(byId("status"), isBusy && "Working…");
}

async function draw(name, state, changes, signal) {
  const shown = showInForm(state, signal);
  const loaded = overview ?? ask("overview", {}, signal).then((reply) => {
    setUpEditor(reply);
    return setUpForm((overview = reply));
  });
  await Promise.all([shown, loaded]);
  return VIEWS.get(name).draw(state, { overview, changes, signal });
}

/** What was typed into a field of the view during the request goes into the field that replaces it. */
function replaceView(content) {
  const typed = typedInView?.isConnected && typedInView;
  fill(byId("view"), content);
  if (typed && byId(typed.id)) byId(typed.id).replaceWith(typed);
}

async function render(event) {
  if (drawn !== null && byId("view").getAttribute("aria-busy") === "false") remember(drawn);
  request?.abort();
  const { signal } = (request = new AbortController());
  const [state, atStart] = [current(), placeNow()];
  const changes = differences(state, new URLSearchParams(drawn ?? ""));
  const name = VIEWS.has(state.get("view")) ? state.get("view") : "verdict";
  typedInView = null;
  showTabs(name);
  setBusy(true);
  const content = await draw(name, state, changes, signal).catch((error) => [failure(error), button("Try again", render)]);
  if (signal.aborted) return;
  const before = document.activeElement === document.body ? atStart : placeNow();
  replaceView(content);
  if (drawn === null) {
    if (location.search) revealViews();
  } else if (!(event.type === "popstate" && returnTo(location.search))) {
    moveOn(changes, before);
  }
  drawn = location.search;
  setBusy(false);
}

byId("view").addEventListener("input", ({ target }) => { typedInView = target; });
byId("skip").addEventListener("click", skipToAnswer);
addEventListener("popstate", render);
addEventListener("statechange", render);
render();
