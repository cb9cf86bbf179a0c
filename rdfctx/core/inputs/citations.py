"""The statements of a fact as a reader can look them up: with their contexts, their file, and the row or line."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...answers.verdicts.periods import Citation
from ...chase.database import TRIPLES, Key, key_of
from ...chase.engine.closure import Closure
from ...chase.statements import ANNOTATION, DOCUMENT, GRAPH
from ...columns.arrays import Ints, ints, split_by
from ...columns.joins import pair_rows
from ...formats.archives import WORKBOOK, InputFile
from ...formats.document import Reading
from ...formats.rdf.line_numbers import SYNTAXES_WITH_LINES, LineIndex
from ...formats.readers import input_files, read_inputs
from ...formats.syntaxes import SYNTAXES
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import Atom
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...options import Options
from ...support.errors import RdfctxError
from .inputs import Inputs

# A larger file is cited without lines, since finding them takes a second for each few megabytes.
_MOST_BYTES = 32 << 20
# The name of a file or sheet, the number of a line or row, and which of the two that is.
Place = tuple[str, int | None, str]
# Looks for a statement in its file, by its triple, its graph and the context of its annotation.
Finder = Callable[[tuple[Term, ...], Term, Region | None], Place | None]


class Citations:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._statements, self._dictionary = inputs, inputs.statements, inputs.dictionary
        self._finder = cache(self._new_finder)

    def of_facts(self, facts: Sequence[Atom], closure: Closure, region: Region) -> dict[Atom, list[Citation]]:
        """Those of their statements that meet the region in this closure."""
        by_key, found = defaultdict[Key, list[Atom]](list), defaultdict[Atom, list[Citation]](list)
        for fact in facts:
            by_key[key_of(fact)].append(fact)
        for key, atoms in by_key.items():
            block = self._statements.about(key, ints([[*map(self._dictionary.find, a.arguments), 0] for a in atoms]).T)
            contexts = closure.contexts_of(block)
            block = block.compress((contexts >= 0) & closure.contexts.meeting(contexts.clip(0), region), axis=1)
            for fact, citation in self.of_statements(key, block):
                found[fact].append(citation)
        return found

    def of_statements(self, key: Key, block: Ints) -> list[tuple[Atom, Citation]]:
        """Without those that hold nowhere, since their annotation and their graph share no context."""
        annotation, found = self._statements.annotation, []
        terms = list(zip(*map(self._dictionary.decode, block[: key[1]]))) if key[1] else [()] * block.shape[1]
        for arguments, node, graph, place in zip(terms, *block[[ANNOTATION, GRAPH]].tolist(), self._places(key, block)):
            inner, outer = annotation(node), annotation(graph)
            if region := common_region(inner.region, outer.region, self._inputs):
                found.append((Atom(key[0], arguments), Citation(region, inner.probability * outer.probability, *place)))
        return found

    def _places(self, key: Key, block: Ints) -> list[Place]:
        places: list[Place] = [(self._inputs.documents[n].name, None, "line") for n in block[DOCUMENT].tolist()]
        for number, rows in split_by(block[DOCUMENT], np.arange(len(places))) if key == TRIPLES and places else ():
            document, statements = self._inputs.documents[number], block.take(rows, axis=1)
            nodes = self._statements.owners(statements[ANNOTATION])
            for sheet, keys, numbers in document.table_rows:
                if len(keys) == 1:
                    listed = keys[0].searchsorted(nodes).clip(max=keys.shape[1] - 1)
                    found = np.flatnonzero(keys[0].take(listed) == nodes)
                    listed = listed.take(found)
                else:
                    found, listed = pair_rows([*statements[:3], nodes], [*keys.astype(np.int64), numbers * 0])
                for row, table_row in sorted(zip(rows[found].tolist(), numbers[listed].tolist()), reverse=True):
                    places[row] = sheet, table_row, "row"
            if finder := self._finder(number):
                graphs = self._statements.owners(statements[GRAPH])
                terms = zip(*map(self._dictionary.decode, (*statements[:3], graphs)))
                for row, node, (*triple, graph) in zip(rows.tolist(), nodes.tolist(), terms):
                    annotated = self._statements.annotation(node).region if node else None
                    places[row] = finder(tuple(triple), graph, annotated) or places[row]
        return places

    def _new_finder(self, number: int) -> Finder | None:
        """Only for a file that was read from disk, and has not changed since."""
        document = self._inputs.documents[number]
        if document.table_rows or not (stamp := document.stamp) or stamp.size > _MOST_BYTES or not stamp.is_current:
            return None
        try:
            reading = Reading(Dictionary(), options=Options(**document.read_with))
            files = list(input_files([stamp.path], reading))
            file = next((file for file in files if len(files) == 1 or file.base == document.base), None)
            if file is None or len(data := file.content()) > _MOST_BYTES:
                return None
            if (syntax := SYNTAXES.get(file.extension)) in SYNTAXES_WITH_LINES:
                index = LineIndex(data, syntax, document.base)
                return lambda *statement: (document.name, index.line_of(*statement), "line")
            return self._row_finder(file._replace(name=document.name, data=data), reading)
        except RdfctxError:
            return None

    def _row_finder(self, file: InputFile, reading: Reading) -> Finder | None:
        """A store keeps no rows, so its tables are read once more, and their statements matched by what they say."""
        if SYNTAXES.get(file.extension) != "csv" and file.extension != WORKBOOK:
            return None
        dimensions = list(self._inputs.dimensions.values())[1:]
        reading = replace(reading, dimensions=frozenset(dimension.name for dimension in dimensions))
        documents = read_inputs([file], reading, None, self._inputs.prefixes)
        table = Inputs(reading, dimensions).with_documents([replace(document, stamp=None) for document in documents])
        cited = Citations(table)

        @cache
        def places_of(triple: tuple[Term, ...]) -> dict[Region, Place]:
            block = table.statements.about(TRIPLES, ints([*map(table.dictionary.find, triple), 0])[:, None].clip(0))
            regions = (table.statements.annotation(node).region for node in block[ANNOTATION].tolist())
            return dict(reversed(list(zip(regions, cited._places(TRIPLES, block)))))

        return lambda triple, _, annotated: places_of(triple).get(annotated or EVERYWHERE)


def common_region(left: Region, right: Region, inputs: Inputs) -> Region | None:
    """What two contexts share, if anything."""
    region = Region(max(left.first, right.first), min(left.last, right.last), left.values)
    for name, values in right.values:
        if named := left.named(name):
            dimension = inputs.dimensions[name]
            values = dimension.widest(dimension.reached(named) & dimension.reached(values))
        if not values:
            return None
        region = region.naming(name, values)
    return region if region.first <= region.last else None
