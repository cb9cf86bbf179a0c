"""The `annotate` and `convert` commands. Neither reasons, and neither drops a triple."""

from collections.abc import Mapping
from typing import Annotated, Any

from ..chase.database import TRIPLES
from ..columns.arrays import concatenate
from ..core.output.regular_annotations import as_annotated_facts
from ..core.reasoner import Reasoner
from ..formats.annotations.adding_contexts import Pair, gathered, with_context
from ..formats.annotations.reifiers import Reifiers
from ..formats.annotations.restyling import STYLES, Restyler, fitting_style, text
from ..formats.rdf.quads import decoded
from ..formats.rdf.reading import FORMATS
from ..formats.rdf.writing import graphs_in_order
from ..formats.readers import read_files
from ..formats.scanner import number_term
from ..model.contexts.annotations import read_annotation
from ..model.contexts.time import format_time, period_of
from ..model.terms.term import Term, is_iri, literal
from ..model.terms.vocabulary import CTX, XSD
from ..support.errors import InputError, Location, counted, did_you_mean
from ..support.garbage_collection import collector_paused
from . import terminal
from .closure import Output, OutputFormat, output_syntax
from .options import Columns, JsonldContexts, RdfStar, SourcePerFile, given, named_values
from .parameters import Argument, Option

Files = Annotated[list[str], Argument(metavar="FILE...", help="RDF or tables; - is standard input.")]
Style = Annotated[
    str | None,
    Option("--annotations", metavar="|".join(STYLES), help="By default, only what the format cannot hold changes."),
]
Strict = Annotated[bool, Option("--strict", help="Make warnings errors.")]
Mappings = Annotated[
    list[str] | None, Option("--mapping", metavar="NAME|FILE", help="Add the ctx: annotations that this mapping finds.")
]
InputFormat = Annotated[str | None, Option("--input-format", metavar="NAME", help="Overrides the files' extensions.")]
Limit = Annotated[list[str] | None, Option("--limit", metavar="NAME=N", help="Change a limit on the input.")]


_READING = ("strict", "mapping", "input_format", "column", "rdf_star", "jsonld_context", "source_per_file", "limit")


def _read(arguments: Mapping[str, Any]) -> tuple[Reasoner, list[Term]]:
    """Also gives the graphs in the order of the files, since a nanopublication must start with its head."""
    shared = given(
        arguments["files"], regime="none", no_embedded_rules=True, **{name: arguments[name] for name in _READING}
    )
    core = shared.new_core()
    documents = read_files(shared.files, core.reading, shared.syntax, {})
    graphs = concatenate([graphs_in_order(document.quads) for document in documents])
    core.load(documents)
    _check_is_rdf(core)
    return core, core.dictionary.decode(graphs)


def _check_is_rdf(core: Reasoner) -> None:
    inputs = core.inputs
    if with_rules := [document.name for document in inputs.documents if document.rules or document.queries]:
        raise InputError("it has rules or queries, which RDF cannot hold", Location(with_rules[0]))
    if others := [relation for relation, arity in inputs.statements.tables if (relation, arity) != TRIPLES]:
        raise InputError(f"RDF cannot hold the facts of {core.show(others[0])}, which are no triples")


def _statements(core: Reasoner) -> Reifiers:
    return Reifiers(decoded(core.inputs.quads(), core.dictionary))


def _write(core: Reasoner, data: Reifiers, graphs: list[Term], output: str, syntax: str, style: str | None) -> None:
    prefixes = core.inputs.prefixes
    data = Restyler(core.reading, prefixes).restyled(data, style, syntax)
    terminal.write(output, text(data, core.dictionary, syntax, prefixes, graphs))


@collector_paused()
def convert(
    files: Files,
    output: Output = "-",
    syntax: OutputFormat = None,
    style: Style = None,
    mapping: Mappings = None,
    strict: Strict = False,
    input_format: InputFormat = None,
    column: Columns = None,
    rdf_star: RdfStar = False,
    jsonld_context: JsonldContexts = None,
    source_per_file: SourcePerFile = False,
    limit: Limit = None,
) -> None:
    """The same statements hold in the same contexts afterwards. What cannot be written so is refused."""
    written = output_syntax(output, syntax)
    core, graphs = _read(locals())
    if style in (None, *STYLES) and written in (None, *FORMATS) and (facts := as_annotated_facts(core.inputs)):
        written = written or ("trig" if style == "graphs" else "ttl")
        return terminal.write(output, facts.text(written, fitting_style(style, written)))
    data = _statements(core)
    _write(core, data, graphs, output, written or _fitting_syntax(data, style), style)


def _fitting_syntax(data: Reifiers, style: str | None) -> str:
    """For an output without an extension."""
    return "trig" if style == "graphs" or data.graphs else "ttl"


@collector_paused()
def annotate(
    files: Files,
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
    mapping: Mappings = None,
    strict: Strict = False,
    input_format: InputFormat = None,
    column: Columns = None,
    rdf_star: RdfStar = False,
    jsonld_context: JsonldContexts = None,
    source_per_file: SourcePerFile = False,
    limit: Limit = None,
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
    core, graphs = _read(locals())
    pairs += named_values(core, source, values)
    if cause := _fault(core, pairs):
        raise InputError(f"the context is wrong: {cause}")
    data = _statements(core)
    written = written or _fitting_syntax(data, style)
    if graph:
        nodes = [_existing_graph(core, data, value) for value in graph]
    else:
        data, nodes = gathered(data, _new_name(core, data, name))
    _write(core, _annotated(core, data, nodes, pairs), graphs, output, written, style)


def _time(name: Term, value: str) -> Pair:
    try:
        period = period_of(literal(value))
    except ValueError as error:
        raise InputError(f"--{CTX.local_name(name)} is wrong: {error}") from None
    datatype = (XSD.integer, XSD.gYearMonth, XSD.date, XSD.dateTime)[period.precision]
    return name, literal(format_time(period.first, period.precision), datatype)


def _fault(core: Reasoner, pairs: list[Pair]) -> str | None:
    try:
        read_annotation(pairs, core.inputs.dimensions)
    except ValueError as error:
        return str(error)
    return None


def _existing_graph(core: Reasoner, data: Reifiers, value: str) -> Term:
    if (name := core.term(value)) not in data.graphs:
        hint = did_you_mean(
            core.show(name), map(core.show, data.graphs), "--name gives the default graph's triples a name"
        )
        raise InputError(f"no graph is named {core.show(name)}{hint}")
    return name


def _new_name(core: Reasoner, data: Reifiers, value: str | None) -> Term:
    if value is None:
        return core.dictionary.fresh_blanks(1, "g")[0]
    if not is_iri(name := core.term(value)):
        raise InputError(f"--name takes an IRI, not {value}")
    if name in data.graphs or name in data.contexts:
        raise InputError(f"{core.show(name)} names a graph or annotation already; choose another --name")
    return name


def _annotated(core: Reasoner, data: Reifiers, nodes: list[Term], pairs: list[Pair]) -> Reifiers:
    if not nodes:
        raise InputError("there are no statements to annotate")
    result, keeping = with_context(data, nodes, pairs)
    for node in (node for node in nodes if node in data.contexts):
        before, after = (_fault(core, [quad[1:3] for quad in own.contexts[node]]) for own in (data, result))
        if after and not before:
            raise InputError(f"this context does not fit {data.describe(node, core.show)}: {after}")
    if keeping:
        listed = data.listed(keeping, core.show)
        core.reading.fault(f"the time or probability stated on {counted(len(keeping), 'annotation')} is kept:{listed}")
    return result
