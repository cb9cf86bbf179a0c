"""Folds what rdflib passes beside a query (prefixes, a base, bindings) into its text. Values stay whole terms."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rdflib import Literal

from ..core.closure_cache import ClosureCache
from ..formats.rdf.invalid_terms import mended_iri
from ..formats.rdf.library_objects import plain_term
from ..formats.readers import is_dlgp_query
from ..formats.scanner import LANGUAGE, Names
from ..model.errors import InputError
from ..model.terms import Term, is_blank, is_literal, literal_parts
from ..model.vocabulary import XSD
from ..sparql.scan import Token, scan_query, tokenize
from ..sparql.tokens import edited


class Request(NamedTuple):
    text: str
    prefixes: dict[str, str]
    bindings: dict[str, Any]
    base: str | None

    def with_base(self) -> str:
        return f"BASE {mended_iri(str(self.base))} {self.text}" if self.base else self.text


def source_of(query: Any, namespaces: Mapping[str, Any], bindings: Mapping[str, Any], base: str | None) -> Request:
    """A prepared query or update is run from the text that it was made of."""
    if not isinstance(query, str | bytes):
        if not hasattr(query, "_original_args"):
            raise InputError("give the text of the query, or what prepareQuery or prepareUpdate made of it")
        query, own, own_base = query._original_args
        namespaces, base = {**namespaces, **(own or {})}, own_base or base
    prefixes = {str(prefix): str(namespace) for prefix, namespace in namespaces.items()}
    bound = {str(name).lstrip("?$"): node for name, node in bindings.items() if node is not None}
    return Request(query.decode() if isinstance(query, bytes) else query, prefixes, bound, base)


def as_written_in_data(text: str, core: ClosureCache) -> str:
    """rdflib's parsers respell literals (Z becomes +00:00), so a pattern must find them under that spelling."""
    if is_dlgp_query(text):
        return text
    edits = []
    for token in scan_query(text, "the query", core.names(), core.limits).matched_literals:
        if token.term and core.dictionary.find(token.term) < 0:
            lexical, datatype, _ = literal_parts(token.term)
            if datatype in XSD and core.dictionary.find(term := plain_term(Literal(lexical, None, datatype[1:-1]))) > 0:
                edits.append((token.start, token.end, f" {term} "))
    return edited(text, edits)


def closing(tokens: Sequence[Token], opening: int) -> int:
    """The position of the brace that closes one. If there is none, the engine will say so."""
    depth = 0
    for position in range(opening, len(tokens)):
        depth += (tokens[position].text == "{") - (tokens[position].text == "}")
        if not depth:
            return position
    return len(tokens) - 1


def _pattern_groups(tokens: Sequence[Token]) -> Iterator[tuple[int, bool]]:
    """Where each group of graph patterns opens, and whether it is the WHERE of a query or subquery."""
    in_values = awaits_where = False
    for position, token in enumerate(tokens[:-1]):
        in_values |= token.text == "VALUES"
        awaits_where |= token.text in ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE")
        if token.text == "{":
            before = tokens[position - 1].text
            is_pattern = not in_values and before != "CONSTRUCT"
            is_where = is_pattern and awaits_where and before != "EXISTS"
            if is_pattern and tokens[position + 1].text != "SELECT":
                yield position, is_where
            in_values, awaits_where = False, awaits_where and not is_where


def _binding(name: str, term: Term) -> str:
    language = literal_parts(term)[2] if is_literal(term) else ""
    if not re.fullmatch(r"\w+", name) or (language and not re.fullmatch(LANGUAGE, "@" + language)):
        raise InputError(f"initBindings cannot bind {name!r} to {term}")
    # No syntax names a blank node, but Oxigraph's BNODE makes the one with a given label.
    return f' BIND (BNODE("{term[2:]}") AS ?{name}) ' if is_blank(term) else f" VALUES ?{name} {{ {term} }} "


def prebound(text: str, bindings: Mapping[str, Term]) -> str:
    """Bind the variables at the start of each group that uses them, so that filters anywhere see them."""
    if not bindings:
        return text
    if is_dlgp_query(text):
        raise InputError("initBindings is for SPARQL, and this is a DLGP query")
    tokens = tokenize(text := _with_where(text), Names({}, None))
    edits = []
    for opening, is_where in _pattern_groups(tokens):
        inside = tokens if is_where else tokens[opening : closing(tokens, opening)]
        used = {token.text[1:] for token in inside if token.kind == "variable"}
        added = "".join(_binding(name, term) for name, term in bindings.items() if name in used)
        edits.append((tokens[opening].end, tokens[opening].end, added))
    return edited(text, edits)


def _with_where(text: str) -> str:
    """Spell out the two short forms that have no place for a binding."""
    tokens = tokenize(text, Names({}, None))
    words = [token.text for token in tokens]
    if "DESCRIBE" in words and "{" not in words:
        return text + "\nWHERE { }"
    if "CONSTRUCT" in words and "{" in words and words[words.index("CONSTRUCT") + 1] != "{":
        keyword, opening = tokens[words.index("CONSTRUCT")], words.index("{")
        template = text[tokens[opening].start : tokens[closing(tokens, opening)].end]
        return edited(text, [(keyword.end, keyword.end, f" {template} ")])
    return text
