"""A whole run, from the files of one graph to its closure or its contradictions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...answers.contradictions import Violation
from ...chase.equality.unique_names import tells_names_apart
from ...core.diagnostics.caveats import warn_of_caveats
from ...core.editor import Editor
from ...core.output.closure import other_relations_warning
from ...core.request import Request
from ...formats.document import Document
from ...model.contexts.regions import Region
from ...model.contexts.scenario import extent_of
from ...model.rules.rule import triple
from ...model.terms.vocabulary import OWL
from ...support.errors import InputError, LimitError
from ...support.reporter import Reporter
from ..plan import SMALLEST_CROWD, RunPlan, StepResult
from ..reading.input_files import SortedInput
from ..reading.parts import parts_of, read_part
from ..refusals import check_options, check_rules
from ..shard import Shard
from .hosts import open_hosts
from .journal import ClusterSettings, Journal, fingerprint_of, open_journal, scratch_folder
from .output import Destination, draft_paths, prepare, publish, write
from .proofs import contradictions
from .rounds import Rounds
from .runners import Runner, check_choice, open_runner


@dataclass(frozen=True)
class GraphReport:
    """`sent` counts the rows that went from one worker to another. `resumed` says that an earlier run went on."""

    read: int
    written: int
    sent: int
    rounds: int
    workers: int
    resumed: bool
    incomplete: str | None


class Checked(NamedTuple):
    """`sources_disagree` is None where it would take another chase, with the sources pooled, to tell."""

    contradictions: list[Violation]
    incomplete: str | None
    sources_disagree: bool | None


def _lost_to_sources(shard: Shard) -> bool:
    chase = shard.shard_reader.closure.chase
    return (chase.lost_to_sources or chase.sources_disagree) and not shard.options.pool_sources


def _caveats(shard: Shard, contradictions: bool) -> tuple[list[str], str | None]:
    incomplete = warn_of_caveats(shard.request, contradictions=contradictions)
    return shard.warnings, incomplete


def _links_and_inequalities(shard: Shard) -> tuple[bool, bool]:
    """Whether it links two names, and whether it violates a constraint that tells names apart."""
    reader = shard.shard_reader
    first, _, second, _ = reader.facts(triple("?a", OWL.sameAs, "?b"))
    return bool((first != second).any()), any(tells_names_apart(rule.rule) for rule, _ in reader.violations())


def _input_extent(shard: Shard) -> Region:
    return shard.inputs.extent


class GraphJob:
    """Making one reads the rules and ontologies into the editor's snapshot, and refuses what cannot be distributed."""

    def __init__(
        self, paths: Sequence[str], editor: Editor, reporter: Reporter, syntax: str | None, cluster: ClusterSettings
    ) -> None:
        check_choice(cluster.workers, cluster.scheduler)
        check_options(editor.snapshot.options)
        self._snapshot, self._request = editor.snapshot, Request(editor.snapshot, reporter)
        self._snapshot.minds_links = False
        self._cluster, self._progress = cluster, reporter.progress
        self._input = SortedInput(paths, editor, syntax)
        check_rules(editor.snapshot.program)
        self._resumed = False

    def chase(self, region: Region, target: Destination) -> GraphReport:
        def written(rounds: Rounds) -> tuple[GraphReport, list[str]]:
            incomplete, shares = self._caveats(rounds, contradictions=True), rounds.ask(prepare, target)
            if left_out := sum(share.left_out for share in shares):
                self._request.warn_once(other_relations_warning(left_out))
            if target.is_folder and len(shares) > 1 and any(share.has_blank_nodes for share in shares):
                self._request.warn_once("the files share their blank nodes; join them into one before loading them")
            self._progress("writing")
            whole = extent_of(rounds.ask(_input_extent)), shares
            files = draft_paths(target, rounds.plan, on_one_machine=self._cluster.scheduler is None)
            rounds.ask_each(write, [(target, file, None if shard else whole) for shard, file in enumerate(files)])
            read, facts = sum(done.facts for done in rounds.steps[0]), sum(share.facts for share in shares)
            return GraphReport(read, facts, rounds.sent, rounds.count, len(shares), self._resumed, incomplete), files

        with self._saturated(region, target) as rounds:
            report, files = rounds.finish(written)
            publish(files, target)
        return report

    def check(self, region: Region, most_proofs: int | None = None) -> Checked:
        def checked(rounds: Rounds) -> Checked:
            incomplete = self._caveats(rounds, contradictions=False)
            found = contradictions(rounds, most_proofs)
            return Checked(found, incomplete, None if any(rounds.ask(_lost_to_sources)) else False)

        with self._saturated(region, None) as rounds:
            return rounds.finish(checked)

    def _caveats(self, rounds: Rounds, contradictions: bool) -> str | None:
        answers = rounds.ask(_caveats, contradictions)
        for message in (message for messages, _ in answers for message in messages):
            self._request.warn_once(message)
        if any(map(tells_names_apart, self._snapshot.inputs.rules)):
            links, violations = zip(*rounds.ask(_links_and_inequalities))
            if any(links) and any(violations):
                self._request.warn_once(
                    "on a cluster, != in a constraint does not mind owl:sameAs, so a contradiction may be between two "
                    "names of one thing; leave out --workers and --scheduler to be sure"
                )
        if rounds.plan.region.values:  # which must be named somewhere in the data
            self._snapshot.inputs.extent = extent_of(rounds.ask(_input_extent))
            self._request.checked(rounds.plan.region)
        return next(
            (incomplete for _, incomplete in answers if incomplete), self._snapshot.inputs.embedded.incompleteness
        )

    @contextmanager
    def _saturated(self, region: Region, target: Destination | None) -> Iterator[Rounds]:
        fingerprint, (workers, scheduler, _) = fingerprint_of(self._snapshot, self._input, region), self._cluster
        with (
            open_journal(scratch_folder(self._cluster, target, fingerprint), fingerprint) as journal,
            open_runner(workers, scheduler, self._progress) as runner,
        ):
            hosts = open_hosts(runner, workers)
            journal.begin(hosts.workers())
            plan, self._resumed = self._plan(region, journal), bool(journal.steps)
            try:
                read = self._read(plan, runner, journal)
                rounds = Rounds(plan, hosts, journal, read, self._request.reading)
                rounds.saturate()
            except (InputError, LimitError):
                journal.clear()  # the same command would fail again
                raise
            yield rounds

    def _plan(self, region: Region, journal: Journal) -> RunPlan:
        inputs, options = self._snapshot.inputs, self._snapshot.options
        names = [*(document.name for document in inputs.documents), *(file.name for file in self._input.line_files)]
        rules = Document("the rules", rules=[*inputs.rules, *inputs.formulas], prefixes=inputs.prefixes)
        return RunPlan(
            options=replace(options, dimensions=list(inputs.dimensions.values())[1:]),
            documents=[*map(Document, names), rules],
            relations=list(inputs.statements.tables),
            hierarchies=self._input.hierarchies,
            waiting_rules=len(self._snapshot.program.negation_order),
            has_embedded_rules=bool(inputs.embedded.nodes),
            missing_imports=self._snapshot.missing_imports,
            region=region,
            shards=journal.shards,
            folder=str(journal.folder),
            smallest_crowd=SMALLEST_CROWD,
        )

    def _read(self, plan: RunPlan, runner: Runner, journal: Journal) -> list[StepResult]:
        parts = parts_of(self._input.line_files, len(self._snapshot.inputs.documents), plan.shards)
        shared, names = runner.share(plan), [f"part {number}" for number in range(len(parts))]
        tasks = {
            name: runner.submit(read_part, shared, p) for name, p in zip(names, parts) if name not in journal.steps
        }
        if "whole files" not in journal.steps:
            journal.record("whole files", [self._input.send(plan)])
        for number, (name, part) in enumerate(zip(names, parts), 1):
            self._progress(f"reading {part.file.name}: part {number:,} of {len(parts):,}")
            if name in tasks:
                journal.record(name, [runner.result(tasks.pop(name), part.file.name)])
        return [journal.steps[name][0] for name in ("whole files", *names)]
