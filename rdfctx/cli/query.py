"""The `query` command."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Annotated

from ..core.questions.queries import ENGINES, OWN_ENGINE, QueryOptions, answer_text
from ..core.request import Request
from ..formats.rdf.writing import serialize
from ..formats.results.result import Result
from ..formats.results.writing import WRITERS, plain_text
from ..model.terms.term import Term, is_literal
from ..model.terms.vocabulary import XSD
from ..sparql.axis import COLUMNS
from ..support.errors import InputError, counted
from . import terminal
from .arguments import Plot, QueryFile, question_text
from .invocation import on_request
from .parameters import Option

ResultFormat = StrEnum("ResultFormat", "table json csv tsv xml spreadsheet turtle ntriples")
_GRAPH_SYNTAXES = {"table": "ttl", "turtle": "ttl", "ntriples": "nt", "json": "jsonld", "xml": "rdf"}


def result_text(request: Request, result: Result, layout: str) -> Iterable[str]:
    if result.kind == "graph" and layout in _GRAPH_SYNTAXES:
        return serialize(*result.graph(), _GRAPH_SYNTAXES[layout], request.inputs.prefixes)
    if layout not in WRITERS:
        raise InputError(f"--format {layout} is for CONSTRUCT and DESCRIBE queries")
    return [WRITERS[layout](result)]


@on_request
def query(
    request: Request,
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
    source, name = question_text(request, text, file)
    result = answer_text(request, source, QueryOptions(by or (), engine, allow_service), name)
    if plot:
        from ..core.output.figures import plot_answer

        terminal.write_plot(plot, plot_answer(result, request.show))
    if layout != "table" or result.kind == "graph":
        terminal.write("-", result_text(request, result, layout))
    elif result.kind == "ask":
        terminal.say(str(result.boolean).lower())
    else:
        terminal.table(result.variables, _table_rows(request, result))
        terminal.say(f"({counted(result.size, 'row')}{', perhaps incomplete' * bool(result.incomplete)})")


def _table_rows(request: Request, result: Result) -> list[tuple[str, ...]]:
    """A table is for people, so doubles, such as scopes, and the bounds of `--by time` go without their datatype."""

    def shown(term: Term) -> str:
        return plain_text(term) if is_literal(term) and term.endswith(XSD.double) else request.show(term)

    spellings = (plain_text if "?" + name in COLUMNS["time"] else shown for name in result.variables)
    return list(zip(*(result.column(position, spell, "") for position, spell in enumerate(spellings))))
