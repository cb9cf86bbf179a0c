// The server's warnings and errors, as sentences for people who have no command line.

import { html } from "./dom.js";

// Several warnings in a response's headers arrive joined by commas.
const REWORDED = [
  [/; --pool-sources \(pool_sources=True\) lets the sources combine what they know(, )?/, ". "],
  [/; `rdfctx check` or contradictions\(\) shows where(, )?/, "; the Repairs view shows what survives. "],
  [/(?<=\. )the data contradicts/, "The data contradicts"],
  [/^the context of the parameters from, to and at is wrong/, "the time is wrong"],
];

function sentence(message) {
  const text = REWORDED.reduce((own, [pattern, plain]) => own.replace(pattern, plain), message).trim();
  return text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
}

export const notes = (texts) => texts.map((text) => html("p", { class: "note" }, sentence(text)));

export function failure(error) {
  const place = error.line ? `Line ${error.line}${error.column ? `, column ${error.column}` : ""}: ` : "";
  return html("p", { class: "error", role: "alert" }, place ? place + error.message : sentence(error.message));
}
