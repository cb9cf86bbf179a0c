// The result of the query in the address: a plot, a table a page at a time, and downloads.

import { counted, empty, html, table } from "./dom.js";
import { asCsv, downloadButton, termText } from "./downloads.js";
import { pointedAt } from "./editor.js";
import { paged } from "./lists.js";
import { notes } from "./messages.js";
import { seriesPlot } from "./series.js";
import { ask, fetchFile } from "./server.js";
import { changed, contextOf } from "./state.js";
import { context, term } from "./terms.js";

const PAGE_SIZE = 50;
const MOST_LINES = 300;
let lastReply = null;

async function rowsPage({ head, results: { bindings } }, asked, signal) {
  if (!bindings.length) return empty("No rows match, in this time and by these sources.");
  const page = Math.min(Math.max(0, Math.trunc(asked) || 0), Math.ceil(bindings.length / PAGE_SIZE) - 1);
  const rows = bindings.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
  const iris = new Set(rows.flatMap(Object.values).filter(({ type }) => type === "uri").map(({ value }) => value));
  const labels = new Map(Object.entries((await ask("labels", changed("", { iri: [...iris] }), signal)).iri));
  const cell = (value) => term((value.type === "uri" && labels.get(value.value))
    || { id: value.datatype ?? value["xml:lang"], label: termText(value), kind: "literal" });
  return paged({ total: bindings.length, page, size: PAGE_SIZE },
    table(head.vars, rows.map((row) => head.vars.map((name) => Object.hasOwn(row, name) && cell(row[name])))));
}

function graphText(text) {
  const lines = text.trimEnd().split("\n");
  const parts = [lines.slice(0, MOST_LINES), lines.slice(MOST_LINES)].filter((part) => part.length);
  const blocks = parts.map((part) => html("pre", { class: "scrolls", tabindex: 0 }, part.join("\n")));
  return [blocks[0], blocks[1] && html("details", {}, html("summary", {}, `and ${counted(parts[1].length, "more line")}`), blocks[1])];
}

async function resultOf(reply, parameters, page, signal) {
  const offer = (name, extension, content) => downloadButton(`Download ${name}`, `result.${extension}`, content);
  const fetched = (type) => () => fetchFile("download", parameters, type);
  const heading = [html("p", { class: "asked" }, context(reply.context)), notes([...reply.hints, ...reply.notes])];
  if (reply.kind === "graph") {
    const offers = [offer("Turtle", "ttl", () => reply.text), offer("N-Triples", "nt", fetched("application/n-triples"))];
    return [heading, html("div", { class: "row" }, offers), graphText(reply.text)];
  }
  const result = JSON.parse(reply.text);
  const downloads = html("div", { class: "row" },
    html("strong", { id: "summary" }, result.results ? counted(result.results.bindings.length, "row") : result.boolean ? "✓ Yes" : "✗ No"),
    result.results && offer("CSV", "csv", () => asCsv(result)),
    offer("JSON", "json", () => reply.text),
    offer("XML", "xml", fetched("application/sparql-results+xml")));
  return [heading, reply.series.length > 0 && seriesPlot(reply.series), downloads, result.results && await rowsPage(result, page, signal)];
}

export async function sparqlView(state, { changes, signal }) {
  const query = state.get("query") ?? "";
  if (!query.trim()) return empty("Choose an example, or write a query and run it.");
  const parameters = changed("", { query, by: state.getAll("by"), ...contextOf(state) });
  try {
    // The pages of a table are those of one result.
    if (String(changes) !== "page" || !lastReply) {
      lastReply = null;
      lastReply = await ask("query", parameters, signal);
    }
    return html("section", { id: "result" }, await resultOf(lastReply, parameters, state.get("page"), signal));
  } catch (error) {
    return html("section", { id: "result" }, pointedAt(error, query));
  }
}
