"""Reads a store of format 1, which is an Oxigraph database."""

import json
import os
from pathlib import Path

import numpy as np
import pyoxigraph as ox

from ..formats.rdf import nquads
from ..formats.rdf.quads import GRAPH, with_document
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term, is_literal, map_nested
from ..support.errors import InputError, Location
from .changes import RECORDS, Version
from .content import Content

FOLDER = "oxigraph"
IN_USE = "another process has this store open, and a store has one writer; stop that process first"
# Literals that Oxigraph would have respelled were stored with this before their datatype.
_MARK = "^^<urn:rdfctx:as-written:"


def read_format_1(path: str) -> Content:
    folder, dictionary = Path(path) / FOLDER, Dictionary()
    try:
        # Reading beside a writer is undefined, so this takes the lock wherever there can be one.
        store = ox.Store(folder) if os.access(path, os.W_OK) else ox.Store.read_only(str(folder))
        found = nquads.split(store.dump(format=ox.RdfFormat.N_QUADS) or b"")
        stored = store.quads_for_pattern(None, None, None, ox.NamedNode(RECORDS[1:-1]))
        records = [json.loads(quad.object.value) for quad in stored if isinstance(quad.object, ox.Literal)]
    except (OSError, RuntimeError) as error:
        is_locked = "/LOCK: " in str(error) and "lock" in str(error)
        raise InputError(IN_USE if is_locked else f"cannot read the store: {error}", Location(path)) from None
    records.sort(key=lambda record: record["number"])
    quads = dictionary.encode_all(list(map(_unmarked, found.terms))).take(found.quads)
    quads = quads.compress(quads[GRAPH] != dictionary.find(RECORDS), axis=1).astype(np.int64)
    # That format did not keep which file a quad came from, so they all get a record of their own.
    records.append(
        {"number": len(records), "path": None, "name": "the store", "sha256": None, "mappings": [], "base": None}
        | {"prefixes": dict(pair for record in reversed(records) for pair in record["prefixes"].items())}
        | {"quads": quads.shape[1], "rules": None}
    )
    return Content(dictionary, Version(0, "").next(), records, with_document(quads, len(records)))


def _unmarked(term: Term) -> Term:
    def restored(part: Term) -> Term:
        is_marked = is_literal(part) and part.rpartition('"')[2].startswith(_MARK)
        return "^^<".join(part.rsplit(_MARK, 1)) if is_marked else part

    return map_nested(term, restored) if _MARK in term else term
