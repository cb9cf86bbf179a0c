"""What the page needs before any claim: the sources, the range of time, and examples that fit the data."""

import numpy as np

from ...columns.arrays import unique
from ...core.output.labels import labels_of
from ...core.questions.scope import scenario
from ...model.contexts.regions import EVERYWHERE
from ...model.contexts.time import PAST, Precision, ordinal
from ...model.rules.rule import Atom, triple
from ...model.terms.term import Term, abbreviate, is_blank, is_literal
from ...model.terms.vocabulary import CTX, RDF
from ..handlers.served import Served
from ..messages import Asked
from .completion import is_technical
from .meanings import source_choices_of
from .showing import Json, Presenter

_MOST_SOURCES, _MOST_CLAIMS, _FACTS_TRIED, _MOST_VALUES = 12, 6, 200, 300
_OVER_TIME = "A count over time"


def _example_facts(served: Served) -> list[Atom]:
    """One for each kind of fact. First come those that rules derive, which have a proof, then those with contexts."""
    reader, region, labels = served.default.reader(), served.default.region, labels_of(served.default)
    kinds = [atom for rule in served.inputs.rules for atom in rule.head if atom.is_triple]
    _, predicates, _, contexts = reader.triples(triple("?s", "?p", "?o"), region)
    placed = np.bincount(predicates, contexts != 0)
    relations = sorted(unique(predicates).tolist(), key=lambda relation: -placed[relation])
    kinds += [triple("?s", relation, "?o") for relation in served.dictionary.decode(relations)]

    def is_plain(term: Term) -> bool:
        return is_literal(term) or not (is_blank(term) or is_technical(term) or labels.is_supporting(term))

    found: dict[Term, Atom] = {}
    for kind in kinds:
        if kind.predicate[-1] in found or not is_plain(kind.arguments[1]):
            continue
        block = reader.triples(kind, region)
        for column in block[:3, np.argsort(block[-1] == 0, kind="stable")[:_FACTS_TRIED]].T:
            fact = triple(*served.dictionary.decode(column))
            if all(map(is_plain, fact.arguments)):
                found.setdefault(fact.predicate[-1], fact)
                break
        if len(found) == _MOST_CLAIMS:
            break
    return list(found.values())


def _dimensions(page: Presenter) -> list[Json]:
    served, labels, found = page.served, page.labels, []
    for name, dimension in served.inputs.dimensions.items():
        if name != CTX.source and (values := served.inputs.values_of(dimension)):
            # What reaches the most comes first, so a scale is in its order.
            ordered = sorted(values, key=lambda value: (-len(dimension.reached([value])), labels.of(value)))
            shown = list(map(page.term, ordered[:_MOST_VALUES]))
            found.append({"dimension": page.term(name), "values": shown, "total": len(values)})
    return found


def _example_queries(served: Served, facts: list[Atom]) -> list[Json]:
    queries = {
        "How often each relation occurs": "SELECT ?relation (COUNT(*) AS ?facts)\n"
        "WHERE { ?subject ?relation ?value }\nGROUP BY ?relation\nORDER BY DESC(?facts)"
    }
    for fact in facts[:1]:
        # Terms go in as Turtle writes them, so a literal's quotes stay inside it.
        s, p, o = (abbreviate(term, served.inputs.prefixes) for term in fact.arguments)
        subject, relation, value = map(labels_of(served.default).of, fact.arguments)
        queries |= {
            f"Everything about {subject}": f"SELECT ?relation ?value\nWHERE {{ {s} ?relation ?value }}",
            f"Who or what “{relation} {value}”, and how likely": "SELECT ?subject ?probability\nWHERE {\n"
            f"  ?subject {p} {o} .\n  BIND (ctx:probability(ctx:any, ?subject, {p}, {o}) AS ?probability)\n}}\n"
            "ORDER BY DESC(?probability)",
            f"When, and by whom, facts about {subject} hold": "SELECT ?relation ?value ?from ?to ?source\nWHERE {\n"
            f"  GRAPH ctx:annotations {{\n    ?fact {RDF.subject} {s} ;\n      {RDF.predicate} ?relation ;\n"
            f"      {RDF.object} ?value .\n    OPTIONAL {{ ?fact ctx:from ?from }}\n"
            "    OPTIONAL { ?fact ctx:to ?to }\n    OPTIONAL { ?fact ctx:source ?source }\n  }\n}",
            f"A graph about {subject}": f"CONSTRUCT WHERE {{ {s} ?relation ?value }}",
        }
        if scenario(served.inputs).extent.first != PAST:
            queries[_OVER_TIME] = f"SELECT (COUNT(*) AS ?facts)\nWHERE {{ ?subject {p} {o} }}"
    if served.default.semantics in ("ar", "brave"):  # these answer plain patterns only
        queries = {title: query for title, query in queries.items() if title.startswith("Everything")}
    return [
        {"title": title, "query": query, "by": ["time"] * (title == _OVER_TIME)} for title, query in queries.items()
    ]


def _default_context(page: Presenter) -> Json | None:
    """`form` has it as the parameters that would ask for it."""
    if (region := page.served.default.region) == EVERYWHERE:
        return None
    shown, (start, end) = page.context(region), region.bounds()
    form: Json = {"at": start} if start == end else {"from": start, "to": end}
    form["source"] = [source["id"] for source in shown["sources"]["items"]]
    others = ((name, value) for name, values in region.values if name != CTX.source for value in values)
    form["in"] = ["=".join(page.term(term)["id"] for term in pair) for pair in others]
    return shown | {"form": form}


def overview(served: Served, asked: Asked) -> Json:
    page, sources, facts = Presenter(served, asked), source_choices_of(served).all, _example_facts(served)
    extent, reader = scenario(served.inputs).extent, served.default.reader()
    return {
        "sources": list(map(page.choice, sources)) if len(sources) <= _MOST_SOURCES else [],
        "sourceCount": len(sources),
        "dimensions": _dimensions(page),
        "isContradictory": reader.closure.chase.sources_disagree or any(reader.violations(served.default.region)),
        "years": None if extent.first == PAST else [ordinal(second, Precision.YEAR) for second in extent[:2]],
        "default": _default_context(page),
        "claims": list(map(page.fact, facts)),
        "queries": _example_queries(served, facts),
    }
