"""The `query` command."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Annotated

from ..core.questions.queries import ENGINES, OWN_ENGINE
from ..core.reasoner import Reasoner
from ..formats.rdf.writing import serialize
from ..formats.results.result import Result
from ..formats.results.writing import WRITERS, plain_text
from ..model.terms.term import Term, is_literal
from ..model.terms.vocabulary import XSD
from ..sparql.axis import COLUMNS
from ..support.errors import InputError, counted
from . import terminal
from .options import Loaded, Plot, QueryFile, on_files
from .parameters import Option

ResultFormat = StrEnum("ResultFormat", "table json csv tsv xml spreadsheet turtle ntriples")
_GRAPH_SYNTAXES = {"table": "ttl", "turtle": "ttl", "ntriples": "nt", "json": "jsonld", "xml": "rdf"}


def result_text(core: Reasoner, result: Result, layout: str) -> Iterable[str]:
    if result.kind == "graph" and layout in _GRAPH_SYNTAXES:
        return serialize(*result.graph(), _GRAPH_SYNTAXES[layout], core.inputs.prefixes)
    if layout not in WRITERS:
        raise InputError(f"--format {layout} is for CONSTRUCT and DESCRIBE queries")
    return [WRITERS[layout](result)]


@on_files
def query(
    loaded: Loaded,
    text: Annotated[str | None, Option("-q", "--query", metavar="TEXT", help="SPARQL, or a DLGP query.")] = None,
    file: QueryFile = None,
    layout: Annotated[
        ResultFormat, Option("--format", help="spreadsheet is CSV that starts no formula.")
    ] = ResultFormat.table,
    by: Annotated[
        list[str] | None,
        Option(metavar="time|source", help="Give each row with when, or for which source, it holds. Repeatable."),
    ] = None,
    plot: Plot = None,
    engine: Annotated[str, Option(metavar="|".join(ENGINES), help="The SPARQL engine.")] = OWN_ENGINE,
    allow_service: Annotated[bool, Option("--allow-service", help="Let SERVICE call other hosts.")] = False,
) -> None:
    """The default graph is the closure in the context that the options give. The files' prefixes are known."""
    core, region = loaded
    source, name = loaded.question(text, file)
    result = core.query(source, region, engine, name, loaded.label, allow_service, by=by or ())
    if plot:
        from ..core.output.figures import plot_answer

        terminal.write_plot(plot, plot_answer(result, core.show))
    if layout != "table" or result.kind == "graph":
        terminal.write("-", result_text(core, result, layout))
    elif result.kind == "ask":
        terminal.say(str(result.boolean).lower())
    else:
        terminal.table(result.variables, _table_rows(core, result))
        terminal.say(f"({counted(result.size, 'row')}{', perhaps incomplete' * bool(result.incomplete)})")


def _table_rows(core: Reasoner, result: Result) -> list[tuple[str, ...]]:
    """A table is for people, so doubles, such as scopes, and the bounds of `--by time` go without their datatype."""

    def shown(term: Term) -> str:
        return plain_text(term) if is_literal(term) and term.endswith(XSD.double) else core.show(term)

    spellings = (plain_text if "?" + name in COLUMNS["time"] else shown for name in result.variables)
    return list(zip(*(result.column(position, spell, "") for position, spell in enumerate(spellings))))
