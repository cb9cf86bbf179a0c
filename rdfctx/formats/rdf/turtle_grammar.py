"""From Turtle's tokens to quads, on arrays. A token is a class and, if it is a term, that term's number.

It takes what data files use: lists of predicates and objects, `[ ]`, `{| |}`, `~ name`, `<< >>` and `<<( )>>` of
three plain terms, and TriG's graphs. Anything else, right or wrong, raises Irregular.
"""

import numpy as np

from ...columns.arrays import Flags, Ints, QuadBlock, RowIndexes, TermIds, concatenate
from ...model.terms.dictionary import Dictionary
from ...model.terms.vocabulary import RDF

MARKS = (".", ";", ",", "[", "{|", "]", "|}", "~", "<<", ">>", "<<(", ")>>", "{", "}", "GRAPH", "[]", "a")
(DOT, SEMICOLON, COMMA, OPEN_NODE, OPEN_NOTE, CLOSE_NODE, CLOSE_NOTE, TILDE, OPEN_QUOTE, CLOSE_QUOTE) = range(10)
(OPEN_TERM, CLOSE_TERM, OPEN_GRAPH, CLOSE_GRAPH, GRAPH_WORD, ANONYMOUS, A) = range(10, len(MARKS))
# A value is a literal or a triple term. A quoted triple stands for its reifier, and so does the name after a tilde.
IRI, BLANK, VALUE, QUOTED, REIFIER, _CLASSES = range(len(MARKS), len(MARKS) + 6)

# What a token does in its statement. An opening bracket is the subject of all inside it.
_WRONG, _SUBJECT, _VERB, _OBJECT, _NOTE, _OPENER, _DOT, _SEMICOLON, _COMMA, _DESCRIBED, _ROLES = range(11)
_AFTER_OBJECT = (_DOT, _SEMICOLON, _COMMA, _NOTE, _OPENER)
_FOLLOWERS = {
    _DOT: (_SUBJECT, _DESCRIBED, _OPENER),
    _SUBJECT: (_VERB,),
    _DESCRIBED: (_VERB, _DOT),
    _OPENER: (_VERB,),
    _VERB: (_OBJECT,),
    _OBJECT: _AFTER_OBJECT,
    _NOTE: _AFTER_OBJECT,
    _SEMICOLON: (_VERB, _SEMICOLON, _DOT, _OPENER),
    _COMMA: (_OBJECT,),
}
_MAY_FOLLOW = np.array([second in _FOLLOWERS.get(first, ()) for first in range(_ROLES) for second in range(_ROLES)])

_FIXED_ROLES = {DOT: _DOT, SEMICOLON: _SEMICOLON, COMMA: _COMMA, OPEN_NODE: _OPENER, OPEN_NOTE: _OPENER}
_FIXED_ROLES |= {CLOSE_NOTE: _NOTE, REIFIER: _NOTE}
# By the place that the tokens before it leave for a term.
_PLACED_ROLES = {
    _WRONG: {},
    _SUBJECT: {IRI: _SUBJECT, BLANK: _SUBJECT, QUOTED: _DESCRIBED, CLOSE_NODE: _DESCRIBED},
    _VERB: {IRI: _VERB, A: _VERB},
    _OBJECT: dict.fromkeys((IRI, BLANK, VALUE, QUOTED, CLOSE_NODE), _OBJECT),
}
_ROLE = np.array(
    [(_FIXED_ROLES | placed).get(n, _WRONG) for placed in _PLACED_ROLES.values() for n in range(_CLASSES)], np.int8
)


class Irregular(Exception):
    """The text needs a full parser."""


def _require(condition: Flags | np.bool_ | bool) -> None:
    if not np.all(condition):
        raise Irregular


def _one_of(classes: Ints, *wanted: int) -> Flags:
    flags: Flags = classes == wanted[0]
    for other in wanted[1:]:
        flags |= classes == other
    return flags


class Tokens:
    """Whole statements. The constructs that have a fixed length are folded into single tokens first."""

    def __init__(self, classes: Ints, terms: TermIds, dictionary: Dictionary) -> None:
        # A dot at the start makes the first statement like the others.
        self._classes = np.concatenate((np.full(1, DOT, np.int8), classes))
        self._terms, self._dictionary = np.concatenate((np.zeros(1, terms.dtype), terms)), dictionary
        self._graphs: TermIds | None = None
        self._found: list[Ints] = []

    def quads(self, has_graphs: bool) -> QuadBlock:
        self._fold_names()
        if len(anonymous := self._where(ANONYMOUS)):
            self._classes[anonymous], self._terms[anonymous] = BLANK, self._dictionary.new_blanks(len(anonymous))
        if has_graphs:
            self._fold_graphs()
        self._fold_triples(OPEN_TERM, CLOSE_TERM)
        self._fold_triples(OPEN_QUOTE, CLOSE_QUOTE)
        _require(self._classes[-1] == DOT)
        self._unnest()
        self._read_statements()
        return concatenate(self._found)

    def _where(self, wanted: int) -> RowIndexes:
        return np.flatnonzero(self._classes == wanted)

    def _class_at(self, positions: RowIndexes) -> Ints:
        return self._classes.take(positions, mode="clip")

    def _keep(self, positions: RowIndexes) -> None:
        self._classes, self._terms = self._classes.take(positions), self._terms.take(positions)
        self._graphs = None if self._graphs is None else self._graphs.take(positions)

    def _drop(self, *positions: RowIndexes) -> None:
        remains = np.ones(len(self._classes), np.bool_)
        remains[concatenate(positions)] = False
        self._keep(remains.nonzero()[0])

    def _emit(self, subjects: TermIds, verbs: TermIds | int, objects: TermIds, positions: RowIndexes) -> None:
        quads = np.zeros((4, len(positions)), np.int32)
        quads[0], quads[1], quads[2] = subjects, verbs, objects
        if self._graphs is not None:
            quads[3] = self._graphs.take(positions)
        self._found.append(quads)

    def _emit_links(self, triples: Ints, positions: RowIndexes) -> None:
        """The reifiers are at the positions."""
        quoted = self._dictionary.encode_triples(triples)
        self._emit(self._terms.take(positions), self._dictionary.encode(RDF.reifies), quoted, positions)

    def _fold_graphs(self) -> None:
        opens, closes = self._where(OPEN_GRAPH), self._where(CLOSE_GRAPH)
        _require(len(opens) == len(closes))
        if not len(opens):
            return
        _require((opens < closes).all() and (closes[:-1] < opens[1:]).all())
        named = _one_of(self._class_at(opens - 1), IRI, BLANK)
        worded = named & (self._class_at(opens - 2) == GRAPH_WORD)
        _require(_one_of(self._class_at(opens - 1 - named - worded), DOT, CLOSE_GRAPH))
        steps, names = np.zeros(len(self._classes), np.int64), self._terms.take(opens - 1) * named
        steps[opens], steps[closes] = names, -names
        self._graphs = steps.cumsum()
        # The last statement in a graph needs no dot.
        needless = closes.compress(_one_of(self._class_at(closes - 1), DOT, OPEN_GRAPH))
        self._classes[closes] = DOT
        self._drop(opens, opens[named] - 1, opens[worded] - 2, needless)

    def _fold_triples(self, opener: int, closer: int) -> None:
        if not len(opens := self._where(opener)):
            return
        _require(self._class_at(opens + 4) == closer)
        for offset, allowed in enumerate(((IRI, BLANK), (IRI, A), (IRI, BLANK, VALUE)), 1):
            _require(_one_of(self._class_at(opens + offset), *allowed))
        parts = self._terms.take(opens + np.arange(1, 4)[:, None])
        if opener == OPEN_TERM:
            self._classes[opens], self._terms[opens] = VALUE, self._dictionary.encode_triples(parts)
        else:
            self._classes[opens], self._terms[opens] = QUOTED, self._dictionary.new_blanks(len(opens))
            self._emit_links(parts, opens)
        self._drop(*(opens + offset for offset in range(1, 5)))

    def _fold_names(self) -> None:
        """A block that follows a reifier's name describes that name."""
        if not len(tildes := self._where(TILDE)):
            return
        _require(_one_of(self._class_at(tildes + 1), IRI, BLANK))
        described = tildes.compress(self._class_at(tildes + 2) == OPEN_NOTE)
        self._classes[tildes + 1], self._terms[described + 2] = REIFIER, self._terms.take(described + 1)
        self._drop(tildes, described + 1)

    def _unnest(self) -> None:
        """Move what is inside brackets behind all that is outside. Both brackets get the node that they stand for."""
        opening = _one_of(self._classes, OPEN_NODE, OPEN_NOTE)
        if not opening.any():
            return _require(~_one_of(self._classes, CLOSE_NODE, CLOSE_NOTE))
        closing = _one_of(self._classes, CLOSE_NODE, CLOSE_NOTE)
        # A depth that overflows passes through the negative numbers.
        depths = (opening.view(np.int8) - closing.view(np.int8)).cumsum(dtype=np.int8)
        _require(depths.min() == 0 and not (depths.astype(np.bool_) & (self._classes == DOT)).any())
        nameless = (opening & (self._terms == 0)).nonzero()[0]
        self._terms[nameless] = self._dictionary.new_blanks(len(nameless))
        self._keep(depths.argsort(kind="stable"))
        opens = _one_of(self._classes, OPEN_NODE, OPEN_NOTE).nonzero()[0]
        closes = _one_of(self._classes, CLOSE_NODE, CLOSE_NOTE).nonzero()[0]
        _require(self._classes.take(closes) - self._classes.take(opens) == CLOSE_NODE - OPEN_NODE)
        self._terms[closes] = self._terms.take(opens)

    def _roles(self) -> Ints:
        before, places = self._classes[:-1], np.zeros(len(self._classes), np.int8)
        places[1:] += (before == DOT) * np.int8(_SUBJECT)
        places[1:] += _one_of(before, SEMICOLON, OPEN_NODE, OPEN_NOTE) * np.int8(_VERB)
        places[1:] += (before == COMMA) * np.int8(_OBJECT)
        for place in _SUBJECT, _VERB:
            places[1:] += ((places[:-1] == place) & (places[1:] == _WRONG)) * np.int8(place + 1)
        roles = _ROLE.take(places * np.int8(_CLASSES) + self._classes)
        _require(_MAY_FOLLOW.take(roles[:-1] * np.int8(_ROLES) + roles[1:]))
        _require(_MAY_FOLLOW[int(roles[-1]) * _ROLES + _OPENER])
        return roles

    def _read_statements(self) -> None:
        roles, terms = self._roles(), self._terms
        objects = (roles == _OBJECT).nonzero()[0]

        def latest(flags: Flags) -> Ints:
            """For each object, the last flagged term before it."""
            flagged = flags.nonzero()[0]
            return terms.take(flagged).repeat(np.diff(objects.searchsorted(flagged), append=len(objects)))

        triples = [latest(_one_of(roles, _SUBJECT, _DESCRIBED, _OPENER)), latest(roles == _VERB), terms.take(objects)]
        self._emit(triples[0], triples[1], triples[2], objects)
        if len(notes := (roles == _NOTE).nonzero()[0]):
            annotated = objects.searchsorted(notes) - 1
            self._emit_links(np.array([column.take(annotated) for column in triples]), notes)
