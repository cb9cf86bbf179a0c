"""The rules that stand inside RDF. One that cannot run is left out, and never stops the data from opening."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ...columns.arrays import QuadBlock, concatenate, unique, where
from ...columns.joins import among
from ...model.rules.rule import INSTANCE, Rule
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, abbreviate, is_blank, is_iri
from ...model.terms.vocabulary import RDFS, SH, STANDARD_PREFIXES
from ...support.errors import Location, RdfctxError, counted, first_few
from ..annotations.reading import LINKING_PROPERTIES, having, links_in
from ..document import Document, Reading
from ..rdf.quads import GRAPH, OBJECT, PREDICATE, SUBJECT
from .descriptions import Descriptions, text_of
from .found import RULE_PROPERTIES, Embedded
from .shacl.constraints import TARGETS, path_text
from .shacl.rules import NoTarget, ShaclRules, instance_rules
from .sparql.constructs import without_repeats
from .sparql.helper_relations import Helpers
from .swrl import SwrlRules

# Protégé switches a SWRL rule off with this.
_ENABLED = "<http://swrl.stanford.edu/ontologies/3.3/swrla.owl#isRuleEnabled>"


def read_embedded_rules(
    quads: QuadBlock, documents: Sequence[Document], is_annotation: Callable[[Term], bool], reading: Reading
) -> Embedded:
    graph = Descriptions(quads, reading.dictionary)
    shacl, swrl = (
        ShaclRules(graph, reading.limits, reading.options.regime != "none"),
        SwrlRules(graph, reading.options.unique_names),
    )
    shapes = shacl.written()
    found, names = Embedded(nodes=[*shapes, *swrl.written()]), Counter[str]()
    in_context, widened = _stated_in_context(quads, reading.dictionary, is_annotation), list[str]()
    for node in (*shacl.combined(shapes), *swrl.written()) if reading.options.embedded_rules else ():
        if any(text_of(value) in ("false", "0") for value in graph.objects(node, _ENABLED)):
            continue
        owners = shapes.get(node, [])
        document = documents[graph.document_of(owners[0] if owners else node)]
        name = _name(graph, [node, *owners], document.prefixes) or ("SHACL rule" if node in shapes else "SWRL rule")
        names[name] += 1
        name += f" #{names[name]}" * (names[name] > 1)
        helpers = Helpers(Location(f"{document.name} ({name})"), reading.limits, name)
        read = partial(shacl.read, node, owners, document) if node in shapes else partial(swrl.read, node)
        notes = tuple(pair for pair in graph.properties(node) if is_annotation(pair[0]))
        if _add_rules(found, partial(read, helpers, notes), helpers.origin) and not notes:
            widened += [str(helpers.origin)] * (not in_context.isdisjoint((node, *owners)))
    if reading.options.shape_constraints:
        _add_constraints(found, shacl, graph, documents, reading)
    if widened:
        reading.warn(
            f"the context of the triples that state a rule does not narrow it, so {counted(len(widened), 'rule')} will "
            f"apply always and for every source; put the ctx: properties on the rule's own node:{first_few(widened)}"
        )
    found.rules = without_repeats(found.rules)
    for rule in found.rules if reading.options.regime == "none" else ():
        if any(atom.relation == INSTANCE for body in (rule.body, *rule.body.negated) for atom in body.atoms):
            found.rules += instance_rules(rule.origin)
            break
    return found


def _add_rules(found: Embedded, read: Callable[[], list[Rule]], origin: Location) -> bool:
    """Whether there were any. One that cannot run is listed instead."""
    try:
        found.rules += (rules := read())
        return bool(rules)
    except NoTarget:
        found.without_target.append(str(origin))
    except RdfctxError as error:
        found.left_out.append(f"{error.location or origin}: {error.cause}")
    except ValueError as error:
        found.left_out.append(f"{origin}: {error}")
    except RecursionError:
        found.left_out.append(f"{origin}: it nests too deeply")
    return False


def _add_constraints(
    found: Embedded, shacl: ShaclRules, graph: Descriptions, documents: Sequence[Document], reading: Reading
) -> None:
    for shape, prohibitions, faults in shacl.prohibitions():
        document = documents[graph.document_of(shape)]
        show = partial(abbreviate, prefixes={**STANDARD_PREFIXES, "sh": SH.base, **document.prefixes})
        name = show(shape) if is_iri(shape) else "a shape"
        found.left_out += [f"{document.name} ({name}): {fault}" for fault in dict.fromkeys(faults)]
        for prohibition in prohibitions:
            _, path, parameter, argument = prohibition
            parts = path and path_text(path, show), show(parameter), None if is_blank(argument) else show(argument)
            label = f"{name}, {' '.join(filter(None, parts))}"
            helpers = Helpers(Location(f"{document.name} ({label})"), reading.limits, label)
            _add_rules(found, partial(shacl.constraint, shape, prohibition, document, helpers), helpers.origin)


def _name(graph: Descriptions, nodes: list[Term], prefixes: Mapping[str, str]) -> str | None:
    """The rule's label, its IRI, or that of its shape."""
    labels = graph.objects(nodes[0], RDFS.label)
    return text_of(labels[0]) if labels else next((abbreviate(n, prefixes) for n in nodes if is_iri(n)), None)


def _stated_in_context(quads: QuadBlock, dictionary: Dictionary, is_annotation: Callable[[Term], bool]) -> set[Term]:
    """The rules and shapes whose triples have a context, by their graph or a reifier. A rule does not take it on."""
    names = filter(is_annotation, dictionary.decode(unique(quads[PREDICATE])))
    annotated = unique(quads[SUBJECT].compress(having(quads[PREDICATE], names, dictionary)))
    if not len(annotated):
        return set()
    linking = having(quads[PREDICATE], LINKING_PROPERTIES, dictionary) & among(quads[SUBJECT], annotated)
    triples = concatenate(
        [where(quads[:3], among(quads[GRAPH], annotated)), links_in(quads, linking, dictionary)[0][:3]]
    )
    stating = where(triples, having(triples[PREDICATE], (*RULE_PROPERTIES, *TARGETS), dictionary))
    is_link = having(stating[PREDICATE], [SH.rule], dictionary)
    return set(dictionary.decode(concatenate([stating[OBJECT][is_link], stating[SUBJECT][~is_link]])))
