"""The classes that can have no member, found by chasing one made-up member of each."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from ...answers.proofs import ProofStep, Prover
from ...chase.reading.reader import Reader
from ...columns.arrays import concatenate, ints, unique
from ...columns.joins import among
from ...formats.document import Document
from ...model.contexts.regions import Region
from ...model.rules.rule import triple
from ...model.terms.term import DEFAULT_GRAPH, Term, is_iri
from ...model.terms.vocabulary import OWL, RDF, RDFS, XSD
from ...support.errors import Location
from ..request import Request

_MADE_UP = "made up for the test"
# A violated constraint, with the values of its variables and its context.
Clash = tuple[Location, tuple[int, ...], Region]


class EmptyClass(NamedTuple):
    """The proof is that of one contradiction, and has the contexts of all."""

    name: Term
    proof: ProofStep


def empty_classes(request: Request) -> list[EmptyClass]:
    """All members are chased together. Where that could hide a class or blame one wrongly, the chase is repeated."""
    search = _Search(request)
    pending = set(search.members)
    while pending:
        entangled, alone, may_hide = search.chase(pending)
        for member in sorted(entangled - search.found.keys()):
            search.chase({member})
        pending = pending - entangled - alone if may_hide else set()
    return [EmptyClass(name, search.found[member]) for member, name in search.members.items() if member in search.found]


class _Search:
    def __init__(self, request: Request) -> None:
        self._request, self._region = request, (region := request.region)
        reader = request.reader()
        classes = sorted(set(_classes(reader, region)))
        self.members = dict(zip(request.dictionary.fresh_blanks(len(classes), "member"), classes))
        self.found: dict[Term, ProofStep] = {}
        self._known = set(_clashes(request.reader(fold=False), region)) if any(reader.violations(region)) else set()

    def chase(self, members: Collection[Term]) -> tuple[set[Term], set[Term], bool]:
        """The members that clash with others, those that do alone, and whether a clash is about other things."""
        document = Document(_MADE_UP)
        facts = [term for member in sorted(members) for term in (member, RDF.type, self.members[member], DEFAULT_GRAPH)]
        document.add_quads(facts, self._request.dictionary)
        trial = self._request.snapshot.supposing([document])
        reader = trial.reader(self._region, fold=False)
        prover = Prover(reader, [document.name for document in trial.inputs.documents])
        entangled, alone, may_hide = set[Term](), set[Term](), False
        for rule, block in reader.violations(self._region):
            for *values, context in block.T.tolist():
                where = reader.contexts.shown(context)
                if (rule.rule.origin, tuple(values), where) in self._known:
                    continue
                table = rule.heads[0].table
                rows = table.rows_of(values)
                covering = reader.contexts.inside(ints([context] * len(rows)), table.columns[-1].take(rows))
                proof = prover.prove(table, int(rows[covering].min()))
                used = {step.fact.arguments[0] for step in proof.leaves() if step.fact and step.file == _MADE_UP}
                (alone if len(used) == 1 else entangled).update(used)
                may_hide |= bool(used) and used.isdisjoint(reader.dictionary.decode(values))
                if len(used) == 1:
                    regions = self.found.setdefault(min(used), replace(proof, regions=[])).regions
                    regions += [where] * (where not in regions)
        return entangled, alone, may_hide


def _clashes(reader: Reader, region: Region) -> Iterator[Clash]:
    for rule, block in reader.violations(region):
        for *values, context in block.T.tolist():
            yield rule.rule.origin, tuple(values), reader.contexts.shown(context)


def _classes(reader: Reader, region: Region) -> Iterator[Term]:
    columns = [reader.facts(triple("?c", RDF.type, kind), region)[0] for kind in (OWL.Class, RDFS.Class)]
    columns.append(reader.facts(triple("?c", OWL.onProperty, "?p"), region)[0])
    for name in RDFS.subClassOf, OWL.disjointWith, OWL.complementOf:
        columns += list(reader.facts(triple("?c", name, "?d"), region)[[0, 2]])
    datatypes = reader.facts(triple("?c", RDF.type, RDFS.Datatype), region)[0]
    found = unique(concatenate(columns))
    for name in reader.dictionary.decode(found.compress(~among(found, datatypes))):
        if is_iri(name) and not any(name in namespace for namespace in (OWL, RDF, RDFS, XSD)):
            yield name
