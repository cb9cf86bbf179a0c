"""The inputs as they are now, and their closures. A store maps this from its cache, and workers share it."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from ..chase.contexts.lattices import PooledSources, SetLattice
from ..chase.contexts.product import Contexts
from ..chase.database import TRIPLES, Key
from ..chase.engine.closure import Closure
from ..chase.engine.fixpoint import Setting
from ..chase.engine.nulls import SkolemTerms
from ..chase.engine.program import Program
from ..chase.engine.trial import Trial
from ..chase.equality.unique_names import (
    may_link_names,
    merges_values,
    minding_links,
    stated_links,
    tells_names_apart,
    with_links,
    without_false_mergers,
)
from ..chase.reading.derivation_graph import DerivationGraph
from ..chase.reading.reader import Reader
from ..chase.statements import Statements
from ..columns.arrays import Flags, Ints
from ..formats.document import Document, Reading
from ..formats.regimes import regime_rules
from ..model.contexts.regions import EVERYWHERE, Region
from ..model.rules.rule import Atom, Body, Rule, variables_of
from ..model.rules.time_variables import without_time
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import AUX, CTX, OWL
from ..options import Options
from ..support.errors import Location
from ..support.garbage_collection import collector_paused
from ..support.reporter import Reporter
from .inputs.inputs import Inputs

# Sets of sources, each of which is pooled in one closure. None stands for all sources.
Pools = tuple[frozenset[Term] | None, ...]
Value = TypeVar("Value")
_MOST_CLOSURES = 8


class Chased(NamedTuple):
    """All of a snapshot that is worth storing, in the order in which its constructor takes it."""

    inputs: Inputs
    setting: Setting
    program: Program | None = None
    readers: Mapping[Hashable, Reader] = {}


class Snapshot:
    """It chases a closure when that is first asked for. Only an `Editor` changes the inputs."""

    # Whether constraints take linked names for one. That needs negation, which a cluster lacks.
    minds_links = True

    def __init__(self, options: Options, chased: Chased) -> None:
        self.options, self.dictionary, self._setting = options, chased.inputs.dictionary, chased.setting
        self.replace_inputs(chased.inputs)
        self._program, self._readers = chased.program, dict(chased.readers)

    @classmethod
    def empty(cls, options: Options, reporter: Reporter) -> Self:
        """The reporter hears of faults in what is loaded later, and of the chase's progress."""
        return cls(options, nothing_chased(options, reporter))

    @property
    def chased(self) -> Chased:
        return Chased(self.inputs, self._setting, self._program, self._readers)

    def cached(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Something computed from the closure, kept until the facts change."""
        if key not in self._answers:
            self._answers[key] = make()
        value: Value = self._answers[key]
        return value

    def forget_answers(self, beyond: int = 0) -> None:
        """Drop all that `cached` holds, if that is more than so many things."""
        if len(self._answers) > beyond:
            self._answers.clear()

    def pooling(self, pool_sources: bool) -> "Snapshot":
        """The same inputs with their sources pooled, or not. It serves until the facts change, and only to read."""
        if pool_sources == self.options.pool_sources:
            return self
        options = replace(self.options, pool_sources=pool_sources)
        return self.cached("other pooling", lambda: Snapshot(options, Chased(self.inputs, self._setting)))

    def supposing(self, documents: Sequence[Document]) -> "Snapshot":
        """A copy with more documents, only to read."""
        return Snapshot(self.options, Chased(self.inputs.with_documents(documents), self._setting))

    # Following changes

    @property
    def has_closure(self) -> bool:
        return bool(self._readers)

    def replace_inputs(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self._program = None
        self._readers = {}
        self._answers: dict[Hashable, Any] = {}
        self.forget_imports()

    def forget_imports(self) -> None:
        self._missing_imports: list[str] | None = None

    def follow_change(self, facts: Ints, lost_statements: bool, key: Key = TRIPLES) -> None:
        """The statements of these facts were changed in place."""
        self._answers = {}
        reads_links = self.options.unique_names or any(map(tells_names_apart, self.inputs.rules))
        if reads_links and key == TRIPLES and may_link_names(facts, self.dictionary):
            return self.replace_inputs(self.inputs)  # the program holds the links between names
        readers, self._readers = self._readers, {}
        # The one used last is kept up to date, unless that fails.
        for name, reader in list(readers.items())[-1:]:
            if self._adopt_contexts(reader.contexts):
                reader.closure.update(key, facts, lost_statements)
                self._readers[name] = reader

    def _adopt_contexts(self, contexts: Contexts) -> bool:
        """Give a closure's contexts the input's granularity and known values. False if it rests on the old ones."""
        program, granularity = self.program, self.inputs.granularity
        if program.reads_granularity and contexts.granularity != granularity:
            return False
        contexts.granularity = granularity
        if not program.negation_order or contexts.known_values == (known := self._known_values()):
            return True
        return not program.summarises and contexts.adopt(known)

    def mention(self, terms: Collection[Term]) -> None:
        """Bring rdf:_1, rdf:_2 and so on into the closure, which cannot hold the axioms of them all."""
        block = np.zeros((4, len(terms)), np.int64)
        block[0], key = self.dictionary.encode_all(terms), (AUX.term, 1)
        if len(self.inputs.statements.rows_of(key, block)) < len(terms):
            self.inputs.statements.add(key, block)
            self.follow_change(block[:2], lost_statements=False, key=key)

    # Closures

    @property
    def program(self) -> Program:
        self._program = self._program or self._program_of(self.inputs.rules)
        return self._program

    def _program_of(self, rules: Sequence[Rule], for_lineage: bool = False) -> Program:
        switch = Rule((Atom(AUX.tautologies, ()),), Body(), Location("--tautologies"), shipped=True)
        regime = _built_in_rules(self.options)
        regime += [switch] * (self.options.tautologies and bool(regime))
        # It costs a second join for each such axiom, which data without sources is spared.
        if self.options.unique_names or self.options.pool_sources or self._has_sources():
            links = stated_links(self.inputs.statements, self.dictionary) if self.options.unique_names else None
            regime = list(without_false_mergers(regime, links))
            rules = rules if links is None else [with_links(rule, links) for rule in rules]
        if self.minds_links:
            rules = minding_links(rules, self.inputs.statements, self.dictionary, any(map(merges_values, regime)))
        return Program(regime, rules, self.inputs.statements.tables, self.options.tautologies, for_lineage)

    def _has_sources(self) -> bool:
        return bool(self.inputs.statements.annotations.named.any())

    def _known_values(self) -> list[frozenset[Term]]:
        return [self.inputs.values_of(dimension) for dimension in self.inputs.dimensions.values()]

    def _new_contexts(self, pools: Pools | None) -> Contexts:
        # Only negation needs to know all the values beforehand.
        known = self._known_values() if self.program.negation_order else [frozenset()] * len(self.inputs.dimensions)
        lattices = [SetLattice(*pair) for pair in zip(self.inputs.dimensions.values(), known)]
        return Contexts([PooledSources(pools), *lattices[1:]] if pools else lattices, known, self.inputs.granularity)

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
        return reader

    def reader(self, region: Region = EVERYWHERE, fold: bool = True) -> Reader:
        """The closure that answers questions about a region."""
        return self.reader_of((region.named(CTX.source),), fold)

    def pools(self, region: Region) -> Pools | None:
        return (region.named(CTX.source),) if self.options.pool_sources else None

    @property
    def is_monotonic(self) -> bool:
        """Whether the closure has all that follows from any part of the statements, time variables aside."""
        # A link between names stands in every repair, but not in every draw.
        rules = self.program.user_rules if self.inputs.is_uncertain else self.inputs.rules
        return not (self.program.equates or any(rule.body.negated for rule in rules))

    def possible_closure(self, region: Region, actual_intervals: bool = False) -> Closure:
        """A closure of its own that ignores negation. Time variables may keep the intervals that they have with it."""
        program, setting = self._program_of(self.inputs.rules, for_lineage=True), self._setting
        actual_intervals &= program.has_time_variables
        if program.summarises or actual_intervals:
            actual = self.reader(region, fold=False).closure.chase
            contexts, intervals = actual.contexts, actual.interval_tables if actual_intervals else None
            setting = replace(setting, summaries=actual.database if program.summarises else None, intervals=intervals)
        else:
            contexts = self._new_contexts(self.pools(region))
        return Closure(self.inputs.statements, program, contexts, setting, fold=False, possible=True)

    def graph(self, region: Region) -> DerivationGraph:
        """The derivations of all that follows from any part of the statements."""

        @collector_paused()
        def trace() -> DerivationGraph:
            if self.is_monotonic:
                return DerivationGraph(self.reader(region, fold=False).closure)
            return DerivationGraph(self.possible_closure(region, actual_intervals=True))

        return self.cached(("graph", self.pools(region)), trace)

    @collector_paused()
    def reader_without(
        self, statements: Mapping[Key, Ints], region: Region, rules: Sequence[Rule] | None = None
    ) -> Reader:
        """A closure of its own, for all but some statements. It numbers contexts as `reader(region)` does."""
        program, contexts = self.program if rules is None else self._program_of(rules), self.reader(region).contexts
        return Reader(Closure(self.inputs.statements.without(statements), program, contexts, self._setting))

    @collector_paused()
    def reader_with(self, statements: Statements, region: Region) -> Reader:
        """The same for other statements."""
        return Reader(Closure(statements, self.program, self.reader(region).contexts, self._setting))

    @collector_paused()
    def trial(self, region: Region, chosen: Callable[[Key, Ints], Flags] | None = None) -> Trial:
        """A closure of its own to suppose claims in. If only some statements are chosen, it leaves out the rules that
        would miss the others."""
        blocks, program = dict(iter(self.inputs.statements)), self.program
        if chosen:
            blocks = {key: block.compress(chosen(key, block), axis=1) for key, block in blocks.items()}
            program = self._program_of([rule for rule in self.inputs.rules if not rule.body.awaited])
        return Trial(
            self.inputs.statements.holding(blocks), program, self._new_contexts(self.pools(region)), self._setting
        )

    def timeless_reader(self) -> Reader:
        """What would follow if contexts, their faults and negation were ignored."""

        def chase() -> Closure:
            rules = [replace(rule, region=EVERYWHERE, body=_unconditional(rule)) for rule in self.inputs.rules]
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


def nothing_chased(options: Options, reporter: Reporter) -> Chased:
    _built_in_rules(options)  # an unknown regime should show before any file is read
    reading = Reading.of(options, dictionary := Dictionary(), reporter)
    setting = Setting(dictionary, SkolemTerms(dictionary), options.limits, reporter.progress)
    return Chased(Inputs(reading, options.dimensions), setting)


def _built_in_rules(options: Options) -> list[Rule]:
    return [rule for name in (options.regime, *options.more_regimes) for rule in regime_rules(name)]


def _unconditional(rule: Rule) -> Body:
    """Without negation, and without the tests on time variables."""
    return without_time(rule.body, set(variables_of(rule.head)))._replace(negated=())
