"""After any sequence of changes, a store answers as a fresh load of what was stated, now and at each recorded time.

The model is a list of statements, each a triple with the years and sources for which it holds.
"""

import shutil
import tempfile
import warnings
from itertools import product
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from rdflib import OWL, Namespace

from rdfctx import Context, KnowledgeBase
from rdfctx.options import Options
from rdfctx.storage import directory, loading
from rdfctx.storage.backups import back_up
from rdfctx.storage.replica import Replica
from rdfctx.support.reporter import Reporter

from ..programs import EX, PREFIXES
from .helpers import load_store, write

N, YEARS, SOURCES = Namespace(EX), (2001, 2002, 2003), "AB"
RULES = [
    "CONSTRUCT { ?x :lonely ?y } { ?x :p ?y FILTER NOT EXISTS { ?y :q ?z } }",
    "CONSTRUCT { ?x :degree ?n } { { SELECT ?x (COUNT(?y) AS ?n) { ?x :q ?y } GROUP BY ?x } }",
    "CONSTRUCT { ?x :reaches ?z } { ?x :p ?y . ?y :q ?z }",
]
EQUALITY = "owl:sameAs(Y, X) :- owl:sameAs(X, Y). :p(Y, Z) :- owl:sameAs(X, Y), :p(X, Z). :q(Z, Y) :- owl:sameAs(X, Y), :q(Z, X)."
names = st.sampled_from([N.a, N.b, N.c])
triples = st.tuples(names, st.sampled_from([N.p, N.q, N.q, OWL.sameAs]), names)
periods = st.tuples(st.sampled_from(YEARS), st.sampled_from(YEARS)).map(sorted)
sources = st.sampled_from(["A", "B", "AB"])
patterns = st.tuples(st.none() | names, st.sampled_from([None, N.p, N.q]), st.none() | names)


def cells(period, backers):
    return set(product(range(period[0], period[1] + 1), backers))


def annotated(triple, period, backers):
    annotation = f"ctx:from {period[0]} ; ctx:to {period[1]} ; ctx:source {', '.join(f':{name}' for name in backers)}"
    return f"{' '.join(term.n3() for term in triple)} {{| {annotation} |}} .\n"


def answers(knowledge):
    query = "SELECT * { ?s ?p ?o FILTER (?p IN (:p, :q, :lonely, :degree, :reaches, owl:sameAs)) }"
    return {tuple(map(str, row)) for row in knowledge.query(query, by=["time", "source"])} | {
        tuple(map(str, row)) for row in knowledge.query(query, Context(at=1990))
    }


class Store(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.store, self.file, self.rules = (self.folder / name for name in ("store", "data.ttl", "rules.rq"))
        self.equality = write(self.folder / "equality.dlp", EQUALITY)
        # Each statement is its triple, the cells in which it holds, and its text if the file has it.
        self.statements, self.chosen, self.year, self.states = [], RULES, 1900, {}
        self.quiet = warnings.catch_warnings(action="ignore")
        self.quiet.__enter__()

    def teardown(self):
        if hasattr(self, "knowledge"):
            self.commit()
            self.restart(drops_cache=False)
            for year, expected in self.states.items() if self.history else ():
                assert answers(KnowledgeBase(store=self.store, known_at=year, **self.options)) == expected, year
        self.quiet.__exit__(None, None, None)
        shutil.rmtree(self.folder)

    def expected(self):
        lines = [annotated(triple, (year, year), name) for triple, held, _ in self.statements for year, name in held]
        text = PREFIXES + "".join(lines)
        return answers(KnowledgeBase(self.rules, self.equality, **self.options).parse(text, "turtle"))

    def record(self):
        """The time for the next write."""
        self.year += 1
        self.states[self.year] = self.expected()
        return self.year if self.history else None

    def write_rules(self):
        self.rules.write_text(f"PREFIX : <{EX}>\n" + "\n".join(self.chosen))

    def load(self):
        self.write_rules()
        write(self.file, "".join(text for _, _, text in self.statements if text))
        files, recorded = (self.file, self.rules, self.equality), self.record()
        self.knowledge = load_store(
            self.store, *files, replace=True, history=self.history, recorded=recorded, **self.options
        )
        assert answers(self.knowledge) == self.states[self.year]

    @initialize(
        stated=st.lists(st.tuples(triples, periods, sources), max_size=6),
        history=st.sampled_from([True, True, False]),
        regime=st.sampled_from(["none", "none", "rdfs"]),
    )
    def start(self, stated, history, regime):
        self.history, self.options = history, {"regime": regime}
        self.state_in_file(stated)
        self.load()

    def state_in_file(self, stated):
        # A twin of a statement that a write has changed could not be told from it.
        known = {text for _, _, text in self.statements}
        texts = {annotated(*one): one for one in stated}
        self.statements += [(one[0], cells(*one[1:]), text) for text, one in texts.items() if text not in known]
        self.whole = getattr(self, "whole", {}) | {text: cells(*one[1:]) for text, one in texts.items()}

    @rule(triple=triples, period=periods, backers=sources, as_update=st.booleans())
    def add(self, triple, period, backers, as_update):
        if as_update:
            self.knowledge.update(f"INSERT DATA {{ {annotated(triple, period, backers)} }}")
        else:
            self.knowledge.add(triple, Context(start=period[0], end=period[1], sources=[N[name] for name in backers]))
        self.statements.append((triple, cells(period, backers), None))

    @rule(triple=triples)
    def remove(self, triple):
        self.knowledge.remove(triple)
        for stated, held, _ in self.statements:
            held.clear() if stated == triple else None

    @rule(pattern=patterns, period=st.none() | periods, source=st.sampled_from([None, "A", "B"]))
    def retract(self, pattern, period, source):
        start, end = period or (None, None)
        context = Context(start=start, end=end, sources=[N[source]] if source else ())
        self.knowledge.retract(pattern, None if context == Context() else context)
        for triple, held, _ in self.statements:
            if all(wanted in (None, term) for wanted, term in zip(pattern, triple)):
                held -= cells(period or (YEARS[0], YEARS[-1]), source or SOURCES)

    @rule()
    def commit(self):
        self.knowledge.commit(recorded=self.record())
        assert answers(self.knowledge) == self.states[self.year]

    @rule(
        dropped=st.sets(st.integers(0, 9), max_size=3),
        stated=st.lists(st.tuples(triples, periods, sources), max_size=2),
    )
    def replace(self, dropped, stated):
        self.commit()
        # What a write left of a statement is the write's own, so only whole ones and deleted ones are dropped.
        self.statements = [
            (triple, held, text)
            for position, (triple, held, text) in enumerate(self.statements)
            if not (text and position in dropped and held in (set(), self.whole[text]))
        ]
        self.state_in_file(stated)
        self.load()

    @rule(chosen=st.lists(st.sampled_from(RULES), min_size=1, unique=True))
    def change_rules(self, chosen):
        self.commit()
        self.chosen = chosen
        self.load()

    @rule(drops_cache=st.booleans())
    def restart(self, drops_cache):
        self.commit()
        if drops_cache:
            shutil.rmtree(self.store / "cache", ignore_errors=True)
        self.knowledge = load_store(self.store, **self.options)
        assert answers(self.knowledge) == self.states[self.year]

    @rule()
    def compact(self):
        with directory.writing(str(self.store), print) as database:
            assert loading.compact(Replica(database, Options().updated(self.options), Reporter(lambda message: None)))

    @rule()
    def restore_a_backup(self):
        back_up(str(self.store), str(self.folder / "copy"))
        shutil.rmtree(self.store)
        (self.folder / "copy").rename(self.store)

    @precondition(lambda self: self.history)
    @rule(back=st.integers(0, 4))
    def forget(self, back):
        with directory.writing(str(self.store), print) as database:
            loading.forget_before(database, year := self.year - back)
        self.states = {recorded: state for recorded, state in self.states.items() if recorded >= year}


Store.TestCase.settings = settings(max_examples=max(2, settings().max_examples // 7), stateful_step_count=14)
TestStore = Store.TestCase
