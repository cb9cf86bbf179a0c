// Whether the claim holds, its confidence and probability, and its proof tree.

import { claimView } from "./claim-view.js";
import { hint, html, joined } from "./dom.js";
import { notes } from "./messages.js";
import { chance, context, fact, factLink, percent } from "./terms.js";

const DEEPEST_INDENT = 12;

const card = (id, title, value, meaning, kind = "") =>
  html("div", { class: `card ${kind}` }, html("dt", {}, title), html("dd", { id }, value), html("dd", { class: "hint" }, meaning));

function line(step) {
  const where = joined(step.contexts.map(context), "; or ");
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
      step.fact ? factLink(step) : "a contradiction", " ",
      where.length > 0 && [!step.holds && html("span", { class: "context" }, "holds only "), where],
      html("div", { class: "hint" }, joined(reasons, " · "))));
}

function proofTree({ steps, total }) {
  const lists = [html("ul", { class: "proof" })];
  for (const step of steps) {
    lists.length = step.depth + 1;
    const premises = html("ul", { class: step.depth >= DEEPEST_INDENT && "flat" });
    lists[step.depth].append(html("li", {}, line(step), premises));
    lists.push(premises);
  }
  const cut = total > steps.length ? [`only the first ${steps.length} of this proof's ${total} steps are shown`] : [];
  return [notes(cut), lists[0]];
}

export const verdictView = claimView("verdict", ({ holds, confidence, chance: own, proofs }) => [
  html("dl", { class: "cards" },
    holds
      ? card("holds", "Verdict", "✓ Holds", "At some point in this time, going by these sources.", "holds")
      : card("holds", "Verdict", "✗ Does not hold", "The data does not back it here. That does not make it false.", "fails"),
    card("confidence", "Confidence", confidence === null ? "unknown" : percent(confidence),
      "The weighted share of the periods and sets of sources in which it holds."),
    card("probability", "Probability", chance(own), "The chance that it holds, given how certain each statement is.")),
  html("h3", {}, holds ? "Why it holds" : "What is missing"),
  hint(holds && "One proof for each time and source that backs it; there may be more. ", "Each fact rests on those indented below it. Choose one to examine it."),
  proofs.map(proofTree),
]);
