"""A snapshot's quads as the target of SPARQL Update, for the API and the server alike."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache

import numpy as np

from ..chase.statements import ANNOTATION
from ..columns.arrays import NO_INTS, QuadBlock, concatenate, distinct, ints, unique
from ..columns.joins import among, rows_among
from ..formats.rdf.quads import (
    GRAPH,
    NO_PLACED_QUADS,
    NO_QUADS,
    SUBJECT,
    Quad,
    decoded,
    encoded,
    lasting_labels,
    relabelled,
)
from ..formats.sparql import tree
from ..formats.sparql.parser import parse_update
from ..model.terms.term import DEFAULT_GRAPH, Term, blanks_in
from ..sparql.graphs.dataset import SPECIAL_GRAPHS
from ..sparql.updates import check_iris, missed_graphs, run_update
from ..support.errors import InputError
from .editor import Editor
from .inputs.given_quads import QUAD, without
from .inputs.inputs import Inputs
from .inputs.removal import emptied_annotations
from .questions.queries import QueryOptions, instances
from .request import Request

_STILL_HOLDS = "a deleted triple still holds, since an annotation states it; delete that annotation too"


def asserted_quads(inputs: Inputs, graphs: Collection[Term] | None = None) -> QuadBlock:
    """Those of some graphs, or of all."""
    names = ints(list(map(inputs.dictionary.find, graphs or ())))
    if graphs is not None and DEFAULT_GRAPH not in graphs:
        block = inputs.given.in_graphs(names)[:4]
    else:
        block = inputs.quads()[:4]
        block = block if graphs is None else block.compress(among(block[GRAPH], names), axis=1)
    return distinct(block.compress(inputs.dictionary.are_legal(block), axis=1))


class Transaction:
    """`apply` takes out some quads that are there, and puts in some that are not.

    After a failure the caller undoes all. A graph exists while it has triples. Nobody names the graphs that `add`
    makes for its contexts, so what is deleted from the default graph is deleted from those too.
    """

    def __init__(self, request: Request, options: QueryOptions, apply: Callable[[QuadBlock, QuadBlock], None]) -> None:
        self._request, self._options, self._apply = request, options, apply
        self._dictionary = request.dictionary
        # Steps wait until something reads, since each one that is applied may cost a chase.
        self._waiting: dict[Quad, bool] = {}
        self._deleted: list[Quad] = []
        self._removed: list[QuadBlock] = []
        self._has_cleared_default = False

    @property
    def inputs(self) -> Inputs:
        """With all steps so far."""
        if self._waiting:
            quads = encoded(self._waiting, self._dictionary)
            wanted, present = np.fromiter(self._waiting.values(), np.bool_), self._request.inputs.has(quads)
            removed = concatenate([quads[:, present & ~wanted], without(self._deleted_from_added_graphs(), quads)])
            self._waiting, self._deleted = {}, []
            self._write(removed, quads[:, wanted & ~present])
        return self._request.inputs

    def _write(self, removed: QuadBlock, added: QuadBlock) -> None:
        if removed.size or added.size:
            self._removed.append(removed)
            self._apply(removed, added)

    def _deleted_from_added_graphs(self) -> QuadBlock:
        """Also warns of the triples that DELETE looked for in other graphs than theirs."""
        if not self._deleted:
            return NO_QUADS
        inputs = self._request.inputs
        deleted = encoded((quad for quad in self._deleted if not self._waiting[quad]), self._dictionary)
        written = inputs.given.statements_of(deleted)
        asserted: QuadBlock = distinct(written[QUAD].compress(written[ANNOTATION] == 0, axis=1))
        in_default = deleted[:3].compress(deleted[GRAPH] == 0, axis=1)
        follows = inputs.statements.are_apart(asserted[GRAPH]) & rows_among(asserted[:3], in_default)
        # An annotation's own quads are no statements.
        annotating = inputs.given.annotations_with(SUBJECT, deleted[SUBJECT])[:4]
        copies = concatenate([asserted, annotating.compress(rows_among(annotating[:3], deleted[:3]), axis=1)])
        found = concatenate([copies[:3, rows_among(copies, deleted)], asserted[:3, follows]])
        if (missed := copies.compress(~rows_among(copies[:3], found), axis=1)).size:
            self._request.warn(missed_graphs(decoded(missed, self._dictionary), self._request.show))
        return asserted.compress(follows, axis=1)

    def finish(self) -> None:
        inputs = self.inputs
        if not (removed := concatenate([NO_QUADS, *self._removed])).size:
            return
        # A link speaks of its own graph, or from the default graph of all.
        written = inputs.given.statements_of(lost := removed.compress(~inputs.has(removed), axis=1))
        links = written[QUAD].compress(written[ANNOTATION] != 0, axis=1)
        if rows_among(links, lost).any() or (links[GRAPH] == 0).any():
            self._request.warn(_STILL_HOLDS)
        # A graph that `add` made goes with its annotation, and the annotation with its last triple.
        stripped = unique(removed[SUBJECT]) if self._has_cleared_default else NO_INTS
        stripped = stripped.compress(inputs.statements.are_apart(stripped))
        stripped = stripped.compress(inputs.statements.annotations_of(stripped) == 0)
        graphs = unique(removed[GRAPH].compress(inputs.statements.are_apart(removed[GRAPH])))
        annotations = emptied_annotations(inputs, graphs, NO_PLACED_QUADS, NO_QUADS)
        self._write(distinct(concatenate([inputs.given.in_graphs(stripped), annotations])[:4]), NO_QUADS)

    def quads_of(self, graphs: Collection[Term]) -> list[Quad]:
        return decoded(asserted_quads(self.inputs, graphs), self._dictionary)

    # What SPARQL Update asks of a target

    def instances(self, query: tree.ParsedQuery, templates: Sequence[Sequence[tree.Quad]]) -> list[list[Quad]]:
        inputs, dictionary = self.inputs, self._dictionary
        asserted = cache(lambda: set(blanks_in(dictionary.decode(unique(inputs.quads()[:4].ravel())))))

        def is_new(blank: Term) -> bool:
            """A null's label lasts only as long as the chase that made it."""
            if blank in blanks_in(self._options.bindings.values()):
                return False
            if (number := ints([dictionary.find(blank)]))[0] < 0:
                return True
            is_subject = inputs.given.annotations_with(SUBJECT, number).size or inputs.given.facts_about(number).size
            return not (is_subject or blank in asserted())

        deleted, inserted = instances(self._request, query, templates, self._options)
        return [deleted, relabelled(inserted, lasting_labels(cache(is_new)))]

    def change(self, removed: Iterable[Quad] = (), added: Iterable[Quad] = ()) -> None:
        removing, adding = dict.fromkeys(removed, False), dict.fromkeys(added, True)
        for graph in {quad[GRAPH] for quad in adding}:
            if self._is_reserved(graph):
                raise InputError(f"the graph {graph} is made by rdfctx, and cannot be written")
        self._deleted += removing
        self._waiting |= removing
        self._waiting |= adding

    def _is_reserved(self, graph: Term) -> bool:
        return graph in SPECIAL_GRAPHS

    def graph_names(self) -> list[Term]:
        return [name for name in self._dictionary.decode(unique(self.inputs.quads()[GRAPH])) if name != DEFAULT_GRAPH]

    def has(self, graph: Term) -> bool:
        return asserted_quads(self.inputs, [graph]).size > 0

    def create(self, graph: Term) -> None:
        if self.has(graph):
            raise InputError(f"the graph {graph} exists already")

    def clear(self, graphs: Collection[Term], drop: bool = False) -> None:
        quads = self.quads_of(graphs)
        self._waiting |= dict.fromkeys(quads, False)
        self._has_cleared_default |= DEFAULT_GRAPH in graphs

    def copy(self, graph: Term, target: Term) -> None:
        self.change(added=[(s, p, o, target) for s, p, o, _ in self.quads_of([graph])])

    def load(self, address: str, graph: Term) -> None:
        raise InputError("LOAD would call another host; read a file with load(), or another store with Endpoint")


def apply_update(editor: Editor, request: Request, text: str, options: QueryOptions) -> None:
    """Whole or not at all. What the mappings make follows each step."""
    transaction = Transaction(request, options, lambda old, new: editor.revise(request.inputs.given.copies(old), new))
    update = read_update(request, text, options.bindings)
    with editor.atomic():
        run_update(update, transaction)
        transaction.finish()


def read_update(request: Request, text: str, given: Collection[Term] = ()) -> tree.Update:
    update = parse_update(text, "the update", names := request.names(), request.limits, given)
    check_iris(update.source)
    request.check_borrowed(names)
    return update
