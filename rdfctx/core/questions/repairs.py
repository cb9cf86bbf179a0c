"""The repairs of contradictory data, and the answers that survive them."""

import os
from collections.abc import Collection, Sequence

from ...answers.claims import Answer
from ...answers.contradictions import as_specified
from ...answers.proofs import ProofStep
from ...answers.repairs.claimants import Backers, Claimants, PointwiseClaimants
from ...answers.repairs.conflicts import Conflicts, Violations
from ...answers.repairs.over_time import TolerantOverTime
from ...answers.repairs.pieces import throughout
from ...answers.repairs.semantics import Picked, RepairSpace, Tolerant
from ...chase.reading.derivation_graph import DerivationGraph
from ...formats.archives import file_iri
from ...formats.document import Document
from ...formats.projects import names_a_file
from ...model.contexts.dimensions import SOURCES
from ...model.rules.rule import Query
from ...model.terms.term import Term, iri
from ...support.errors import InputError, did_you_mean
from ...support.garbage_collection import collector_paused
from ..request import Request


def _backers(request: Request, names: Sequence[str]) -> list[Term]:
    inputs, terms = request.inputs, [name if name[:1] == "_" else request.term(name) for name in names]
    known = inputs.values_of(SOURCES) | inputs.graph_names if terms else frozenset()
    for shown in (inputs.show(term) for term in terms if term not in known):
        hint = did_you_mean(shown, map(inputs.show, known))
        request.warn_once(f"{shown} is neither a source nor a graph of the input{hint}")
    return terms


def trusted(request: Request) -> Backers:
    """A name is that of a source or a graph, or else of a file."""
    inputs, names, documents = request.inputs, [], []
    for name in request.options.trust:
        found = [number for number, document in enumerate(inputs.documents) if _is_from(document, name)]
        documents += found
        if not found and names_a_file(name):
            raise InputError(f"the trusted file {name} is not among the inputs; load it too")
        # A file may also be the source of its statements.
        names += [name] if not found or iri(file_iri(name)) in inputs.values_of(SOURCES) else []
    try:
        return Backers(_backers(request, names), documents)
    except InputError as error:
        raise InputError(f"what is trusted must be a source, a graph or a file that exists: {error.cause}") from None


def _is_from(document: Document, path: str) -> bool:
    return bool(document.stamp and os.path.realpath(document.stamp.path) == os.path.realpath(path))


def pointwise_claimants(request: Request, graph: DerivationGraph) -> PointwiseClaimants:
    key = "pointwise claimants", graph
    return request.snapshot.cached(key, lambda: PointwiseClaimants(graph.closure, trusted(request)))


def warn_if_incomplete(request: Request, graph: DerivationGraph) -> None:
    if incomplete := graph.closure.incompleteness():
        request.warn_once(f"conflicts may be missing, as {incomplete}")


@collector_paused()
def repair_space(request: Request) -> RepairSpace:
    snapshot, region = request.snapshot, request.region

    def make() -> RepairSpace:
        warn_if_incomplete(request, graph := request.graph())
        claimants = snapshot.cached(("claimants", graph), lambda: Claimants(graph.closure, trusted(request)))
        conflicts = Conflicts(graph, region, claimants)
        preferred = _backers(request, request.options.prefer)
        return RepairSpace(conflicts, preferred, lambda statements: snapshot.reader_without(statements, region))

    return request.cached("space", make)


def tolerant(request: Request, numbers: Collection[int] | None = None) -> Tolerant:
    """Over all repairs, or over those with these numbers."""
    space = repair_space(request)
    if numbers is None:
        return request.cached("tolerant", lambda: Tolerant(space, space.hypergraph))
    if not numbers:
        raise InputError("pick at least one repair")
    return Tolerant(space, Picked([dropped_by(request, number) for number in numbers]))


@collector_paused()
def tolerant_over_time(request: Request) -> TolerantOverTime:
    def make() -> TolerantOverTime:
        warn_if_incomplete(request, graph := request.graph())
        claimants, preferred = pointwise_claimants(request, graph), _backers(request, request.options.prefer)
        snapshot, region = request.snapshot, request.region
        violations = Violations(graph, region, claimants, as_they_stand=True)
        return TolerantOverTime(violations, claimants, preferred, lambda kept: snapshot.reader_with(kept, region))

    found = request.cached("tolerant over time", make)
    found.pieces.check_repairable(throughout(request.region, 1), request.show)
    return found


def dropped_by(request: Request, repair: int) -> frozenset[int]:
    hypergraph = repair_space(request).numbered
    if not 0 <= repair < hypergraph.count:
        raise InputError(
            "there is no repair with that number; they are numbered from 0, up to one less than their count"
        )
    return hypergraph.dropped(repair)


@collector_paused()
def tolerant_answers(
    request: Request, claim: Query, semantics: str, numbers: Collection[int] | None = None
) -> list[Answer]:
    return tolerant(request, numbers).answers(claim, semantics)


def statement_of(request: Request, claimant: int) -> ProofStep:
    """With its own sources, also where they are pooled."""
    claimants = repair_space(request).conflicts.claimants
    file = request.inputs.documents[claimants.document(claimant)].name
    return ProofStep(claimants.fact(claimant), claimants.regions(claimant), file=file)


def conflict_of(request: Request, number: int) -> ProofStep:
    conflicts = repair_space(request).conflicts
    (rule, *_), regions = conflicts.cause_of(number)
    members = sorted(filter(None, conflicts.members[:, number].tolist()))
    return ProofStep(None, regions, as_specified(rule), premises=[statement_of(request, member) for member in members])
