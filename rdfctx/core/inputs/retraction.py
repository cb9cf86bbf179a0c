"""Takes a context out of statements, as a change to the quads that state them.

A reifier is edited where it can be. A plain triple of the default graph moves to a graph that has the context that is
left, as if `add` had put it there. One in a named graph stays there, and gets a reifier.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...chase.statements import ANNOTATION, GRAPH
from ...columns.arrays import Flags, Ints, QuadBlock, TermIds, concatenate, dense, distinct, ints, unique
from ...columns.joins import among, rows_among
from ...formats.annotations.reading import having
from ...formats.rdf.quads import NO_PLACED_QUADS, NO_QUADS, PREDICATE, SUBJECT
from ...model.contexts.annotations import FAULTY
from ...model.contexts.regions import EVERYWHERE, TIME_PROPERTIES, Region, read_region
from ...model.contexts.remainders import WHOLE, Pieces, meet, narrowed, reaches, remainder
from ...model.contexts.time import Precision, period_of
from ...model.rules.rule import TRIPLE
from ...support.errors import InputError, counted
from ...support.multimap import multimap
from .annotation_edits import AnnotationEdits, Pair, TripleIds, Wording
from .inputs import Inputs
from .local_reifiers import ANCHORS
from .removal import emptied_annotations, quads_behind, unused_bins


class _Row(NamedTuple):
    """A row of the statements, without its document. The node is 0 where the triple is simply asserted."""

    triple: TripleIds
    node: int
    graph: int


def retraction(
    inputs: Inputs, patterns: TermIds, context: Sequence[Pair], warn: Callable[[str], None]
) -> tuple[QuadBlock, QuadBlock]:
    """The quads to remove, with their documents, and those to add. In a pattern's three terms, 0 matches any."""
    cut, matches_all = inputs.timing.widened(read_region(context)), bool((patterns == 0).all(axis=0).any())
    written, edited, added = _candidates(inputs, patterns, cut), NO_PLACED_QUADS, NO_QUADS
    if context and written.size:
        nodes = unique(concatenate([written[ANNOTATION], written[GRAPH], ints([0])]))
        precisions = [period_of(value).precision for name, value in context if name in TIME_PROPERTIES]
        edits = AnnotationEdits(inputs, nodes, min(precisions, default=Precision.YEAR))
        planner = _Planner(inputs, cut, edits)
        gone = planner.plan(written, matches_all)
        written, (edited, added) = written.compress(rows_among(written[:5], gone), axis=1), edits.change()
        planner.report(warn)
    if matches_all:
        _warn_of_other_statements(inputs, cut, warn)
    removed = concatenate([quads_behind(inputs, written), edited, unused_bins(inputs, edited)])
    # A user's graph keeps its context for what is put there later, unless all is retracted from that context.
    graphs = unique(removed[3].compress(inputs.statements.are_apart(removed[3]) | (matches_all & (removed[3] != 0))))
    return concatenate([removed, emptied_annotations(inputs, graphs, removed, added)]), added


def _warn_of_other_statements(inputs: Inputs, cut: Region, warn: Callable[[str], None]) -> None:
    """Whoever forgets a source expects all of its word to go, and a pattern matches only triples."""
    numbers = unique(inputs.statements.annotations_of(inputs.carriers)).tolist()
    regions = [inputs.statements.annotations[number].region for number in numbers if number != FAULTY]
    regions += (rule.region for rule in (*inputs.rules, *inputs.formulas))
    if cut.values and any(reaches(region, cut, inputs.dimensions) for region in regions):
        named = ", ".join(" ".join(map(inputs.show, pair)) for pair in Region(values=cut.values).pairs())
        warn(f"some rules, or facts that are no triples, still have {named}, since a pattern matches only triples")


def _candidates(inputs: Inputs, patterns: TermIds, cut: Region) -> Ints:
    """All rows of the matching triples, without most of those that the cut cannot touch."""
    given, statements = inputs.given, inputs.statements
    if cut.values and not patterns.any():
        written = given.stating.columns[:, : given.stating.size]  # with removed rows, which saves a copy of all
    else:
        written = concatenate([given.statements_matching(pattern) for pattern in patterns.T.tolist()])
    if cut.values:
        chosen = _name_a_value(inputs, written[ANNOTATION], cut) | _name_a_value(inputs, written[GRAPH], cut)
        written = given.statements_of(written.compress(chosen, axis=1))
    if cut[:2] != EVERYWHERE[:2]:
        resolved, annotations = statements.resolved(written), statements.annotations
        for column in ANNOTATION, GRAPH:
            numbers = statements.annotations_of(resolved[column])
            meets = (annotations.first.take(numbers) <= cut.last) & (annotations.last.take(numbers) >= cut.first)
            resolved = resolved.compress(meets & (numbers != FAULTY), axis=1)
        written = given.statements_of(resolved)
    # A state that was built from observations has no quads of its own.
    return written.compress(~among(written[ANNOTATION], ints(list(inputs.timing.observed))), axis=1)


def _name_a_value(inputs: Inputs, nodes: TermIds, cut: Region) -> Flags:
    """Which nodes may name a value that the cut concerns, in the first of its dimensions."""
    if not nodes.any():
        return np.zeros(len(nodes), np.bool_)
    annotations, numbers = inputs.statements.annotations, inputs.statements.annotations_of(nodes)
    name, values = cut.values[0]
    present, which = dense(annotations.named.take(numbers).astype(np.int64))
    named = (dict(annotations.value_sets[number]).get(name, frozenset()) for number in present.tolist())
    is_ordered = inputs.dimensions[name].reach is not None
    concerned = np.array([bool(members if is_ordered else members & values) for members in named], np.bool_)
    chosen: Flags = concerned.take(which) | (numbers == FAULTY)
    return chosen


class _Planner:
    """Decides what is left of each statement. The graphs of a triple, as a reifier sees them, are its homes."""

    def __init__(self, inputs: Inputs, cut: Region, edits: AnnotationEdits) -> None:
        self._inputs, self._cut, self._edits, self._dimensions = inputs, cut, edits, inputs.dimensions
        self._is_timeless = cut[:2] == EVERYWHERE[:2]
        self._is_ordered = any(self._dimensions[name].reach is not None for name, _ in cut.values)
        self._regions: dict[int, Region | None] = {}
        self._ended: dict[_Row, list[Region]] = {}
        self._gone: list[_Row] = []
        self._narrowed_links: dict[_Row, Pieces] = {}
        self._split_draws = self._too_wide = 0

    def plan(self, written: Ints, matches_all: bool) -> Ints:
        """Make the edits, and give the rows that go."""
        graphs = unique(written[GRAPH].compress(written[GRAPH] != 0))
        are_added = self._inputs.statements.are_apart(graphs)
        self._added_graphs = set(graphs.compress(are_added).tolist())
        if self._inputs.successive and not self._is_timeless:
            self._find_implied_ends(written)
        if matches_all and self._is_timeless:
            self._narrow_graphs(graphs.compress(~are_added))
        for triple, rows in groupby(distinct(written[:5]).T.tolist(), lambda row: (row[0], row[1], row[2])):
            self._plan_triple([_Row(triple, row[3], row[4]) for row in rows])
        self._narrow_links()
        return ints([[*row.triple, row.node, row.graph] for row in self._gone]).reshape(-1, 5).T

    def report(self, warn: Callable[[str], None]) -> None:
        if self._split_draws:
            statements = counted(self._split_draws, "uncertain statement")
            warn(f"what is left of {statements} cannot keep one draw, so its parts count as independent")
        if self._too_wide:
            statements = counted(self._too_wide, "statement")
            warn(f"a value cannot be taken out of a wider one, so it stays in the context of {statements}")

    def _region(self, node: int) -> Region | None:
        if node not in self._regions:
            annotation = self._edits.annotation(node)
            self._regions[node] = annotation.region if annotation else None
        return self._regions[node]

    def _find_implied_ends(self, written: Ints) -> None:
        """Where the statements hold that the next value of a ctx:Successive property ends."""
        statements = self._inputs.statements
        supporting = statements.supporting(written)
        for (*triple, piece, graph), node in zip(supporting[:5].T.tolist(), statements.owners(supporting[3]).tolist()):
            if node != piece and not statements.annotation(node).bins:
                row = _Row((triple[0], triple[1], triple[2]), node, graph)
                self._ended.setdefault(row, []).append(statements.annotation(piece).region)

    def _narrow_graphs(self, graphs: TermIds) -> None:
        """A graph that loses one of its sources need not say so for each of its triples."""
        quads = self._edits.quads
        reifiers = quads[SUBJECT].compress(having(quads[PREDICATE], ANCHORS, self._inputs.dictionary))
        for graph in graphs.compress(~among(graphs, concatenate([reifiers, self._inputs.carriers]))).tolist():
            region = self._region(graph)
            if region and len(pieces := remainder(region, self._cut, self._dimensions)) == 1 and pieces != WHOLE:
                self._edits.restate(graph, Wording(self._edits.narrowed(self._edits.pairs(graph), pieces[0])))
                self._regions[graph] = narrowed(region, pieces[0])

    def _remainder(self, row: _Row, home: int) -> Pieces:
        """Of the statement that a row makes in one graph."""
        region, around, cut = self._region(row.node), self._region(home), self._cut
        if region is None or around is None:
            # What holds nowhere is still the word of its sources.
            named = narrowed(self._edits.named_values(home), self._edits.named_values(row.node, row.graph))
            return remainder(named, cut, self._dimensions) if self._is_timeless else WHOLE
        if parts := self._ended.get(row._replace(graph=home)):
            return self._remainder_of_ended([meet(part, around, self._dimensions) for part in parts])
        # A reifier that can say the difference itself says the same in all graphs.
        if home and not (row.node and all(region.named(name) for name, _ in cut.values)):
            region = meet(region, around, self._dimensions)
        pieces = remainder(region, cut, self._dimensions)
        if self._is_ordered:
            self._too_wide += any(reaches(narrowed(region, piece), cut, self._dimensions) for piece in pieces)
        return pieces

    def _remainder_of_ended(self, parts: list[Region]) -> Pieces:
        """An end that the cut gives it must not be later than the one that is implied, which may differ by source."""
        cut = self._cut
        remainders = [remainder(part, cut, self._dimensions) for part in parts]
        # The start that ends a part just before the cut may go, and the part must not grow into the gap.
        grown = (part._replace(last=cut.first) for part in parts if part.last + 1 == cut.first)
        needs_end = any(remainder(part, cut, self._dimensions) != WHOLE for part in grown)
        if len(parts) == 1:
            return (Region(last=parts[0].last),) if needs_end else remainders[0]
        if not needs_end and set(remainders) == {WHOLE}:
            return WHOLE
        return tuple(narrowed(part, piece) for part, pieces in zip(parts, remainders) for piece in pieces)

    def _plan_triple(self, rows: list[_Row]) -> None:
        for row in (row for row in rows if row.graph in self._added_graphs):
            self._leave(row, self._remainder(row, row.graph))
        rows = [row for row in rows if row.graph not in self._added_graphs]
        # A reifier in the default graph makes a statement in each home, or in the default graph if there is none.
        general = [row for row in rows if row.node and not row.graph]
        homes = multimap((row.graph, row) for row in rows if row.graph or not row.node) or {0: []}
        left: dict[int, dict[_Row, Pieces]] = {}
        for home, local in homes.items():
            speaking = [*general, *(row for row in local if row.node)] or local
            if any((remainders := {row: self._remainder(row, home) for row in speaking}).values()):
                left[home] = remainders
            else:
                self._gone += local
        keeps_general = sum(self._plan_general(row, left) for row in general) > 0
        for home, remainders in left.items():
            for row in (row for row in homes[home] if row in remainders):
                self._leave(row, remainders[row])
            if keeps_general and home and not any(remainders.get(row, WHOLE) for row in homes[home]):
                self._edits.assert_in(general[0].triple, home)  # it was a home only by the links that go
            elif general and not keeps_general and not home:
                self._gone += homes[home]  # without its reifiers, the triple would hold everywhere

    def _plan_general(self, link: _Row, left: Mapping[int, Mapping[_Row, Pieces]]) -> bool:
        """Whether it stays in the default graph. If what is left differs between its homes, each gets a reifier."""
        if len(outcomes := {remainders[link] for remainders in left.values()} or {()}) == 1:
            self._leave(link, pieces := outcomes.pop())
            return bool(pieces)
        self._gone.append(link)
        self._split_draws += self._is_draw(link.node, link)
        for home, remainders in left.items():
            for wording in self._wordings(link, remainders[link]):
                self._edits.reify(link.triple, wording, home or self._edits.added_graph(()))
        return False

    def _leave(self, row: _Row, pieces: Pieces) -> None:
        """Only these pieces of a row stay."""
        edits, is_added = self._edits, row.graph in self._added_graphs
        if pieces == WHOLE:
            return
        if not pieces:
            self._gone.append(row)
        elif row.node:
            self._narrowed_links[row] = pieces
        elif not row.graph or (is_added and not self._is_draw(row.graph)):
            self._gone.append(row)
            for piece in pieces:
                edits.assert_in(row.triple, edits.added_graph(edits.narrowed(edits.pairs(row.graph), piece)))
        else:
            self._gone += [row] * is_added
            for wording in self._wordings(row, pieces):
                edits.reify(row.triple, wording, row.graph)

    def _narrow_links(self) -> None:
        """A reifier is edited if all its links want the same of it. Otherwise each of these gets a new one."""
        inputs, edits = self._inputs, self._edits
        if not len(nodes := ints([link.node for link in self._narrowed_links])):
            return
        links = inputs.links_in(edits.quads.compress(among(edits.quads[SUBJECT], nodes), axis=1)).T.tolist()
        uses = multimap((row[3], _Row((row[0], row[1], row[2]), row[3], row[4])) for row in links)
        split = nodes.compress(inputs.variants.are_split(inputs.variants.originals(nodes)))
        fixed = set(concatenate([split, inputs.given.in_graphs(nodes)[3], inputs.carriers]).tolist())
        for node, narrowed_links in multimap((link.node, link) for link in self._narrowed_links).items():
            wishes = {(self._narrowed_links.get(link), self._is_event(link)) for link in uses.get(node, ())}
            in_place = len(wishes) == 1 and node not in fixed
            for link in narrowed_links:
                wordings = self._wordings(link, self._narrowed_links[link])
                self._split_draws += (len(wordings) > 1 or not in_place) and self._is_draw(node, link)
                if not in_place:
                    self._gone.append(link)
                elif link is narrowed_links[0]:
                    edits.restate(node, wordings[0])
                for wording in wordings[in_place:]:
                    edits.reify(link.triple, wording, link.graph)

    def _wordings(self, row: _Row, pieces: Pieces) -> list[Wording]:
        region, is_event = self._region(row.node), self._is_event(row)
        if is_event and region and region[:2] == EVERYWHERE[:2] and any(piece[:2] != region[:2] for piece in pieces):
            fact = " ".join(map(self._inputs.show, self._inputs.dictionary.decode(row.triple)))
            raise InputError(f"the event {fact} has no time of its own, so no part of its time can be retracted")
        return self._edits.wordings(row.node, row.graph, pieces, is_event)

    def _is_event(self, row: _Row) -> bool:
        timing = self._inputs.timing
        return bool(timing.events and timing.are_events(TRIPLE, ints([row.triple]).T)[0])

    def _is_draw(self, node: int, link: _Row | None = None) -> bool:
        annotation = self._edits.annotation(node)
        return annotation is not None and (annotation.is_uncertain or (link is not None and self._is_event(link)))
