"""Between the API's values and the model's."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

from rdflib import Literal, Variable
from rdflib.term import Node

from ..answers.claims import Answer
from ..answers.probability.inference import Observation
from ..answers.proofs import ProofStep
from ..answers.scope import ScopeRow
from ..columns.arrays import TermIds
from ..core.questions.probabilities import observation
from ..core.request import Request
from ..core.snapshot import Snapshot
from ..formats.claim_text import is_dlgp_query
from ..formats.rdf.library_objects import Nodes, plain_term
from ..model.contexts import dimensions
from ..model.contexts.regions import EVERYWHERE, TIME_PROPERTIES, Region, read_region
from ..model.contexts.time import period_of, time_term
from ..model.rules.rule import Atom, Body, Query, is_variable, triple, variables_of
from ..model.terms.term import Term, literal
from ..model.terms.vocabulary import CTX
from ..support.errors import InputError
from ..support.reporter import Reporter
from .values import Context, Dimension, Explanation, Name, Scope, Time

_PLAIN_VALUES = (str, int, float, Decimal, datetime.date, datetime.time, datetime.timedelta)
Claim = str | Sequence[Any]


def dimension_of(declared: Dimension) -> dimensions.ContextDimension:
    terms = {value: plain_term(value) for value in declared.values}
    below = [(terms[a], terms[b]) for a in terms for b in terms if a != b and declared.covers(a, b)]
    try:
        return dimensions.ordered_dimension(plain_term(declared.iri), terms.values(), below)
    except ValueError as error:
        raise InputError(str(error)) from None


@lru_cache(maxsize=1 << 16)
def bounds_of(first: int, last: int) -> tuple[int | str | None, int | str | None]:
    start, end = (int(text) if text and text.lstrip("-").isdigit() else text for text in Region(first, last).bounds())
    return start, end


class Conversions:
    def __init__(self, snapshot: Snapshot, reporter: Reporter) -> None:
        self._request, self.nodes = Request(snapshot, reporter), Nodes(snapshot.dictionary)

    def request(self, context: Context | None = None, semantics: str | None = None) -> Request:
        return Request(self._request.snapshot, self._request.reporter, self.region(context)).under(semantics)

    def follow(self, snapshot: Snapshot, context: Context | None = None, semantics: str | None = None) -> Request:
        """Go on with another snapshot that has the same dictionary, and perhaps only a part of the data."""
        self._request = Request(snapshot, self._request.reporter)
        return Request(snapshot, self._request.reporter, self.region(context, must_occur=False)).under(semantics)

    def _name(self, name: Name) -> Term:
        return self.nodes.term(name) if isinstance(name, Node) else self._request.term(name)

    def _time(self, time: Time) -> Term:
        if isinstance(time, Node):
            return self.nodes.term(time)
        return literal(time.isoformat() if isinstance(time, datetime.date) else str(time))

    def region(self, context: Context | None, must_occur: bool = True) -> Region:
        return EVERYWHERE if context is None else self._checked(self._pairs(context), must_occur)

    def annotation(self, context: Context | None) -> list[tuple[Term, Term]]:
        """The properties and values that state a context. Each time keeps its precision."""
        self._checked(pairs := [] if context is None else self._pairs(context), must_occur=False)
        periods = {name: period_of(value) for name, value in pairs if name in TIME_PROPERTIES}
        times = [(name, time_term(period.first, period.precision)) for name, period in periods.items()]
        return times + [pair for pair in pairs if pair[0] not in periods]

    def _pairs(self, context: Context) -> list[tuple[Term, Term]]:
        if not isinstance(context, Context):
            raise TypeError(f"expected a Context, such as Context(at=2013), not {context!r}")
        bounds = (CTX["from"], context.start), (CTX.to, context.end), (CTX.until, context.until)
        pairs = [(name, self._time(time)) for name, time in bounds if time is not None]
        pairs += [(CTX.source, self._name(source)) for source in context.sources]
        pairs += [(self._name(name), self._name(value)) for name, values in context.values.items() for value in values]
        return pairs

    def _checked(self, pairs: list[tuple[Term, Term]], must_occur: bool) -> Region:
        try:
            return self._request.checked(read_region(pairs), must_occur)
        except ValueError as error:
            raise InputError(f"the context is wrong: {error}") from None

    def context(self, region: Region) -> Context:
        start, end = bounds_of(region.first, region.last)
        named = {name: list(map(self.nodes.node, values)) for name, values in region.values}
        sources = named.pop(CTX.source, ())
        return Context(start=start, end=end, sources=sources, values={self.nodes.node(n): v for n, v in named.items()})

    def patterns(self, patterns: Iterable[Any]) -> TermIds:
        """A column of three terms for each, with 0 for None."""
        listed = as_triples(patterns)
        if not listed or any(not isinstance(pattern, tuple | list) or len(pattern) != 3 for pattern in listed):
            raise InputError("a pattern is a subject, a predicate and an object, each a term or None")
        return self.nodes.encode(node for pattern in listed for node in pattern).reshape(-1, 3).T

    def bindings(self, values: Mapping[str, Any] | None, text: str) -> dict[Term, Term]:
        """A name that the text lacks is refused, since the variable that was meant would match anything."""
        bound, mark = {}, r"(?<![:\w])" if is_dlgp_query(text) else "[?$]"
        for name, value in (values or {}).items():
            name = str(name).lstrip("?$")
            if not re.search(rf"{mark}{re.escape(name)}(?!\w)", text):
                raise InputError(f"bindings has a value for {name!r}, and the text has no variable of that name")
            if isinstance(value, _PLAIN_VALUES) and not isinstance(value, Node):
                value = Literal(value)
            bound[f"?{name}"] = self.nodes.term(value)
        return bound

    def claim(self, claim: Claim) -> Query:
        if isinstance(claim, str):
            return self._request.claim(claim)
        triples = as_triples(claim)
        if not triples or any(len(item) != 3 for item in triples):
            raise InputError("a claim is text, a triple, or a list of triples")
        atoms = tuple(triple(*(f"?{n}" if isinstance(n, Variable) else self.nodes.term(n) for n in t)) for t in triples)
        variables = tuple(variables_of(atoms))
        return Query(tuple(name[1:] for name in variables), variables, Body(atoms))

    def claim_or_contradiction(self, claim: Claim) -> Query | None:
        return None if isinstance(claim, str) and claim.strip() == "!" else self.claim(claim)

    def observations(self, claims: str | Iterable[Claim], holds: bool) -> list[Observation]:
        listed: list[Any] = [claims] if isinstance(claims, str) else list(claims)
        listed = [listed] if listed and isinstance(listed[0], Node) else listed
        return [observation(self._request, self.claim_or_contradiction(claim), holds) for claim in listed]

    def answer(self, claim: Query | None, answer: Answer) -> dict[str, Node]:
        return dict(zip(claim.names if claim else (), map(self.nodes.node, answer)))

    def scope(self, claim: Query, answer: Answer, row: ScopeRow) -> Scope:
        return Scope(self.answer(claim, answer), self.context(row.region), *row[1:])

    def fact(self, atom: Atom) -> tuple[Node, ...]:
        terms = atom.arguments if atom.is_triple else (atom.relation, *atom.arguments)
        return tuple(Variable(term[1:]) if is_variable(term) else self.nodes.node(term) for term in terms)

    def explanation(self, root: ProofStep) -> Explanation:
        made: dict[ProofStep, Explanation] = {}
        for _, step, _ in root.walk():
            contexts, text = list(map(self.context, step.regions)), partial(step.text, self._request.labelled)
            fact, rule = self.fact(step.fact) if step.fact else None, step.rule.name if step.rule else None
            made[step] = Explanation(fact, step.holds, contexts, rule, step.file, step.remark, [], text)
        for step, explanation in made.items():
            explanation.premises.extend(map(made.__getitem__, step.premises))
        return made[root]


def as_triples(triples: Iterable[Any]) -> list[Any]:
    """One triple or several, as a list."""
    listed = list(triples)
    return (
        [listed]
        if listed and not isinstance(listed[0], tuple | list) and not hasattr(listed[0], "predicate")
        else listed
    )


def triple_cells(fact: tuple[Node, ...]) -> tuple[Any, ...]:
    """For the columns subject, predicate and object. The arguments of any other relation share the last."""
    return fact if len(fact) == 3 else (None, fact[0], " ".join(map(str, fact[1:])))
