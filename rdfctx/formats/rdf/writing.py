"""Writing quads in the RDF syntaxes, and facts in DLGP."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import pyoxigraph as ox

from ...columns.arrays import Ints, QuadBlock, TermIds, dense, distinct, run_starts
from ...model.terms.dictionary import TRIPLE_TERM, Dictionary
from ...model.terms.term import DEFAULT_GRAPH, Term, abbreviate, is_blank, is_triple_term
from ...model.terms.vocabulary import RDF
from ...support.errors import InputError
from ...support.multimap import multimap
from ..scanner import name_patterns
from .reading import FORMATS

HOLDS_GRAPHS = ("trig", "nq", "jsonld")
_LINES_AT_ONCE = 50_000
_QUADS_AT_ONCE = 500_000
_MARKS = (" .\n", " ;\n    ", ", ", " ", "", "a", "\n", " {\n", "}\n")

# From the numbers of annotations to an array of their texts.
Blocks = Callable[[Ints], Ints]


def _joined(columns: Sequence[Ints | str], texts: Ints) -> Iterator[str]:
    """Lines made of the texts that the columns pick, of fixed strings, and of columns that hold texts."""
    size = len(columns[0])
    for start in range(0, size, _LINES_AT_ONCE):
        cells = np.empty((min(_LINES_AT_ONCE, size - start), len(columns)), object)
        for position, column in enumerate(columns):
            part = column if isinstance(column, str) else column[start : start + _LINES_AT_ONCE]
            cells[:, position] = part if isinstance(part, str) or part.dtype == object else texts.take(part)
        yield "".join(cells.ravel().tolist())


def lines_of(quads: QuadBlock, terms: Sequence[Term]) -> Iterator[str]:
    """N-Quads, in parts."""
    texts = np.array(["" if term == DEFAULT_GRAPH else term + " " for term in terms], object)
    return _joined([*quads, ".\n"], texts)


def _turtle(rows: Ints, terms: list[Term], blocks: Blocks | None) -> Iterator[str]:
    """Sorted rows of a graph, a triple and perhaps a note. A triple has a row for each of its notes."""
    end_of_subject, end_of_predicate, comma, space, nothing, a, line, opening, closing = range(len(_MARKS))
    texts = np.array([*_MARKS, *terms], object)
    is_type = np.array([term in (RDF.type, "rdf:type") for term in terms], np.bool_)
    is_name = np.array([term != DEFAULT_GRAPH for term in terms], np.bool_)
    # For the graph and each part of the triple: whether it is written anew in this row, and in the next.
    anew = np.logical_or.accumulate(list(map(run_starts, rows[:4])))
    following = np.roll(anew, -1, axis=1)
    for start in range(0, rows.shape[1], _LINES_AT_ONCE):
        part = slice(start, start + _LINES_AT_ONCE)
        graphs, subjects, predicates, objects = rows[:4, part] + len(_MARKS)
        (new_graph, new_subject, new_predicate, new_object), named = anew[:, part], is_name.take(rows[0, part])
        opens, closes = new_graph & named, following[0, part] & named
        columns = [
            np.where(new_subject, subjects, nothing),
            np.where(new_subject, space, nothing),
            np.where(new_predicate, np.where(is_type.take(rows[2, part]), a, predicates), nothing),
            np.where(new_predicate, space, nothing),
            np.where(new_object, objects, nothing),
            *([blocks(rows[4, part])] if blocks else []),
            np.select(list(following[1:, part]), [end_of_subject, end_of_predicate, comma], nothing),
        ]
        if named.any():
            header = [np.where(opens, text, nothing) for text in (line, graphs, opening)]
            columns = [*header, *columns, np.where(closes, closing, nothing)]
        yield from _joined(columns, texts)


def annotation_block(pairs: Iterable[tuple[Term, Term]], prefixes: Mapping[str, str]) -> str:
    values = multimap((name, abbreviate(value, prefixes)) for name, value in pairs)
    said = " ; ".join(f"{abbreviate(name, prefixes)} {', '.join(objects)}" for name, objects in values.items())
    return f" {{| {said} |}}" if said else ""


def _used_prefixes(texts: Iterable[str], prefixes: Mapping[str, str]) -> Iterator[str]:
    text = " " + " ".join(text for text in texts if text[:1] != "<" or text[1] == "<").replace("^^", " ")
    return (f"@prefix {name}: <{base}> .\n" for name, base in prefixes.items() if f" {name}:" in text)


def graphs_in_order(quads: QuadBlock) -> TermIds:
    """The default graph, and then the others as they first occur."""
    graphs, firsts = np.unique(quads[3].compress(run_starts(quads[3])), return_index=True)
    return graphs.take(np.where(graphs == 0, -1, firsts).argsort())


def turtle(
    quads: QuadBlock,
    dictionary: Dictionary,
    prefixes: Mapping[str, str],
    blocks: Blocks | None = None,
    words_in_blocks: Iterable[str] = (),
) -> Iterator[str]:
    """Turtle or TriG. With `blocks`, a fifth column picks the annotation that follows a triple."""
    graphs = graphs_in_order(quads)
    ranks = np.zeros(int(graphs.max(initial=0)) + 1, np.int64)
    ranks[graphs] = np.arange(len(graphs))
    rows = distinct([ranks.take(quads[3]), *quads[:3], *quads[4:]])
    rows[0] = graphs.take(rows[0])
    numbers, local = dense(rows[:4].ravel())
    rows[:4] = local.reshape(4, -1)
    terms = dictionary.decode(numbers)
    bases = tuple("<" + base for base in prefixes.values())
    terms = [abbreviate(t, prefixes) if t[0] == '"' or t[1] == "<" or t.startswith(bases) else t for t in terms]
    yield "".join(_used_prefixes([*terms, *words_in_blocks], prefixes)) + "\n"
    yield from _turtle(rows, terms, blocks)


def _lines(quads: QuadBlock, dictionary: Dictionary) -> Iterator[str]:
    """In parts, since a reifier and its triple term have a text only while they are written."""
    for start in range(0, quads.shape[1], _QUADS_AT_ONCE):
        numbers, local = dense(quads[:, start : start + _QUADS_AT_ONCE].ravel())
        yield from lines_of(local.reshape(len(quads), -1), dictionary.decode(numbers))


def declarable(prefixes: Mapping[str, str]) -> dict[str, str]:
    """Other syntaxes, and rdflib, allow prefixes that Turtle does not."""
    pattern = name_patterns("".join(prefixes).isascii()).prefix
    return {name: base for name, base in prefixes.items() if pattern.fullmatch(f"{name}:") and _is_iri(base)}


def _is_iri(text: str) -> bool:
    with suppress(ValueError):
        return bool(ox.NamedNode(text))
    return False


def check_holds_graphs(syntax: str) -> None:
    if syntax not in HOLDS_GRAPHS:
        raise InputError(f"a .{syntax} file cannot hold named graphs; write .trig, .nq or .jsonld")


def serialize(quads: QuadBlock, dictionary: Dictionary, syntax: str, prefixes: Mapping[str, str]) -> Iterator[str]:
    if quads[3].any():
        check_holds_graphs(syntax)
    if syntax in ("ttl", "n3", "trig"):
        return turtle(quads, dictionary, declarable(prefixes))
    if syntax == "rdf":
        from .rdf_xml_writing import rdf_xml

        return rdf_xml(quads, dictionary, prefixes)
    lines = _lines(quads, dictionary)
    if syntax in ("nt", "nq"):
        return lines
    if syntax not in FORMATS:
        raise InputError(f"RDF cannot be written as .{syntax}")
    if syntax == "jsonld" and (dictionary.kinds(quads[2]) == TRIPLE_TERM).any():
        raise InputError("JSON-LD cannot hold RDF 1.2 triple terms; use named graphs, reification or another format")
    try:
        # Strictly, since a reader of JSON-LD drops a statement with an invalid IRI or language tag.
        parsed = ox.parse(nquads := "".join(lines), ox.RdfFormat.N_QUADS)
        text = (ox.serialize(parsed, format=FORMATS[syntax], prefixes=declarable(prefixes)) or b"").decode()
        return iter([text + "\n"])
    except SyntaxError as error:
        line = nquads.split("\n")[(error.lineno or 1) - 1]
        raise InputError(f"JSON-LD cannot hold the invalid IRI or language tag in {line[:300]}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"this cannot be written as .{syntax}: {error}") from None


def dlgp(facts: Iterable[tuple[Term, Sequence[Term], str]], prefixes: Mapping[str, str]) -> Iterator[str]:
    """Each fact is a predicate, arguments and an annotation block. A blank node is written as `_:label`."""
    yield "".join(f"@prefix {name}: <{base}>\n" for name, base in prefixes.items()) + "\n"
    for predicate, arguments, block in facts:
        if is_blank(predicate) or any(map(is_triple_term, arguments)):
            raise InputError("DLGP cannot hold triple terms; write the closure as RDF")
        yield f"{abbreviate(predicate, prefixes)}({', '.join(abbreviate(t, prefixes) for t in arguments)}){block}.\n"
