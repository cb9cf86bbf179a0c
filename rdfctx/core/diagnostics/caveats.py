"""The warnings that qualify any answer from a closure."""

from ...answers.contradictions import as_specified
from ...answers.provenance import merged_across_sources
from ...chase.reading.reader import Reader
from ...columns.arrays import Ints, unique
from ...support.errors import GeneralWarning, counted, first_few
from ..request import Request

SOURCES_DISAGREE = GeneralWarning(
    "some sources contradict each other; `rdfctx disputes` or disputes() shows who says what"
)


def warn_of_mergers(request: Request) -> None:
    if request.options.unique_names or not request.options.pool_sources:
        return
    reader = request.reader()
    if pair := request.snapshot.cached(
        ("merged", request.snapshot.pools(request.region)), lambda: merged_across_sources(reader)
    ):
        request.warn_once(
            GeneralWarning(
                f"{' and '.join(map(request.inputs.show, pair))} come from different sources, and a functional "
                "property or a key made them one thing; --unique-names (unique_names=True) makes that a dispute"
            )
        )


def warn_of_caveats(request: Request, atomic: bool = False, contradictions: bool = True) -> str | None:
    """Warn of all that qualifies an answer, and return why it may be incomplete, if it may."""
    reader = request.reader()
    for message in reader.closure.failed_computations():
        request.warn_once(message)
    if contradictions and (violated := _violated(request, reader)):
        names = ", ".join(list(dict.fromkeys(violated))[:3])
        request.warn_once(
            GeneralWarning(f"the data contradicts itself ({names}); `rdfctx check` or contradictions() shows where")
        )
    elif contradictions and reader.closure.chase.sources_disagree and not request.options.pool_sources:
        request.warn_once(SOURCES_DISAGREE)
    warn_of_mergers(request)
    if incomplete := reader.closure.incompleteness(atomic):
        request.warn(incomplete)
    if missing := request.snapshot.missing_imports:
        advice = "no local file has" if request.options.imports else "--imports (imports=True) looks in local files for"
        request.warn_once(
            GeneralWarning(f"{counted(len(missing), 'import')} not loaded; {advice}:{first_few(missing)}")
        )
    return incomplete or request.inputs.embedded.incompleteness


def _violated(request: Request, reader: Reader) -> list[str]:
    """The names of the constraints. Nothing is kept for each region, since a server is asked about many."""

    def with_contexts() -> list[tuple[str, Ints]]:
        return [(as_specified(rule.rule).name, unique(block[-1])) for rule, block in reader.violations()]

    found = request.snapshot.cached(("violated", request.snapshot.pools(request.region)), with_contexts)
    return [name for name, contexts in found if reader.contexts.meeting(contexts, request.region).any()]
