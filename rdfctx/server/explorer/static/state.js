// All state is in the address bar, so that any view can be shared, and Back undoes a step.

export const FIELDS = ["subject", "relation", "value"];
export const CONTEXT = ["from", "to", "source", "in"];
// What only makes sense for the claim and context that it was chosen in.
export const DEPENDENT = { page: null, pick: null, group: null, clusters: null, threshold: null, party: null };
export const NO_CLAIM = { ...DEPENDENT, claim: null, answer: null, subject: null, relation: null, value: null };

export const current = () => new URLSearchParams(location.search);
export const hasClaim = (state) => ["claim", ...FIELDS].some((name) => state.get(name));
export const contextOf = (state) => Object.fromEntries(CONTEXT.map((name) => [name, state.getAll(name)]));

export function changed(state, changes) {
  const next = new URLSearchParams(state);
  for (const [name, values] of Object.entries(changes)) {
    next.delete(name);
    for (const value of [values].flat()) if (value != null && value !== "") next.append(name, value);
  }
  return next;
}

export const address = (changes) => `?${changed(current(), changes)}`;

export function go(changes) {
  const next = address(changes);
  if (next !== location.search) history.pushState(null, "", next);
  dispatchEvent(new Event("statechange"));
}

/** The attributes of a link that changes the state in place, and still opens in a new tab. */
export function linkTo(changes) {
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(changes);
  };
  return { href: address(changes), onclick };
}

export function examining(fact) {
  const fields = Object.fromEntries(FIELDS.map((name, n) => [name, fact[n].variable ? null : fact[n].id]));
  // A list of disputes or sources leads to the verdict. The other views stay, for the new claim.
  const view = ["disputes", "sources"].includes(current().get("view")) ? { view: null } : {};
  return { ...NO_CLAIM, ...fields, ...view };
}
