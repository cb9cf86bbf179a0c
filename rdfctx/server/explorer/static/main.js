// Draws the view that the address names, whenever the address changes.

import { button, byId, fill, html } from "./dom.js";
import { disputesView } from "./disputes.js";
import { failure } from "./messages.js";
import { revealViews, setUpForm, showInForm } from "./form.js";
import { repairsView } from "./repairs.js";
import { scopeView } from "./scope.js";
import { ask } from "./server.js";
import { sourcesView } from "./sources.js";
import { sparqlView } from "./sparql.js";
import { current, linkTo } from "./state.js";
import { timelineView } from "./timeline.js";
import { verdictView } from "./verdict.js";

const VIEWS = new Map([
  ["verdict", { title: "Verdict", draw: verdictView }],
  ["disputes", { title: "Disputes", draw: disputesView }],
  ["sources", { title: "Sources", draw: sourcesView }],
  ["timeline", { title: "Timeline", draw: timelineView }],
  ["scope", { title: "Scope", draw: scopeView }],
  ["repairs", { title: "Repairs", draw: repairsView }],
  ["sparql", { title: "SPARQL", draw: sparqlView }],
]);
let overview = null;
let request = null;

function showTabs(shown) {
  fill(byId("views"), [...VIEWS].map(([view, { title }]) =>
    html("a", { id: `tab-${view}`, "aria-current": view === shown && "page", ...linkTo({ view, page: null, party: null }) }, title)));
  document.title = `${VIEWS.get(shown).title} · rdfctx explorer`;
}

function setBusy(isBusy) {
  byId("view").setAttribute("aria-busy", isBusy);
  fill(byId("status"), isBusy && "Working…");
}

async function draw(name, state, signal) {
  if (!overview) setUpForm((overview = await ask("overview", {}, signal)));
  await showInForm(state, signal);
  return VIEWS.get(name).draw(state, { overview, signal });
}

async function render() {
  request?.abort();
  const { signal } = (request = new AbortController());
  const [state, focused] = [current(), document.activeElement];
  const name = VIEWS.has(state.get("view")) ? state.get("view") : "verdict";
  showTabs(name);
  setBusy(true);
  const content = await draw(name, state, signal).catch((error) => [failure(error), button("Try again", render)]);
  if (signal.aborted) return;
  fill(byId("view"), content);
  setBusy(false);
  // Redrawing removes the control that was used, and a keyboard must not lose its place.
  if (!focused.isConnected && document.activeElement === document.body) {
    const same = byId(focused.id);
    (same && !same.disabled ? same : byId("view")).focus({ preventScroll: true });
  }
}

addEventListener("popstate", render);
addEventListener("statechange", render);
render().then(() => location.search && revealViews());
