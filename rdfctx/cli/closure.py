"""The `chase` and `check` commands."""

from typing import Annotated

from ..answers.as_json import region_json, step_json
from ..core.diagnostics.caveats import warn_of_caveats
from ..core.diagnostics.unused import unused
from ..core.output.closure import ClosureOutput
from ..core.questions.claims import contradictions
from ..core.questions.empty_classes import empty_classes
from ..formats.annotations.writing import STYLES, AnnotatedFacts
from ..formats.files import extension
from ..formats.rules.found import has_constraints
from ..formats.syntaxes import syntax_named
from ..model.rules.rule import existential_variables
from ..support.errors import InputError, counted
from . import terminal
from .arguments import Everything, Format, Layout, without_semantics
from .cluster import Scheduler, Scratch, Workers, chase_on_cluster, check_on_cluster, is_distributed
from .invocation import Invocation, before_loading
from .parameters import Option

_CONTRADICTIONS_SHOWN = 20

Output = Annotated[str, Option("-o", "--output", metavar="FILE", help="Its extension picks the format.")]
OutputFormat = Annotated[str | None, Option("--format", metavar="NAME", help="Overrides the extension.")]
Style = Annotated[
    str | None, Option("--annotations", metavar="|".join(STYLES), help="By default, what suits the format.")
]


def output_syntax(path: str, named: str | None) -> str | None:
    """None leaves it to what is written."""
    return syntax_named(name) if (name := named or extension(path)) else None


def write_facts(path: str, facts: AnnotatedFacts, syntax: str | None, style: str | None) -> None:
    terminal.write(path, facts.text(syntax or ("trig" if facts.needs_graphs or style == "graphs" else "ttl"), style))


@before_loading
def chase(
    invocation: Invocation,
    output: Output = "-",
    syntax: OutputFormat = None,
    style: Style = None,
    histograms: Annotated[bool, Option("--histograms", help="Give uncertain conclusions their histograms.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scratch: Scratch = None,
) -> None:
    """With a context, it writes the part of the closure that lies there. Workers can write to a folder, a file each."""
    if is_distributed(*(where := (workers, scheduler, scratch))):
        return chase_on_cluster(invocation, where, output, syntax, style)
    request, syntax = without_semantics(invocation.load()), output_syntax(output, syntax)
    facts = ClosureOutput(request, histograms).facts(as_rdf=syntax != "dlp", annotated=style != "none")
    warn_of_caveats(request)
    write_facts(output, facts, syntax, style)


@before_loading
def check(
    invocation: Invocation,
    layout: Format = Layout.table,
    everything: Everything = False,
    classes: Annotated[bool, Option("--classes", help="Also list the classes that can have no member.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scratch: Scratch = None,
) -> None:
    """It also lists each rule's existential variables, because in DLGP a typo makes one."""
    if is_distributed(*(where := (workers, scheduler, scratch))):
        if classes:
            raise InputError("--classes cannot be distributed; it needs only the ontology, so leave out the data")
        most_proofs = None if everything or layout == Layout.json else _CONTRADICTIONS_SHOWN
        request, (found, incomplete, disagree) = check_on_cluster(invocation, where, most_proofs)
    else:
        from ..core.questions.disputes import sources_disagree

        request = without_semantics(invocation.load())
        found, incomplete = contradictions(request), request.reader().closure.incompleteness()
        disagree = sources_disagree(request)
    empty, not_used = empty_classes(request) if classes else [], unused(request.snapshot)
    termination, existential = request.snapshot.program.termination, existential_variables(request.inputs.rules)
    if existential and layout == Layout.table:
        terminal.say(f"T{termination.describe()[1:]}.\n")
        terminal.table(["rule", "existential variables"], [(rule, ", ".join(v)) for rule, v in existential.items()])
        terminal.say()
    if layout == Layout.json:
        listed = [
            {
                "rule": violation.rule.name,
                "contexts": list(map(region_json, violation.regions)),
                "causes": [step_json(step)[0] for step in violation.proof.leaves()],
                "proof": step_json(violation.proof),
            }
            for violation in found
        ]
        rules = {
            "weakly_acyclic": termination.weakly_acyclic,
            "guarded": termination.guarded,
            "existential": existential,
        }
        report = {"contradictions": listed, "rules": rules, "sources_disagree": disagree, "unused": not_used._asdict()}
        if classes:
            report["empty_classes"] = [
                {"class": name, "contexts": list(map(region_json, proof.regions)), "proof": step_json(proof)}
                for name, proof in empty
            ]
        terminal.say_json(report | {"incomplete": incomplete or request.inputs.embedded.incompleteness})
    else:
        shown = found if everything else found[:_CONTRADICTIONS_SHOWN]
        for violation in shown:
            terminal.say(violation.proof.text(request.labelled) + "\n")
        for position, (name, proof) in enumerate(empty):
            has_proof = everything or position < _CONTRADICTIONS_SHOWN
            terminal.say(
                f"{request.labelled(name)} can have no member"
                + (f":\n{proof.text(request.labelled)}\n" if has_proof else ".")
            )
        if summary := not_used.text(request.snapshot, everything):
            terminal.say(summary)
        if has_constraints(request.inputs.quads(), request.dictionary):
            which = "other constraints" if request.options.shape_constraints else "constraints"
            terminal.say(f"The {which} of SHACL shapes are left to `rdfctx validate`.")
        rest = f"; --all lists the other {len(found) - len(shown):,}" * (len(shown) < len(found))
        total = counted(len(found), "contradiction") if found else "No contradictions"
        total += " within any one source" * (disagree is not False and not found)
        terminal.say(f"{total}{' so far as the chase went' * bool(incomplete)}{rest}.")
        if classes:
            terminal.say(
                f"Classes that can have no member: {len(empty):,}." if empty else "No class was found to be empty."
            )
    raise SystemExit(int(bool(found or empty)))
