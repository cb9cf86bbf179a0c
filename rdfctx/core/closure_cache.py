"""The inputs and their closures, in the model's own terms. The API and the command line both stand on this."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from ..chase.contexts.lattices import PooledSources, SetLattice
from ..chase.contexts.product import Contexts
from ..chase.database import TRIPLES, Key
from ..chase.engine.closure import Closure
from ..chase.engine.fixpoint import Setting
from ..chase.engine.nulls import SkolemTerms
from ..chase.engine.program import Program
from ..chase.equality.unique_names import stated_links, without_false_mergers
from ..chase.reading.derivation_graph import DerivationGraph
from ..chase.reading.reader import Reader
from ..columns.arrays import Ints
from ..formats.claim_text import read_claim
from ..formats.document import Document, Reading
from ..formats.regimes import regime_rules
from ..formats.scanner import Names
from ..model.contexts.dimensions import check_region
from ..model.contexts.regions import EVERYWHERE, Region
from ..model.rules.rule import Atom, Body, Query, Rule
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import AUX, CTX, OWL
from ..support.errors import Aside, InputError, Location, counted, did_you_mean
from ..support.garbage_collection import collector_paused
from .inputs.inputs import Inputs
from .options import Options

Pools = tuple[frozenset[Term] | None, ...]
Value = TypeVar("Value")
_MOST_CLOSURES = 8


class ClosureCache:
    """Holds the inputs, and chases a closure when it is first asked for. A change updates or drops it."""

    def __init__(
        self, options: Options, warn: Callable[[str], None], progress: Callable[[str], None] = lambda message: None
    ) -> None:
        self.options, self.limits, self._report = options, options.limits, warn
        self._regime = [rule for name in (options.regime, *options.more_regimes) for rule in regime_rules(name)]
        self._warned: set[str] = set()
        self.dictionary = Dictionary()
        self.reading = Reading(
            self.dictionary,
            options.limits,
            options.strict,
            self.warn_once,
            progress,
            options.files,
            options.regime,
            options.embedded_rules,
        )
        self._setting = Setting(self.dictionary, SkolemTerms(self.dictionary), options.limits, progress)
        self._replace_inputs(Inputs(self.reading, options.dimensions))

    def warn(self, message: str) -> None:
        self._report(message)

    def warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._report(message)
            self._warned.add(message)

    def _replace_inputs(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self._program: Program | None = None
        self._missing_imports: list[str] | None = None
        self._readers: dict[Hashable, Reader] = {}
        self._answers: dict[Hashable, Any] = {}

    def cached(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Something computed from the closure, kept until the facts change."""
        if key not in self._answers:
            self._answers[key] = make()
        value: Value = self._answers[key]
        return value

    def pooling(self, pool_sources: bool) -> Self:
        """The same inputs with their sources pooled, or not. It serves until the facts change, and only to read."""
        if pool_sources == self.options.pool_sources:
            return self

        options = replace(self.options, pool_sources=pool_sources)
        return self.cached("other pooling", lambda: self._variant(options, self.inputs))

    def supposing(self, documents: Sequence[Document]) -> Self:
        """A copy with more documents, only to read."""
        return self._variant(self.options, self.inputs.with_documents(documents))

    def _variant(self, options: Options, inputs: Inputs) -> Self:
        other = object.__new__(type(self))
        # What a cached property holds belongs to this reasoner, so the other makes its own.
        shared = (name for name in vars(self) if not isinstance(getattr(type(self), name, None), cached_property))
        vars(other).update({name: vars(self)[name] for name in shared})
        other.options = options
        other._replace_inputs(inputs)
        return other

    # Following changes

    def _update(self, facts: Ints, lost_statements: bool, key: tuple[str, int] = TRIPLES) -> None:
        self._answers = {}
        if self.options.unique_names and key == TRIPLES and (facts[1] == self.dictionary.find(OWL.sameAs)).any():
            return self._replace_inputs(self.inputs)  # the program holds the links between names
        readers, self._readers = self._readers, {}
        # The one used last is kept up to date, unless that fails.
        for name, reader in list(readers.items())[-1:]:
            if self.program.negation_order and reader.contexts.known_values != self._known_values():
                continue  # a negated set is taken out of all known values, and those changed
            reader.closure.update(key, facts, lost_statements)
            self._readers[name] = reader

    def mention(self, terms: Collection[Term]) -> None:
        """Bring rdf:_1, rdf:_2 and so on into the closure, which cannot hold the axioms of them all."""
        block = np.zeros((4, len(terms)), np.int64)
        block[0], key = self.dictionary.encode_all(terms), (AUX.term, 1)
        if len(self.inputs.statements.rows_of(key, block)) < len(terms):
            self.inputs.statements.add(key, block)
            self._update(block[:2], lost_statements=False, key=key)

    # Closures

    @property
    def program(self) -> Program:
        self._program = self._program or self._program_of(self.inputs.rules)
        return self._program

    def _program_of(self, rules: Sequence[Rule], for_lineage: bool = False) -> Program:
        switch = Rule((Atom(AUX.tautologies, ()),), Body(), Location("--tautologies"), shipped=True)
        regime = [*self._regime, *[switch] * (self.options.tautologies and bool(self._regime))]
        # It costs a second join for each such axiom, which data without sources is spared.
        if self.options.unique_names or self.options.pool_sources or self._has_sources():
            links = stated_links(self.inputs.statements, self.dictionary) if self.options.unique_names else None
            regime = list(without_false_mergers(regime, links))
        return Program(regime, rules, self.inputs.statements.tables, self.options.tautologies, for_lineage)

    def _has_sources(self) -> bool:
        return bool(self.inputs.statements.annotations.named.any())

    def _known_values(self) -> list[frozenset[Term]]:
        return [self.inputs.values_of(dimension) for dimension in self.inputs.dimensions.values()]

    def _new_contexts(self, pools: Pools | None) -> Contexts:
        # Only negation needs to know all the values beforehand.
        known = self._known_values() if self.program.negation_order else [frozenset()] * len(self.inputs.dimensions)
        lattices = [SetLattice(*pair) for pair in zip(self.inputs.dimensions.values(), known)]
        return Contexts([PooledSources(pools), *lattices[1:]] if pools else lattices, known)

    @collector_paused()
    def _reader(self, key: Hashable, make: Callable[[], Closure]) -> Reader:
        reader = self._readers.pop(key, None) or Reader(make())
        self._readers = dict([*self._readers.items(), (key, reader)][-_MOST_CLOSURES:])
        return reader

    def reader_of(self, pools: Pools, fold: bool = True) -> Reader:
        """The closure in which each of these sets of sources is pooled, if sources are pooled at all."""
        pooled = pools if self.options.pool_sources else None

        def chase(may_fold: bool) -> Closure:
            return Closure(
                self.inputs.statements, self.program, self._new_contexts(pooled), self._setting, fold=may_fold
            )

        reader = self._reader(pooled, lambda: chase(True))
        if not fold and reader.closure.folding:
            reader = self._reader((pooled, "unfolded"), lambda: chase(False))
        if reader.closure.chase.lost_to_sources and not pooled:
            self.warn_once(
                Aside(
                    "some conclusions were not drawn, because no one source backs all their premises; "
                    "--pool-sources (pool_sources=True) lets the sources combine what they know"
                )
            )
        return reader

    def reader(self, region: Region = EVERYWHERE, fold: bool = True) -> Reader:
        """The closure that answers questions about a region."""
        return self.reader_of((region.named(CTX.source),), fold)

    def pools(self, region: Region) -> Pools | None:
        return (region.named(CTX.source),) if self.options.pool_sources else None

    def graph(self, region: Region) -> DerivationGraph:
        """The derivations of all that follows from any part of the statements."""

        @collector_paused()
        def trace() -> DerivationGraph:
            if self.program.summarises and self.inputs.is_uncertain:
                self.warn_once("an aggregate in a rule has only the value that it has if all uncertain facts hold")
            if not (self.program.equates or any(rule.body.negated for rule in self.inputs.rules)):
                return DerivationGraph(self.reader(region, fold=False).closure)
            program, setting = self._program_of(self.inputs.rules, for_lineage=True), self._setting
            if program.summarises:
                actual = self.reader(region).closure
                contexts, setting = actual.contexts, replace(setting, summaries=actual.chase.database)
            else:
                contexts = self._new_contexts(self.pools(region))
            return DerivationGraph(
                Closure(self.inputs.statements, program, contexts, setting, fold=False, possible=True)
            )

        return self.cached(("graph", self.pools(region)), trace)

    @collector_paused()
    def reader_without(
        self, statements: Mapping[Key, Ints], region: Region, rules: Sequence[Rule] | None = None
    ) -> Reader:
        """A closure of its own, for all but some statements. It numbers contexts as `reader(region)` does."""
        program, contexts = self.program if rules is None else self._program_of(rules), self.reader(region).contexts
        return Reader(Closure(self.inputs.statements.without(statements), program, contexts, self._setting))

    def timeless_reader(self) -> Reader:
        """What would follow if contexts, their faults and negation were ignored."""

        def chase() -> Closure:
            rules = [replace(rule, region=EVERYWHERE, body=_unconditional(rule.body)) for rule in self.inputs.rules]
            program, contexts = self._program_of(rules), self._new_contexts(None)
            return Closure(self.inputs.statements.with_faulty(), program, contexts, self._setting, timeless=True)

        return self.cached("timeless", lambda: Reader(chase()))

    @property
    def missing_imports(self) -> list[str]:
        """As of the last load, so that small changes do not pay for it."""
        if self._missing_imports is None and self.dictionary.find(OWL.imports) >= 0:
            from ..formats.owl.imports import missing_imports

            self._missing_imports = missing_imports(self.inputs.quads(), self.inputs.documents, self.dictionary)
        return self._missing_imports or []

    # Reading questions

    def names(self) -> Names:
        bases = (document.base for document in self.inputs.documents if document.base)
        return Names(self.inputs.prefixes, next(bases, None))

    def check_borrowed(self, names: Names) -> None:
        """Warn if a question leans on a prefix that the loaded files disagree on."""
        for prefix in sorted(names.borrowed - {"ctx"}):
            meanings = {document.prefixes[prefix] for document in self.inputs.documents if prefix in document.prefixes}
            if len(meanings) > 1:
                taken = self.inputs.prefixes[prefix]
                self.warn_once(
                    f"the files give the prefix {prefix}: {counted(len(meanings), 'meaning')}; taking <{taken}>"
                )

    def claim(self, text: str, name: str = "the claim", label: str | None = None) -> Query:
        query = read_claim(text, name, names := self.names(), self.reading, label)
        self.check_borrowed(names)
        return query

    def checked(self, region: Region, must_occur: bool = True) -> Region:
        try:
            check_region(region, self.inputs.dimensions)
        except ValueError as error:
            raise InputError(str(error)) from None
        for name, values in region.values if must_occur else ():
            known = self.inputs.values_of(self.inputs.dimensions[name])
            for value in sorted(values - known):
                shown = self.inputs.show(value)
                hint = did_you_mean(shown, map(self.inputs.show, known))
                self.warn_once(f"no statement or rule has {self.inputs.show(name)} {shown}{hint}")
        return region


def _unconditional(body: Body) -> Body:
    """Without negation, and without the tests on time variables."""
    timed = {condition.result for condition in body.conditions if condition.timed_atom is not None}
    for condition in body.conditions:
        timed |= {condition.result} if timed.intersection(condition.arguments) else set()
    return Body(
        body.atoms, tuple(c for c in body.conditions if c.result or timed.isdisjoint(c.arguments)), summary=body.summary
    )
