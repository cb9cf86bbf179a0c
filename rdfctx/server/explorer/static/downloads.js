// Saves a query's result as a file.

import { html } from "./dom.js";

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

export function asCsv({ head, results }) {
  const rows = results.bindings.map((row) => head.vars.map((name) => (Object.hasOwn(row, name) ? termText(row[name]) : "")));
  return [head.vars, ...rows].map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join("");
}

export function save(extension, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  html("a", { href, download: `result.${extension}` }).click();
  // The browser reads it only after the click has returned.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
