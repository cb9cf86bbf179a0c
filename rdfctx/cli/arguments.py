"""The arguments that several commands have."""

from enum import StrEnum
from typing import Annotated

from ..core.request import Request
from ..formats.files import display_name, read_text
from ..model.rules.rule import Query
from ..support.errors import InputError, Location
from ..support.extras import require
from .parameters import Option


class Layout(StrEnum):
    table = "table"
    json = "json"


def _check_plot_file(path: str) -> None:
    """Before the work, so that a slip does not waste it."""
    if not path.lower().endswith((".png", ".svg")):
        raise InputError("a plot is written as .png or .svg", Location(path))
    require("matplotlib.figure", "plots")


ClaimText = Annotated[
    str | None, Option("-q", "--query", metavar="TEXT", help="The claim: triple patterns, or a DLGP query.")
]
QueryFile = Annotated[str | None, Option("-f", "--file", metavar="FILE", help="Read the query from a file.")]
Format = Annotated[Layout, Option("--format", help="For people, or for programs.")]
Plot = Annotated[
    str | None, Option("--plot", metavar="FILE", check=_check_plot_file, help="Also draw it, as .png or .svg.")
]
UserAgent = Annotated[
    str | None, Option(metavar="TEXT", envvar="RDFCTX_USER_AGENT", help="Tells other hosts who is asking.")
]
Everything = Annotated[bool, Option("--all", help="Do not shorten a long table.")]


def question_text(request: Request, text: str | None, file: str | None) -> tuple[str, str]:
    """What -q or -f gives, and its name for messages."""
    if (text is None) == (file is None):
        raise InputError("give the query either with -q TEXT or with -f FILE")
    if file is not None:
        return read_text(file, request.limits), display_name(file)
    try:
        return (text or "").encode().decode("utf-8-sig"), "the query"
    except UnicodeError:
        raise InputError("the query is not valid UTF-8") from None


def claim_of(request: Request, text: str | None, file: str | None) -> Query:
    return request.claim(*question_text(request, text, file))


def without_semantics(request: Request) -> Request:
    if request.semantics:
        raise InputError("this command reads the whole closure; --semantics is for query, repairs and serve")
    return request
