// The server's warnings and errors, in its own words.

import { html } from "./dom.js";

const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

export const notes = (texts) => texts.map((text) => html("p", { class: "note" }, sentence(text)));

export function failure(error) {
  const place = error.line ? `Line ${error.line}${error.column ? `, column ${error.column}` : ""}: ` : "";
  return html("p", { class: "error", role: "alert" }, place ? place + error.message : sentence(error.message));
}
