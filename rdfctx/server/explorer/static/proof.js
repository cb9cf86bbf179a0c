// A proof as a tree, or what keeps a claim from having one.

import { html, joined } from "./dom.js";
import { more } from "./lists.js";
import { context, fact, factLink } from "./terms.js";

const DEEPEST_INDENT = 12;
const MOST_CONTEXTS = 6;

function line(step) {
  const where = step.contexts.items.map((region, n) => html("span", {}, n > 0 && html("span", { class: "context" }, "; or "), context(region)));
  const reasons = [
    step.rule && `${step.holds ? "follows by" : "would follow by"} ${step.isShipped ? `the ontology (rule ${step.rule})` : `the rule “${step.rule}”`}`,
    step.file && `stated in ${step.file}`,
    step.remark,
    step.seen && "shown above",
    ...step.absent.map((absent) => ["given that it is not known that ", fact(absent)]),
  ].filter(Boolean);
  return html("div", { class: `step ${step.holds ? "holds" : "fails"}` },
    html("span", { class: "mark", role: "img", "aria-label": step.holds ? "holds:" : "does not hold:" }, step.holds ? "✓" : "✗"),
    html("div", {},
      step.fact ? factLink(step.fact) : "a contradiction", " ",
      where.length > 0 && [!step.holds && html("span", { class: "context" }, "holds only "), where, " ", more(where, MOST_CONTEXTS, "context", step.contexts.total)],
      html("div", { class: "hint" }, joined(reasons, " · "))));
}

export function proofTree({ steps, total }) {
  const lists = [html("ul", { class: "proof" })];
  for (const step of steps) {
    lists.length = step.depth + 1;
    const premises = html("ul", { class: step.depth >= DEEPEST_INDENT && "flat" });
    lists[step.depth].append(html("li", {}, line(step), premises));
    lists.push(premises);
  }
  return [lists[0], more(steps, total, "step", total)];
}
