"""Writing quads in the RDF syntaxes, and facts in DLGP."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyoxigraph as ox

from ...model.arrays import Ints, dense, distinct, run_starts, split_by
from ...model.dictionary import TRIPLE_TERM, Dictionary
from ...model.errors import InputError
from ...model.terms import DEFAULT_GRAPH, Term, abbreviate, is_blank, is_triple_term
from ...model.vocabulary import RDF
from .reading import FORMATS

HOLDS_GRAPHS = ("trig", "nq", "jsonld")
_LINES_AT_ONCE = 50_000


def _joined(columns: Sequence[Ints | str], texts: Ints) -> Iterator[str]:
    """Lines made of the texts that the columns pick, and of fixed strings."""
    size = len(columns[0])
    for start in range(0, size, _LINES_AT_ONCE):
        cells = np.empty((min(_LINES_AT_ONCE, size - start), len(columns)), object)
        for position, column in enumerate(columns):
            cells[:, position] = (
                column if isinstance(column, str) else texts.take(column[start : start + _LINES_AT_ONCE])
            )
        yield "".join(cells.ravel().tolist())


def lines_of(quads: Ints, terms: Sequence[Term]) -> Iterator[str]:
    """N-Quads, in parts."""
    texts = np.array(["" if term == DEFAULT_GRAPH else term + " " for term in terms], object)
    return _joined([*quads, ".\n"], texts)


def _turtle(triples: Ints, terms: list[Term], notes: Ints | None, note_texts: Sequence[str]) -> Iterator[str]:
    """`triples` is sorted, and has one row for each note of a triple."""
    marks = [" .\n", " ;\n    ", ", ", " ", "", "a"]
    end_of_subject, end_of_predicate, comma, space, nothing, a = range(len(terms), len(terms) + len(marks))
    texts = np.array([*terms, *marks, *note_texts], object)
    subjects, predicates, objects = triples
    new_subject = run_starts(subjects)
    new_predicate = new_subject | run_starts(predicates)
    new_object = new_predicate | run_starts(objects)
    ending = np.select([new_subject, new_predicate, new_object], [end_of_subject, end_of_predicate, comma], nothing)
    is_type = np.array([term in (RDF.type, "rdf:type") for term in terms]).take(predicates)
    columns = [
        np.where(new_subject, subjects, nothing),
        np.where(new_subject, space, nothing),
        np.where(new_predicate, np.where(is_type, a, predicates), nothing),
        np.where(new_predicate, space, nothing),
        np.where(new_object, objects, nothing),
        *([] if notes is None else [np.where(notes < 0, nothing, notes + len(terms) + len(marks))]),
        np.roll(ending, -1),
    ]
    return _joined(columns, texts)


def annotation_block(pairs: Iterable[tuple[Term, Term]], prefixes: Mapping[str, str]) -> str:
    values: dict[Term, list[str]] = {}
    for name, value in pairs:
        values.setdefault(name, []).append(abbreviate(value, prefixes))
    said = " ; ".join(f"{abbreviate(name, prefixes)} {', '.join(own)}" for name, own in values.items())
    return f" {{| {said} |}}" if said else ""


def _used_prefixes(texts: Iterable[str], prefixes: Mapping[str, str]) -> Iterator[str]:
    text = " " + " ".join(text for text in texts if text[:1] != "<" or text[1] == "<").replace("^^", " ")
    return (f"@prefix {name}: <{base}> .\n" for name, base in prefixes.items() if f" {name}:" in text)


def graphs_in_order(quads: Ints) -> Ints:
    """The default graph, and then the others as they first occur."""
    graphs, firsts = np.unique(quads[3].compress(run_starts(quads[3])), return_index=True)
    return graphs.take(np.where(graphs == 0, -1, firsts).argsort())


def turtle(
    quads: Ints, dictionary: Dictionary, prefixes: Mapping[str, str], blocks: Sequence[str] = ()
) -> Iterator[str]:
    """Turtle or TriG. A fifth column picks, counting from 1, the annotation block that follows a triple."""
    rows = distinct(quads)
    numbers, local = dense(rows[:4].ravel())
    local = local.reshape(4, -1)
    terms = dictionary.decode(numbers)
    bases = tuple("<" + base for base in prefixes.values())
    terms = [abbreviate(t, prefixes) if t[0] != "<" or t[1] == "<" or t.startswith(bases) else t for t in terms]
    yield "".join(_used_prefixes([*terms, *blocks], prefixes)) + "\n"
    members_of = dict(split_by(local[3], np.arange(rows.shape[1])))
    for graph in numbers.searchsorted(graphs_in_order(quads)).tolist():
        members = members_of[graph]
        if named := terms[graph] != DEFAULT_GRAPH:
            yield f"\n{terms[graph]} {{\n"
        used, own = dense(local[:3].take(members, axis=1).ravel())
        notes = rows[4].take(members) - 1 if len(rows) > 4 else None
        yield from _turtle(own.reshape(3, -1), [terms[n] for n in used.tolist()], notes, blocks)
        yield "}\n" * named


def serialize(quads: Ints, dictionary: Dictionary, syntax: str, prefixes: Mapping[str, str]) -> Iterator[str]:
    if quads[3].any() and syntax not in HOLDS_GRAPHS:
        raise InputError(f"a .{syntax} file cannot hold named graphs; write .trig, .nq or .jsonld")
    if syntax in ("ttl", "n3", "trig"):
        return turtle(quads, dictionary, prefixes)
    numbers, local = dense(quads.ravel())
    lines = lines_of(local.reshape(quads.shape), dictionary.decode(numbers))
    if syntax in ("nt", "nq"):
        return lines
    if syntax not in FORMATS:
        raise InputError(f"RDF cannot be written as .{syntax}")
    if syntax == "jsonld" and (dictionary.kinds(numbers) == TRIPLE_TERM).any():
        raise InputError("JSON-LD cannot hold RDF 1.2 triple terms; use named graphs, reification or another format")
    try:
        parsed = ox.parse("".join(lines), ox.RdfFormat.N_QUADS, lenient=True)
        return iter([(ox.serialize(parsed, format=FORMATS[syntax], prefixes=dict(prefixes)) or b"").decode() + "\n"])
    except (OSError, ValueError) as error:
        raise InputError(f"this cannot be written as .{syntax}: {error}") from None


def dlgp(facts: Iterable[tuple[Term, Sequence[Term], str]], prefixes: Mapping[str, str]) -> Iterator[str]:
    """Each fact is a predicate, arguments and an annotation block. A blank node is written as `_:label`."""
    yield "".join(f"@prefix {name}: <{base}>\n" for name, base in prefixes.items()) + "\n"
    for predicate, arguments, block in facts:
        if is_blank(predicate) or any(map(is_triple_term, arguments)):
            raise InputError("DLGP cannot hold triple terms; write the closure as RDF")
        yield f"{abbreviate(predicate, prefixes)}({', '.join(abbreviate(t, prefixes) for t in arguments)}){block}.\n"
