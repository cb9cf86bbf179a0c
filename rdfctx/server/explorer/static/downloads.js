// Saves a result as a file.

import { button, html } from "./dom.js";
import { failure } from "./messages.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export function termText({ type, value }) {
  if (type === "triple") return `<<( ${[value.subject, value.predicate, value.object].map(termText).join(" ")} )>>`;
  return type === "bnode" ? `_:${value}` : value;
}

/** A spreadsheet would run a cell that starts like a formula, unless an apostrophe marks it as text. */
function csvCell(text) {
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  return `"${inert.replaceAll('"', '""')}"`;
}

/** Without the byte-order mark, Excel would take the file for its local code page. */
export function asCsv({ head, results }) {
  const rows = results.bindings.map((row) => head.vars.map((name) => (Object.hasOwn(row, name) ? termText(row[name]) : "")));
  return `\ufeff${[head.vars, ...rows].map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join("")}`;
}

function save(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  html("a", { href, download: name }).click();
  // The browser reads it only after the click has returned.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** `content()` gives the file's text or blob, or a promise of it. */
export function downloadButton(label, name, content) {
  const control = button(label, async () => {
    try {
      save(name, await content());
    } catch (error) {
      control.parentElement.after(failure(error));
    }
  });
  return control;
}
