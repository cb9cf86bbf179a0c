"""What the input says, and the chase does not use."""

from typing import NamedTuple

from ...formats.owl.profile import axioms_outside_rl
from ...formats.rdf.lookup import Lookup
from ...model.rules.rule import triple
from ...model.terms.term import Term, Triple, is_blank
from ...support.errors import counted, first_few
from ..snapshot import Snapshot


class Unused(NamedTuple):
    rules_left_out: list[str]
    rules_without_target: list[str]
    imports_not_loaded: list[str]
    # By what is not used in them.
    axioms_outside_owl_rl: dict[str, list[Triple]]

    def text(self, snapshot: Snapshot, everything: bool) -> str:
        def show(term: Term) -> str:
            return "[...]" if is_blank(term) else snapshot.inputs.show(term)

        kinds = [
            f"{counted(len(axioms), 'axiom')} with {reason}, such as {triple(*axioms[0]).describe(show)}"
            for reason, axioms in self.axioms_outside_owl_rl.items()
        ]
        outside = len({axiom for axioms in self.axioms_outside_owl_rl.values() for axiom in axioms})
        parts = {
            f"{counted(len(self.rules_left_out), 'rule')} that cannot run": self.rules_left_out,
            f"{counted(len(self.rules_without_target), 'SHACL rule')} without a target": self.rules_without_target,
            counted(len(self.imports_not_loaded), "import"): self.imports_not_loaded,
            f"all or part of {counted(outside, 'axiom')} outside OWL 2 RL": kinds,
        }
        return "".join(
            f"Not used: {what}{first_few(lines, len(lines) if everything or lines is kinds else 10)}\n"
            for what, lines in parts.items()
            if lines
        )


def unused(snapshot: Snapshot) -> Unused:
    inputs, runs_owl = snapshot.inputs, snapshot.options.regime.startswith("owl-rl")
    axioms = axioms_outside_rl(Lookup(inputs.quads(), snapshot.dictionary)) if runs_owl else {}
    return Unused(inputs.embedded.left_out, inputs.embedded.without_target, snapshot.missing_imports, axioms)
