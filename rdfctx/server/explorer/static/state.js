// All state is in the address bar, so that any view can be shared, and Back undoes a step.

export const FIELDS = ["subject", "relation", "value"];
export const TIME = ["at", "from", "to"];
export const CONTEXT = [...TIME, "source", "in", "known-at"];
// What only makes sense for the claim and context that it was chosen in.
export const DEPENDENT = { page: null, most: null, pick: null, compare: null, group: null, clusters: null, threshold: null };
export const NO_CLAIM = { ...DEPENDENT, party: null, claim: null, answer: null, subject: null, relation: null, value: null };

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

/** The names of the parameters in which two states differ. */
export const differences = (one, other) =>
  [...new Set([...one.keys(), ...other.keys()])].filter((name) => String(one.getAll(name)) !== String(other.getAll(name)));

export const address = (changes) => `?${changed(current(), changes)}`;

export function go(changes) {
  const next = address(changes);
  if (next !== location.search) history.pushState(null, "", next);
  dispatchEvent(new Event("statechange"));
}

/** The attributes of a link that changes the state in place, and still opens in a new tab. `unsent` gives more changes at the click. */
export function linkTo(changes, unsent = () => ({})) {
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go({ ...unsent(), ...changes });
  };
  return { href: address(changes), onclick };
}

/** The changes that put a period in place of the time. */
export const during = ({ from, to }) => (from && from === to ? { at: from, from: null, to: null } : { at: null, from, to });

export const recordOf = (source) => ({ ...DEPENDENT, view: "source", party: source.id });

export function examining(fact) {
  const fields = Object.fromEntries(FIELDS.map((name, n) => [name, fact[n].variable ? null : fact[n].id]));
  // A list of disputes, sources or rows leads to the verdict. The other views stay, for the new claim.
  const view = ["disputes", "sources", "source", "sparql"].includes(current().get("view")) ? { view: null } : {};
  return { ...NO_CLAIM, ...fields, ...view };
}
