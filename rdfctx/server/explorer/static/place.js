// Where the reader is on the page: the scroll position, the focus, and what is unfolded.

import { byId } from "./dom.js";
import { FIELDS } from "./state.js";

// A change of one of these shows something else, which is read from its top.
const SUBJECT = ["view", "party", "claim", "answer", ...FIELDS];
const places = new Map();
const all = (selector) => [...byId("view").querySelectorAll(selector)];
const controls = () => all("a, button, input, select, summary, [tabindex]");
const isOpen = (fold) => fold.open ?? fold.getAttribute("aria-expanded") === "true";
const folds = () => all(".fold, details");

history.scrollRestoration = "manual";

export function placeNow() {
  const focused = document.activeElement;
  return { scroll: scrollY, id: focused.id, position: controls().indexOf(focused), opened: folds().map(isOpen) };
}

export const remember = (address) => places.set(address, placeNow());

function focus(element) {
  (element && !element.disabled ? element : byId("view")).focus({ preventScroll: true });
}

function unfold({ opened }) {
  if (folds().length !== opened.length) return;
  for (const [n, fold] of folds().entries()) if (opened[n] && !isOpen(fold)) (fold.querySelector("summary") ?? fold).click();
}

/** After Back or Forward. False if the reader has not been at this address since the page was loaded. */
export function returnTo(address) {
  const place = places.get(address);
  if (!place) return false;
  unfold(place);
  focus(byId(place.id) ?? controls()[place.position]);
  scrollTo(0, place.scroll);
  return true;
}

/** On a narrow screen the form fills the window, and the answer is below it. */
export function revealViews() {
  byId("views").scrollIntoView({ block: matchMedia("(max-width: 50rem)").matches ? "start" : "nearest" });
}

export function skipToAnswer() {
  focus(byId("editor").hidden ? null : byId("query"));
  revealViews();
}

/** After a step forward that changed these parameters. Redrawing has removed the control that was used. */
export function moveOn(changes, before) {
  const hasLostFocus = document.activeElement === document.body;
  if (String(changes) === "page" && byId("next")) {
    const wanted = byId(before.id.startsWith("previous") ? "previous" : "next");
    if (hasLostFocus) focus(wanted.disabled ? wanted.parentElement.querySelector("button:enabled") : wanted);
    const { top } = wanted.getBoundingClientRect();
    if (top < 0 || top > innerHeight) scrollBy(0, top - 16);
  } else if (changes.some((name) => SUBJECT.includes(name))) {
    if (hasLostFocus) skipToAnswer();
  } else {
    if (String(changes) === "most") unfold(before);
    if (hasLostFocus && (before.id || before.position >= 0)) focus(byId(before.id) ?? controls()[before.position]);
  }
}
