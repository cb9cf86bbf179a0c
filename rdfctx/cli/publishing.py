"""The `annotate` and `convert` commands. Neither reasons, and neither drops a triple."""

from dataclasses import replace
from inspect import Parameter
from typing import Annotated

from ..chase.database import TRIPLES
from ..columns.arrays import QuadBlock, concatenate
from ..core.request import Request
from ..formats.annotations.adding_contexts import Pair, in_named_graph, with_context
from ..formats.annotations.reifiers import Reifiers
from ..formats.annotations.restyling import STYLES, Restyler
from ..formats.projects import is_project
from ..formats.rdf.quads import GRAPH, decoded, encoded
from ..formats.rdf.writing import graphs_in_order
from ..formats.readers import read_files
from ..formats.scanner import number_term
from ..model.contexts.annotations import read_annotation
from ..model.contexts.time import format_time, period_of
from ..model.terms.term import Term, is_iri, literal
from ..model.terms.vocabulary import CTX, XSD
from ..options import READING
from ..support.errors import InputError, Location, counted, did_you_mean
from ..support.garbage_collection import collector_paused
from . import terminal
from .closure import Output, OutputFormat, output_syntax
from .flags import flags_for
from .invocation import FILES, Invocation, invoked_with, value_texts
from .parameters import Option

Style = Annotated[
    str | None,
    Option("--annotations", metavar="|".join(STYLES), help="By default, only what the format cannot hold changes."),
]
_reading_files = invoked_with([FILES[0].replace(default=Parameter.empty), FILES[1]], flags_for(READING, ["imports"]))


def _read(invocation: Invocation) -> tuple[Request, list[Term]]:
    """Also gives the graphs in the order of the files, since a nanopublication must start with its head."""
    editor = replace(
        invocation, options=invocation.options.updated({"regime": "none", "embedded_rules": False})
    ).new_editor()
    documents = read_files(invocation.files, editor.reading, invocation.syntax, {})
    for document in (document for document in documents if document.name not in invocation.files and document.rules):
        if any(map(is_project, invocation.files)):
            editor.reading.warn(f"{document.name}: its rules are left out, since RDF cannot hold them")
            document.rules, document.queries = [], []
    graphs = concatenate([graphs_in_order(document.quads) for document in documents])
    editor.load(documents)
    _check_is_rdf(request := Request(editor.snapshot, terminal.reporter))
    return request, request.dictionary.decode(graphs)


def _check_is_rdf(request: Request) -> None:
    inputs = request.inputs
    if with_rules := [document.name for document in inputs.documents if document.rules or document.queries]:
        raise InputError("it has rules or queries, which RDF cannot hold", Location(with_rules[0]))
    if others := [relation for relation, arity in inputs.statements.tables if (relation, arity) != TRIPLES]:
        raise InputError(f"RDF cannot hold the facts of {request.show(others[0])}, which are no triples")


def _write(request: Request, quads: QuadBlock, graphs: list[Term], output: str, syntax: str, style: str | None) -> None:
    terminal.write(output, Restyler(request.reading, request.inputs.prefixes).text(quads, style, syntax, graphs))


@_reading_files
@collector_paused()
def convert(invocation: Invocation, output: Output = "-", syntax: OutputFormat = None, style: Style = None) -> None:
    """The same statements hold in the same contexts afterwards. What cannot be written so is refused."""
    written = output_syntax(output, syntax)
    request, graphs = _read(invocation)
    quads = request.inputs.quads()
    _write(request, quads, graphs, output, written or _fitting_syntax(quads, style), style)


def _fitting_syntax(quads: QuadBlock, style: str | None) -> str:
    """For an output without an extension."""
    return "trig" if style == "graphs" or quads[GRAPH].any() else "ttl"


@_reading_files
@collector_paused()
def annotate(
    invocation: Invocation,
    start: Annotated[str | None, Option("--from", metavar="TIME", help="The statements hold from here.")] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="They hold until here, inclusive.")] = None,
    at: Annotated[str | None, Option(metavar="TIME", help="They hold in one year, month, day or second.")] = None,
    source: Annotated[list[str] | None, Option(metavar="IRI", help="A source that backs them; repeatable.")] = None,
    probability: Annotated[float | None, Option(metavar="P", help="One chance, for all of them together.")] = None,
    values: Annotated[
        list[str] | None, Option("--in", metavar="DIMENSION=VALUE", help="A declared dimension; repeatable.")
    ] = None,
    graph: Annotated[list[str] | None, Option(metavar="IRI", help="Only this named graph; repeatable.")] = None,
    name: Annotated[str | None, Option(metavar="IRI", help="Names the new annotation; else it is blank.")] = None,
    output: Output = "-",
    syntax: OutputFormat = None,
    style: Style = None,
) -> None:
    """An annotation that is there already gains the sources, and keeps its own bounds and probability."""
    written = output_syntax(output, syntax)
    times = {CTX["from"]: start, CTX.to: end, CTX.at: at}
    pairs = [_time(bound, value) for bound, value in times.items() if value is not None]
    if probability is not None:
        pairs.append((CTX.probability, number_term(repr(probability))))
    if not (pairs or source or values):
        raise InputError("give a context: --from, --to, --at, --source, --probability or --in")
    if graph and name:
        raise InputError("--name is for a new annotation, and --graph for graphs that have names already")
    request, graphs = _read(invocation)
    pairs += request.term_pairs(value_texts(source, values))
    if cause := _fault(request, pairs):
        raise InputError(f"the context is wrong: {cause}")
    quads = request.inputs.quads()
    data, written = Reifiers(decoded(quads, request.dictionary)), written or _fitting_syntax(quads, style)
    if graph:
        nodes = [_existing_graph(request, data, value) for value in graph]
    else:
        data, nodes = in_named_graph(data, _new_name(request, data, name))
    quads = encoded(_annotated(request, data, nodes, pairs).quads, request.dictionary)
    _write(request, quads, graphs, output, written, style)


def _time(name: Term, value: str) -> Pair:
    try:
        period = period_of(literal(value))
    except ValueError as error:
        raise InputError(f"--{CTX.local_name(name)} is wrong: {error}") from None
    datatype = (XSD.integer, XSD.gYearMonth, XSD.date, XSD.dateTime)[period.precision]
    return name, literal(format_time(period.first, period.precision), datatype)


def _fault(request: Request, pairs: list[Pair]) -> str | None:
    try:
        read_annotation(pairs, request.inputs.dimensions)
    except ValueError as error:
        return str(error)
    return None


def _existing_graph(request: Request, data: Reifiers, value: str) -> Term:
    if (name := request.term(value)) not in data.graphs:
        hint = did_you_mean(
            request.show(name), map(request.show, data.graphs), "--name gives the default graph's triples a name"
        )
        raise InputError(f"no graph is named {request.show(name)}{hint}")
    return name


def _new_name(request: Request, data: Reifiers, value: str | None) -> Term:
    if value is None:
        return request.dictionary.fresh_blanks(1, "g")[0]
    if not is_iri(name := request.term(value)):
        raise InputError(f"--name takes an IRI, not {value}")
    if name in data.graphs or name in data.contexts:
        raise InputError(f"{request.show(name)} names a graph or annotation already; choose another --name")
    return name


def _annotated(request: Request, data: Reifiers, nodes: list[Term], pairs: list[Pair]) -> Reifiers:
    if not nodes:
        raise InputError("there are no statements to annotate")
    result, keeping = with_context(data, nodes, pairs)
    for node in (node for node in nodes if node in data.contexts):
        before, after = (_fault(request, [quad[1:3] for quad in version.contexts[node]]) for version in (data, result))
        if after and not before:
            raise InputError(f"this context does not fit {data.describe(node, request.show)}: {after}")
    if keeping:
        listed = data.listed(keeping, request.show)
        request.reading.fault(
            f"the time or probability stated on {counted(len(keeping), 'annotation')} is kept:{listed}"
        )
    return result
