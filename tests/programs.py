"""Random facts and rules in the form that naive.py takes, and the same as DLGP."""

import math
import warnings

from hypothesis import strategies as st
from rdflib import RDF, Namespace

from rdfctx import Context, KnowledgeBase
from rdfctx.core.questions.queries import QueryOptions, answer_text
from rdfctx.model.contexts.regions import EVERYWHERE
from rdfctx.model.contexts.time import FUTURE, PAST
from rdfctx.model.rules.rule import Atom

from .naive import CONTRADICTION, TOP, Rule

EX = Namespace("http://example.org/")
PREFIXES = f"""@prefix : <{EX}> .
@prefix ctx: <https://w3id.org/rdfctx#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""
ARITIES = {"p": 2, "q": 1, "r": 2, "s": 1, "t": 3}
CONSTANTS, YEARS, SOURCES = "abc", range(2000, 2004), "ABC"


@st.composite
def contexts(draw):
    first, last = sorted(draw(st.lists(st.sampled_from(YEARS), min_size=2, max_size=2)))
    sources = draw(st.none() | st.frozensets(st.sampled_from(SOURCES), min_size=1))
    return draw(st.sampled_from([-math.inf, first])), draw(st.sampled_from([math.inf, last])), sources


def atoms(terms, predicates=tuple(ARITIES)):
    return st.sampled_from(predicates).flatmap(
        lambda name: st.tuples(st.just(name), *[st.sampled_from(terms)] * ARITIES[name])
    )


def statements(predicates=tuple(ARITIES), context=None, most=14):
    """A fact without an annotation has no other statement, since an annotation would replace it."""
    drawn = st.lists(
        st.tuples(atoms(CONSTANTS, predicates), contexts() if context is None else context), min_size=4, max_size=most
    )
    return drawn.map(lambda pairs: [(f, c) for f, c in pairs if c != TOP or all(d == TOP for g, d in pairs if g == f)])


@st.composite
def rules(draw, negation=False, context=None):
    """With negation, a rule reads no predicate after its head's, and negates only those before."""
    name = draw(st.sampled_from([*ARITIES, None]))
    usable = [other for other in ARITIES if not negation or name is None or other <= name]
    place = draw(st.just(TOP) | contexts() if context is None else context)
    if name in ("p", "r") and draw(st.integers(0, 3)) == 0:
        return Rule((name, "X", "Z"), ((name, "X", "Y"), (name, "Y", "Z")), context=place)
    body = tuple(draw(st.lists(atoms("XXYYZa", usable), min_size=1, max_size=3)))
    bound = sorted({term for atom in body for term in atom[1:]})
    variables = [term for term in bound if term.isupper()]
    earlier = [other for other in usable if other != name]
    negated = draw(st.lists(atoms([*bound, "W"], earlier), max_size=1)) if negation and earlier else []
    different = [tuple(variables[:2])] if len(variables) > 1 and draw(st.integers(0, 3)) == 0 else []
    return Rule(name and draw(atoms(bound, [name])), body, tuple(negated), tuple(different), place)


def rule_sets(**options):
    return st.lists(rules(**options), min_size=1, max_size=5)


def atom_text(atom):
    return f":{atom[0]}({', '.join(term if term[0].isupper() else ':' + term for term in atom[1:])})"


def block(context, *more):
    first, last, sources = context
    said = [f"ctx:from {first}"] * math.isfinite(first) + [f"ctx:to {last}"] * math.isfinite(last)
    said += [*(f"ctx:source :{source}" for source in sorted(sources or ())), *more]
    return f" {{| {' ; '.join(said)} |}}" if said else ""


def rule_text(rule, *more):
    body = [*map(atom_text, rule.body), *(f"not {atom_text(atom)}" for atom in rule.negated)]
    body += [f"{a} != {b}" for a, b in rule.different]
    return f"{atom_text(rule.head) if rule.head else '!'} :- {', '.join(body)}{block(rule.context, *more)}."


def dlgp(stated, rule_list=()):
    return "\n".join([*(f"{atom_text(fact)}{block(context)}." for fact, context in stated), *map(rule_text, rule_list)])


def knowledge(text, syntax="dlgp", **options):
    return KnowledgeBase(**options).parse(PREFIXES + text, syntax)


def as_context(context):
    first, last, sources = context
    start, end = (bound if math.isfinite(bound) else None for bound in (first, last))
    return Context(start=start, end=end, sources=[EX[source] for source in sources or ()])


def from_context(context):
    sources = frozenset(source.removeprefix(str(EX)) for source in context.sources) or None
    return (
        -math.inf if context.start is None else context.start,
        math.inf if context.end is None else context.end,
        sources,
    )


def as_triple(fact):
    return (EX[fact[1]], RDF.type, EX[fact[0]]) if len(fact) == 2 else (EX[fact[1]], EX[fact[0]], EX[fact[2]])


def holding(kb, context=TOP):
    """The facts that hold in a context, through the public API."""
    found = set()
    with warnings.catch_warnings(action="ignore"):
        for name, arity in ARITIES.items():
            atom = (name, *"XYZ"[:arity])
            rows = kb.query(f"?({', '.join(atom[1:])}) :- {atom_text(atom)}.", as_context(context))
            found |= {(name, *(term.removeprefix(str(EX)) for term in row)) for row in rows}
        return found | ({CONTRADICTION} if kb.contradictions(as_context(context)) else set())


def annotated_closure(kb):
    """Each fact's maximal contexts, in any relation and with any terms."""
    snapshot, found = kb._snapshot, {}
    with warnings.catch_warnings(action="ignore"):
        reader = snapshot.reader()
    for relation, arity in reader.relations:
        for *terms, context in reader.facts(Atom(relation, tuple(f"?{n}" for n in range(arity)))).T.tolist():
            fact = Atom(relation, tuple(snapshot.dictionary.decode(terms)))
            found.setdefault(fact, []).append(reader.contexts.region(context))
    assert all(len(set(regions)) == len(regions) for regions in found.values())
    return {fact: set(regions) for fact, regions in found.items()}


def naive_fact(atom):
    names = [term[len(EX) + 1 : -1] for term in (atom.relation, *atom.arguments)]
    if not atom.is_triple:
        return tuple(names)
    return (names[3], names[1]) if atom.arguments[1] == f"<{RDF.type}>" else (names[2], names[1], names[3])


def naive_context(region):
    start, end = region.bounds()
    sources = frozenset(source[len(EX) + 1 : -1] for _, named in region.values for source in named) or None
    return -math.inf if region.first == PAST else int(start), math.inf if region.last == FUTURE else int(end), sources


def ask(kb, text, region=EVERYWHERE, names=None, **options):
    """The result of a query in the model's own terms."""
    return answer_text(kb._request().within(region), text, QueryOptions(**options), names=names)
