// The answer in plain words: supported, disputed or unsupported; when; who says so, and who says otherwise; why.

import { claimView } from "./claim-view.js";
import { brokenRules, reportList, sideTable, unratedHint } from "./disputes.js";
import { hint, html, joined } from "./dom.js";
import { proofTree } from "./proof.js";
import { linkTo } from "./state.js";
import { belief, chance, percent, periods } from "./terms.js";

const SURVIVAL = {
  all: "It holds however the contradictions are resolved (AR semantics).",
  some: "It holds if the contradictions are resolved one way, and not if another (brave, but not AR semantics).",
  none: "It fails however the contradictions are resolved.",
};

const banner = (kind, word, ...sentences) =>
  html("section", { class: `verdict ${kind}` }, html("strong", { id: "verdict" }, word), html("p", {}, joined(sentences.filter(Boolean), " ")));

function answer({ holds, times, opposition, chance: likelihood, together }, hasSources) {
  if (!holds) {
    const cause = together.length ? "No one source backs all that it needs, though together they do."
      : opposition ? "The data contradicts what it rests on."
      : "Nothing in the data backs it for this time and by these sources. That does not make it false.";
    return banner("unsupported", "Unsupported", cause);
  }
  const when = times.length ? `It holds ${periods(times)}` : "Its parts hold, but never at the same time";
  const likely = likelihood.probability < 1 && `Its statements are uncertain, which gives it a probability of ${chance(likelihood)}.`;
  if (!opposition) return banner("supported", "Supported", `${when}, and nothing contradicts it.`, likely);
  const basis = hasSources ? "Weighing the sources," : "With no sources to weigh, all ways to resolve this count alike, and";
  const contradicted = opposition.contexts.map(({ time }) => time);
  const clash = [...times, ...contradicted].every((time) => time === "always")
    ? "It is reported, but also contradicted."
    : `${when.replace("It holds", "It is reported to hold")}, but is contradicted ${periods(contradicted)}.`;
  return banner("disputed", "Disputed", clash,
    [basis, " the chance that it is right is ", html("b", { id: "belief" }, belief(opposition)), "."], likely);
}

function otherwise(opposition) {
  return html("section", { id: "against" },
    html("h3", {}, "Who says otherwise"),
    hint(opposition.sides.total ? "Together with the claim, this breaks " : "What the claim rests on breaks ", brokenRules(opposition), ". ",
      html("a", linkTo({ view: "disputes" }), "See the whole dispute")),
    opposition.sides.total > 0 && sideTable(opposition.sides));
}

function why({ proofs, together }) {
  const follows = proofs.every(({ steps }) => steps[0].holds);
  const isStated = follows && proofs.every(({ steps }) => steps.length === 1);
  if (together.length) return [html("h3", {}, "How it would follow, if the sources were combined"), together.map(proofTree)];
  return [
    html("h3", {}, follows ? "Why" : "What is missing"),
    !isStated && hint("Each fact rests on those indented below it. Choose one to examine it."),
    proofs.map(proofTree),
  ];
}

function further({ holds, opposition, confidence }, state) {
  const item = (id, text, link, changes) => html("li", { id }, text, " ", html("a", linkTo(changes), link));
  const items = [
    opposition?.survives && item("survival", SURVIVAL[opposition.survives], "Compare the repairs", { view: "repairs" }),
    confidence !== null && item("confidence",
      `It holds in ${percent(confidence)} of the periods and sets of sources, weighted as the data's scenario says.`, "See its scope", { view: "scope" }),
    !holds && ["subject", "relation", "value"].every((name) => state.get(name)) &&
      item("instead", "The data may name another value.", "List them", { value: null }),
  ].filter(Boolean);
  return items.length > 0 && [html("h3", {}, "Further"), html("ul", { class: "further" }, items)];
}

export const verdictView = claimView("verdict", (reply, state) => {
  const { backers, opposition } = reply;
  const reports = [...backers.items, ...(opposition?.sides.items.flatMap((side) => side.reports.items) ?? [])];
  return [
    answer(reply, reports.some(({ sources }) => sources.total)),
    backers.items.some(({ sources }) => sources.total) && html("section", { id: "backers" }, html("h3", {}, "Who says so"), reportList(backers)),
    opposition && [otherwise(opposition), unratedHint(reports)],
    why(reply),
    further(reply, state),
  ];
});
