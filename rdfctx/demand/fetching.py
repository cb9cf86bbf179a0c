"""Fetches in rounds what a question demands, until it demands nothing more."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import product

from ..chase.database import TRIPLES
from ..core.output.labels import DESCRIPTION_PROPERTIES, LABEL_PROPERTIES
from ..core.request import Request
from ..formats.annotations.reading import LINKING_PROPERTIES
from ..formats.rdf.quads import decoded, encoded
from ..formats.sparql.parser import parse_query
from ..model.contexts.dimensions import DIMENSION_KINDS
from ..model.contexts.time import period_of
from ..model.rules.rule import TRIPLE, Atom, Body, Rule, triple
from ..model.terms.term import DEFAULT_GRAPH, Term, is_blank, is_iri
from ..model.terms.vocabulary import AUX, CTX, OWL, RDF
from ..network.selecting import Row
from ..network.store_reader import StoreReader
from ..sparql.mappings import SHIPPED, read_mapping, run_mappings
from ..support.errors import Location, counted
from ..xsd.datatypes import DATATYPES
from . import wikibase
from .extract import Extract, triples_stated_by
from .needs import Needs, sparql_needs
from .schema import schema_patterns
from .tabling import BLANK, LOCAL, NeedsWhole, Tabling, Terms, TooFine

# After so many steps, whole properties are fetched in place of the triples of each individual.
MOST_STEPS = 600_000
_MOST_COARSE_STEPS = 2_000_000
_SETTINGS: list[Terms] = [
    (CTX.scenario, None, None),
    *((None, RDF.type, kind) for kind in (*DIMENSION_KINDS, CTX.Successive, CTX.EventRelation)),
    *((None, name, None) for name in (CTX.levels, CTX.broader, OWL.imports)),
]
# A constraint with one of these tests is broken by one statement alone, which comes if the answer rests on it.
_ON_ONE_LITERAL = (AUX.illTyped, AUX.illTypedInXsd10, AUX.illTypedXml)


class Fetching:
    """`request` is on the local files alone. Anything here may raise NeedsWhole."""

    def __init__(self, request: Request, readers: Sequence[StoreReader], needs: Needs) -> None:
        self._request, self._needs, self._program = request, needs, request.snapshot.program
        self._is_wikibase = "wikidata" in request.options.mappings
        self._mappings = [read_mapping(name, request.reading) for name in dict.fromkeys(request.options.mappings)]
        program = self._program
        reads_extent = program.negation_order or program.summarises or program.has_time_variables
        self.needs_extent = bool(needs.extent or needs.conflicts or reads_extent)
        self._check_program()
        self._local = decoded(request.inputs.quads(), request.dictionary)
        self._graphs = {quad[3] for quad in self._local if is_iri(quad[3])}
        # Each pattern that was wanted, with the name of what wanted it.
        self._causes: dict[Terms, str] = {}
        self._wanted: list[Terms] = []
        self._seen: set[Row] = set()
        self._successive: set[Term] = set()
        self.extracts: list[Extract] = []
        self.extracts += [Extract(reader, self._check_size) for reader in readers]

    def _check_program(self) -> None:
        inputs, options = self._request.inputs, self._request.options
        if {options.regime, *options.more_regimes} & {"rdfs", "pd"}:
            raise NeedsWhole("under RDFS every triple adds to the schema; the regimes owl-rl and none fetch less")
        if self._program.equates:
            raise NeedsWhole("a rule equates terms")
        if options.shape_constraints:
            raise NeedsWhole("any of it may be a shape")
        if inputs.network or inputs.timing.events or inputs.timing.observing:
            raise NeedsWhole("a Markov network, events or observations can rest on any of it")
        if self.needs_extent and (set(options.mappings) - {"wikidata"} or len(inputs.dimensions) > 1):
            raise NeedsWhole(
                "the answer depends on all contexts, and a mapping or a declared dimension has a part in them"
            )

    def _check_size(self, coming: int, patterns: Sequence[Terms]) -> None:
        cause = "the question"
        if patterns:
            widest = max(patterns, key=lambda terms: terms.count(None) + terms.count(BLANK) + (terms[0] is None) / 2)
            shown = " ".join(self._request.show(term) if term and term != BLANK else "[]" for term in widest)
            cause = f"{self._causes.get(widest, cause)}, with the pattern {shown},"
        total = coming + sum(extract.size for extract in self.extracts)
        self._request.limits.check(
            "fetched", total, f"{cause} asks for so much that {total:,} triples would be fetched"
        )

    def run(self) -> list[list[Row]]:
        """The rows of each store."""
        self._want([*_SETTINGS, *schema_patterns(self._program.regime)], "the schema")
        if self._needs.beliefs:
            self._want([(None, CTX.reliability, None), (None, CTX.copies, None)], "the sources' weights")
        if self._needs.conflicts or self._request.options.unique_names:
            self._want([(None, OWL.sameAs, None)], "the links between names")
        self._follow([(*quad[:3], "" if quad[3] == DEFAULT_GRAPH else quad[3]) for quad in self._local])
        carriers = filter(is_iri, self._request.dictionary.decode(self._request.inputs.carriers))
        self._want([(node, None, None) for node in carriers], "a local annotation")
        try:
            return self._until_done(self._tabling(MOST_STEPS, is_coarse=False))
        except TooFine:
            try:
                return self._until_done(self._tabling(_MOST_COARSE_STEPS, is_coarse=True))
            except TooFine:
                raise NeedsWhole("its schema is too large to follow") from None

    def _tabling(self, most_steps: int, is_coarse: bool) -> Tabling:
        request, parts = self._request, [(self._needs, "the question")]
        for name, (title, text) in zip(dict.fromkeys(request.options.mappings), self._mappings):
            if name != "wikidata":
                parts.append((sparql_needs(parse_query(text, title, request.names(), request.limits)), title))
        rules = [*self._program.rules, *(rule for needs, _ in parts for rule in needs.rules)]
        tabling, statements = Tabling(rules, most_steps, is_coarse), request.inputs.statements
        tabling.add_facts(TRIPLE, (quad[:3] for quad in self._local), LOCAL)
        for key in statements.tables:
            block = statements.written(key)
            facts = zip(*map(request.dictionary.decode, block[: key[1]])) if key[1] else [()] * block.shape[1]
            tabling.add_facts(TRIPLE if key == TRIPLES else key[0], facts, LOCAL)
        outside = [row for extract in self.extracts for row in extract.said_outside]
        self._follow(outside)
        tabling.add_facts(TRIPLE, [*self._seen, *(row[:3] for row in outside)], BLANK)
        for needs, name in parts:
            if needs.whole:
                raise NeedsWhole(needs.whole)
            for atom in needs.facts:
                tabling.add_facts(atom.relation, [atom.arguments], LOCAL)
            for goal in needs.goals:
                tabling.add_goal(goal, name)
        for rule in self._program.rules:
            # On a part of the data, a constraint with negation would find contradictions that are none.
            if not rule.head and (self._needs.conflicts or self._program.negation_order):
                for goal in _violations(rule) if self._needs.conflicts or not rule.shipped else ():
                    tabling.add_goal(goal, f"the constraint {rule.name}")
        return tabling

    def _until_done(self, tabling: Tabling) -> list[list[Row]]:
        while True:
            self._rounds(tabling)
            rows = [extract.rows(tabling.is_asked, self._graphs) for extract in self.extracts]
            self._map(rows, tabling)
            tabling.run()
            if not (tabling.asked or self._wanted):
                break
        if self._needs.labels:
            shown = {term for part in rows for row in part for term in row[:3] if is_iri(term)}
            shown |= {term for atom in self._needs.facts for term in atom.arguments if is_iri(term)}
            self._want(product(sorted(shown), (*LABEL_PROPERTIES, *DESCRIPTION_PROPERTIES), [None]), "the labels")
            self._rounds(tabling)
            rows = [extract.rows(tabling.is_asked, self._graphs) for extract in self.extracts]
        return rows

    def _rounds(self, tabling: Tabling) -> None:
        # The schema is fetched before any rule runs, so that it covers their first demands.
        while True:
            wanted, self._wanted = self._wanted, []
            for extract in self.extracts:
                for rows in extract.fetch(wanted):
                    triples = [tuple(BLANK if is_blank(t) else t for t in terms) for terms in triples_stated_by(rows)]
                    self._seen.update(triples)
                    tabling.add_facts(TRIPLE, triples, BLANK)
                    self._follow([*rows, *((*terms, "") for terms in triples)])
                    total = sum(other.size for other in self.extracts)
                    self._request.reporter.progress(f"fetched {counted(total, 'triple')}")
            tabling.run()
            while tabling.asked:
                pattern, cause = tabling.asked.pop()
                self._want([pattern], cause)
            if not self._wanted:
                return

    def _want(self, patterns: Iterable[Terms], cause: str) -> None:
        for given in patterns:
            pattern = tuple(BLANK if term and is_blank(term) and term != LOCAL else term for term in given)
            if pattern == (None, None, None):
                raise NeedsWhole(f"{cause} asks for every triple")
            if pattern not in self._causes:
                self._causes[pattern] = cause
                self._wanted.append(pattern)
                if self._is_wikibase:
                    self._want(wikibase.statements_for(pattern), cause)

    def _follow(self, rows: Sequence[Row]) -> None:
        """Want what these quads cannot be read without."""
        for subject, predicate, value, graph in rows:
            if graph and is_iri(graph):
                self._graphs.add(graph)
                self._want([(graph, None, None)], "a graph's context")
            if predicate in LINKING_PROPERTIES and is_iri(subject):
                self._want([(subject, None, None)], "an annotation")
            elif predicate in self._successive:
                self._want([(subject, predicate, None)], "a successive property")
            elif value in CTX or predicate in CTX:
                self._follow_setting(subject, predicate, value)
            if self._is_wikibase:
                self._want(wikibase.read_beside((subject, predicate, value)), "the mapping wikidata")

    def _follow_setting(self, subject: Term, predicate: Term, value: Term) -> None:
        if (predicate, value) == (RDF.type, CTX.Successive):
            self._successive.add(subject)
            earlier = (terms for terms in (*self._seen, *self._local) if terms[1] == subject)
            self._want([(terms[0], subject, None) for terms in earlier], "a successive property")
        elif value == CTX.EventRelation:
            raise NeedsWhole("it has events, whose histograms depend on all its times")
        elif value in DIMENSION_KINDS and self.needs_extent:
            raise NeedsWhole("the answer depends on all contexts, and a declared dimension has a part in them")
        elif predicate == CTX.levels:
            self._want([(None, RDF.first, None), (None, RDF.rest, None)], "a dimension")
        elif predicate == CTX.broader:
            self._want([(None, value, None)], "a dimension")

    def _map(self, rows: Sequence[Sequence[Row]], tabling: Tabling) -> None:
        """What the mappings make may be demanded too, and lead further."""
        if not self._mappings:
            return
        reading = self._request.reading
        quads = [*self._local, *((s, p, o, g or DEFAULT_GRAPH) for part in rows for s, p, o, g in part)]
        made = decoded(run_mappings(self._mappings, encoded(quads, reading.dictionary), reading), reading.dictionary)
        triples = list(triples_stated_by(made))
        # A mapping's blank node may be the store's or its own.
        for blank in BLANK, LOCAL:
            tabling.add_facts(TRIPLE, triples, blank)
        self._follow([(*terms, "") for terms in triples if terms[1] not in LINKING_PROPERTIES])
        if not set(self._request.options.mappings) <= set(SHIPPED):
            self._want([(quad[0], None, None) for quad in made if quad[1] in LINKING_PROPERTIES], "a mapping")

    def extent_rules(self) -> list[Rule]:
        """Rules that conclude nothing of use. Their annotations give the inputs the store's sources and precision."""
        pairs = [pair for extract in self.extracts for pair in extract.extent()] if self.needs_extent else []
        annotations = [tuple(pair for pair in pairs if pair[0] == CTX.source)]
        for name, value in pairs:
            if name != CTX.source:
                with suppress(ValueError):
                    period_of(value)
                    annotations.append(((CTX.at, value),))
        head, place = (Atom(AUX.extent, ()),), Location("the store")
        return [Rule(head, Body(), place, annotation=annotation) for annotation in annotations if annotation]


def _violations(constraint: Rule) -> list[Body]:
    tests = {condition.operator for condition in constraint.body.conditions} if constraint.shipped else set()
    if AUX.outsideValueSpace in tests:
        return [Body((triple("?x", RDF.type, datatype),)) for datatype in sorted(DATATYPES)]
    return [constraint.body] if tests.isdisjoint(_ON_ONE_LITERAL) else []
