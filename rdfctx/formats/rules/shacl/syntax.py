"""SHACL's rules for a well-formed shape."""

from collections import Counter
from collections.abc import Callable

from ....model.terms.term import Term, is_blank, is_iri, is_literal, literal_parts
from ....model.terms.vocabulary import SH, XSD
from ....xsd.patterns import Pattern, check_pattern
from ..descriptions import Descriptions, short, text_of
from .constraints import BOUNDS

_INTEGERS = {XSD[name] for name in "integer int long short byte nonNegativeInteger positiveInteger unsignedInt".split()}
_NODE_KINDS = "IRI BlankNode Literal BlankNodeOrIRI BlankNodeOrLiteral IRIOrLiteral"


def _named(names: str) -> list[Term]:
    return [SH[name] for name in names.split()]


def _is_count(term: Term) -> bool:
    return is_literal(term) and literal_parts(term)[1] in _INTEGERS and text_of(term).removeprefix("+").isdecimal()


def _is_boolean(term: Term) -> bool:
    return is_literal(term) and literal_parts(term)[1] == XSD.boolean and text_of(term) in ("true", "false", "1", "0")


def _is_node(term: Term) -> bool:
    return is_iri(term) or is_blank(term)


_RANGES: list[tuple[list[Term], Callable[[Term], bool], str]] = [
    (_named("minCount maxCount minLength maxLength qualifiedMinCount qualifiedMaxCount"), _is_count, "a whole number"),
    (_named("closed uniqueLang deactivated qualifiedValueShapesDisjoint"), _is_boolean, "true or false"),
    (_named("class targetClass"), _is_node, "a class"),
    (_named("datatype equals disjoint lessThan lessThanOrEquals severity"), is_iri, "an IRI"),
    (_named("targetSubjectsOf targetObjectsOf"), is_iri, "an IRI"),
    (_named("node not property qualifiedValueShape"), _is_node, "a shape"),
    ([*BOUNDS, *_named("pattern flags message")], is_literal, "a literal"),
    ([SH.nodeKind], _named(_NODE_KINDS).__contains__, "one of the six kinds, such as sh:IRI"),
]
_RANGE_OF = {name: (test, wanted) for names, test, wanted in _RANGES for name in names}
_MEMBERS: dict[Term, tuple[Callable[[Term], bool], str]] = {
    **dict.fromkeys(_named("and or xone"), (_is_node, "shapes")),
    SH.ignoredProperties: (is_iri, "IRIs"),
    SH.languageIn: (is_literal, "strings"),
    SH["in"]: (bool, "terms"),
}
_SINGLE = frozenset(_named("path severity deactivated flags qualifiedValueShape"))
_NEED_A_PATH = frozenset(_named("minCount maxCount lessThan lessThanOrEquals uniqueLang"))


def check_shape(graph: Descriptions, shape: Term) -> None:
    """Raises ValueError. A parameter with several values passes if each can be a constraint of its own."""
    said = graph.parameters(shape)
    for name, times in Counter(name for name, _ in said).items():
        if times > 1 and name in _SINGLE:
            raise ValueError(f"it has several values of {short(name)}")
        if name in _NEED_A_PATH and not graph.objects(shape, SH.path):
            raise ValueError(f"it has {short(name)}, which needs a sh:path")
    for name, argument in said:
        if name in _RANGE_OF and not _RANGE_OF[name][0](argument):
            raise ValueError(f"{short(name)} takes {_RANGE_OF[name][1]}, not {argument}")
        if name in _MEMBERS and not (graph.is_list(argument) and all(map(_MEMBERS[name][0], graph.items(argument)))):
            raise ValueError(f"{short(name)} takes a list of {_MEMBERS[name][1]}")
        if name == SH.pattern:
            check_pattern(Pattern(text_of(argument), "".join(map(text_of, graph.objects(shape, SH.flags))), "XPath"))
        if name == SH.property and graph.parameters(argument) and not graph.objects(argument, SH.path):
            raise ValueError("a value of its sh:property has no sh:path")
