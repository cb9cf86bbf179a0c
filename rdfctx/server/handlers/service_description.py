"""The SPARQL service description."""

from ...formats.rdf.quads import encoded
from ...formats.rdf.writing import serialize
from ...model.terms.term import DEFAULT_GRAPH, Term, iri, literal
from ...model.terms.vocabulary import CTX, RDF, RDFS, STANDARD_PREFIXES, Namespace
from ...sparql.checks import FUNCTION_NAMES
from ..media_types import GRAPH_TYPES, negotiate
from ..messages import Asked, Reply
from .context_paths import endpoint_url
from .served import CONTEXT_PARAMETERS, Served

SD = Namespace("http://www.w3.org/ns/sparql-service-description#")
_FORMATS = Namespace("http://www.w3.org/ns/formats/")
_ENTAILMENT = Namespace("http://www.w3.org/ns/entailment/")
_RDF_FORMATS = "Turtle N-Triples RDF_XML TriG N-Quads JSON-LD".split()
_RESULT_FORMATS = [f"SPARQL_Results_{name}" for name in ("JSON", "XML", "CSV", "TSV")]
# pD* has no IRI of its own, and includes RDFS.
_REGIMES = {"none": "Simple", "rdfs": "RDFS", "pd": "RDFS", "owl-rl": "OWL-RDF-Based"}


def describe_service(served: Served, asked: Asked) -> Reply:
    media_type, syntax = negotiate(asked.accept, GRAPH_TYPES)
    served.request(asked)  # a client should hear of a wrong context at once
    # Writes refuse a context.
    settings, writable = (
        served.settings,
        served.settings.token is not None and not any(map(asked.all, CONTEXT_PARAMETERS)),
    )
    properties: dict[Term, list[Term]] = {
        RDF.type: [SD.Service],
        SD.endpoint: [iri(endpoint_url(asked))],
        RDFS.comment: [literal("The parameters from, to, at, source and semantics set the context of a query.")],
        SD.supportedLanguage: [SD.SPARQL11Query, *[SD.SPARQL11Update] * writable],
        SD.resultFormat: [_FORMATS[name] for name in _RESULT_FORMATS + _RDF_FORMATS],
        SD.inputFormat: [_FORMATS[name] for name in _RDF_FORMATS * writable],
        SD.feature: [SD.UnionDefaultGraph, *[SD.BasicFederatedQuery] * settings.allow_service],
        SD.defaultEntailmentRegime: [_ENTAILMENT[_REGIMES[served.default.options.regime.removesuffix("-xsd10")]]],
        SD.defaultSupportedEntailmentProfile: [iri("http://www.w3.org/ns/owl-profile/RL")]
        * (served.default.options.regime == "owl-rl"),
        SD.extensionFunction: [CTX[name] for name in FUNCTION_NAMES],
    }
    quads = [("_:service", name, value, DEFAULT_GRAPH) for name, values in properties.items() for value in values]
    quads += [(function, RDF.type, SD.Function, DEFAULT_GRAPH) for function in properties[SD.extensionFunction]]
    prefixes = {**STANDARD_PREFIXES, "sd": SD.base, "formats": _FORMATS.base}
    text = "".join(serialize(encoded(quads, served.dictionary), served.dictionary, syntax, prefixes))
    return Reply(text.encode(), media_type)
