"""The warnings that qualify any answer from a closure."""

from ...answers.contradictions import as_specified
from ...answers.mergers import merged_across_sources
from ...chase.reading.reader import Reader
from ...columns.arrays import Ints, unique
from ...model.contexts.regions import Region
from ...support.errors import Aside, counted, first_few
from ..closure_cache import ClosureCache

SOURCES_DISAGREE = Aside("some sources contradict each other; `rdfctx disputes` or disputes() shows who says what")


def warn_of_mergers(core: ClosureCache, region: Region) -> None:
    if core.options.unique_names or not core.options.pool_sources:
        return
    reader = core.reader(region)
    if pair := core.cached(("merged", core.pools(region)), lambda: merged_across_sources(reader)):
        core.warn_once(
            Aside(
                f"{' and '.join(map(core.inputs.show, pair))} come from different sources, and a functional "
                "property or a key made them one thing; --unique-names (unique_names=True) makes that a dispute"
            )
        )


def warn_of_caveats(
    core: ClosureCache, region: Region, atomic: bool = False, contradictions: bool = True
) -> str | None:
    """Warn of all that qualifies an answer, and return why it may be incomplete, if it may."""
    reader = core.reader(region)
    for message in reader.closure.failed_computations():
        core.warn_once(message)
    if contradictions and (violated := _violated(core, reader, region)):
        names = ", ".join(list(dict.fromkeys(violated))[:3])
        core.warn_once(Aside(f"the data contradicts itself ({names}); `rdfctx check` or contradictions() shows where"))
    elif contradictions and reader.closure.chase.sources_disagree and not core.options.pool_sources:
        core.warn_once(SOURCES_DISAGREE)
    warn_of_mergers(core, region)
    if incomplete := reader.closure.incompleteness(atomic):
        core.warn(incomplete)
    if missing := core.missing_imports:
        advice = (
            "no local file has" if core.options.files.imports else "--imports (imports=True) looks in local files for"
        )
        core.warn_once(Aside(f"{counted(len(missing), 'import')} not loaded; {advice}:{first_few(missing)}"))
    return incomplete or core.inputs.embedded.incompleteness


def _violated(core: ClosureCache, reader: Reader, region: Region) -> list[str]:
    """The names of the constraints. Nothing is kept for each region, since a server is asked about many."""

    def with_contexts() -> list[tuple[str, Ints]]:
        return [(as_specified(rule.rule).name, unique(block[-1])) for rule, block in reader.violations()]

    found = core.cached(("violated", core.pools(region)), with_contexts)
    return [name for name, contexts in found if reader.contexts.meeting(contexts, region).any()]
