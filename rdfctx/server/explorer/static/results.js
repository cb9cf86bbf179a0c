// Runs a query at /sparql, and shows its result a page at a time.

import { button, counted, empty, fill, html, pager, table } from "./dom.js";
import { failure, notes } from "./messages.js";
import { asCsv, save, termText } from "./downloads.js";
import { ask, post } from "./server.js";
import { term } from "./terms.js";

const PAGE_SIZE = 50;
const MOST_LINES = 300;

function warnings({ headers }) {
  const [warned, incomplete] = ["Rdfctx-Warning", "Rdfctx-Incomplete"].map((name) =>
    headers.get(name)?.replace(/(%[89A-F][0-9A-F])+/g, (bytes) => new TextDecoder().decode(
      Uint8Array.from(bytes.slice(1).split("%"), (hex) => parseInt(hex, 16)))));
  return notes([incomplete && `this result may be incomplete: ${incomplete}`, warned !== incomplete && warned].filter(Boolean));
}

async function rowsPage({ head, results }, page, turnTo) {
  const rows = results.bindings.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
  const iris = new Set(rows.flatMap(Object.values).filter(({ type }) => type === "uri").map(({ value }) => value));
  const labels = new Map(Object.entries(await ask("labels", [...iris].map((iri) => ["iri", iri]))));
  const cell = (value) => term((value.type === "uri" && labels.get(value.value)) || { id: value.datatype ?? value["xml:lang"], label: termText(value) });
  return [
    table(head.vars, rows.map((row) => head.vars.map((name) => Object.hasOwn(row, name) && cell(row[name])))),
    pager({ total: results.bindings.length, page, size: PAGE_SIZE }, turnTo),
  ];
}

async function rowsOf(result) {
  if (!result.results.bindings.length) return empty("No rows match, in this time and by these sources.");
  const holder = html("div");
  const turnTo = async (page) => {
    const focused = document.activeElement.id;
    fill(holder, await rowsPage(result, page, turnTo).catch(failure));
    [...holder.querySelectorAll("button:enabled")].find((control, n, all) => ["next", "previous"].includes(focused) && (control.id === focused || all.length === 1))?.focus();
  };
  await turnTo(0);
  return holder;
}

function graphText(text) {
  const lines = text.trimEnd().split("\n");
  const cut = lines.length > MOST_LINES ? [`these are the first ${MOST_LINES} of ${counted(lines.length, "line")}; the download has all`] : [];
  return [notes(cut), html("pre", { class: "scrolls", tabindex: 0 }, lines.slice(0, MOST_LINES).join("\n"))];
}

export async function resultOf(parameters, signal) {
  const response = await post("sparql", parameters, "application/sparql-results+json, text/turtle", signal);
  const text = await response.text();
  const downloads = html("div", { class: "row" });
  const offer = (name, extension, content) => button(`Download ${name}`, async () => {
    try {
      save(extension, await content());
    } catch (error) {
      downloads.after(failure(error));
    }
  });
  const fetched = (type) => async () => (await post("sparql", parameters, type)).blob();
  if (response.headers.get("Content-Type").startsWith("text/turtle")) {
    fill(downloads, offer("Turtle", "ttl", () => text), offer("N-Triples", "nt", fetched("application/n-triples")));
    return [warnings(response), downloads, graphText(text)];
  }
  const result = JSON.parse(text);
  fill(downloads,
    html("strong", { id: "summary" }, result.results ? counted(result.results.bindings.length, "row") : result.boolean ? "✓ Yes" : "✗ No"),
    result.results && offer("CSV", "csv", () => asCsv(result)),
    offer("JSON", "json", () => text),
    offer("XML", "xml", fetched("application/sparql-results+xml")));
  return [warnings(response), downloads, result.results && await rowsOf(result)];
}
