"""Terms, facts, contexts, proofs and lists as the page gets them: with labels, and without the server's folders."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import PurePath
from typing import Any, TypeVar

from ...answers.proofs import ProofStep
from ...answers.verdicts.periods import Citation
from ...core.output.labels import labels_of, web_address
from ...display.report import without_folder
from ...display.sentences import claim_text, rule_text, share
from ...model.contexts.regions import Region
from ...model.rules.rule import Atom, Query, is_variable
from ...model.terms.term import Term, abbreviate, is_literal
from ...model.terms.vocabulary import CTX
from ...support.errors import GeneralWarning
from ..handlers.served import Served
from ..messages import Asked
from .asking import in_context, optional_number
from .meanings import FIELDS, SourceChoice, source_choices_of

Json = dict[str, Any]
Item = TypeVar("Item")
_PAGE_SIZE, _MOST_LISTED, _MOST_STEPS = 20, 100, 300
_POINTS_TO_A_COMMAND = re.compile(r"`rdfctx (check|disputes)` or \w+\(\) shows")
_OPEN_FIELDS = {f"?{name}": "anything" for name in FIELDS} | {"?relation": "has any relation to"}


class Presenter:
    """Makes the reply to one request of the page. Its parameter `most` lengthens the lists that are cut."""

    def __init__(self, served: Served, asked: Asked) -> None:
        self.served, self.asked = served, in_context(served, asked)
        self.request = served.request(self.asked)
        self.labels, self.choices = labels_of(served.default), source_choices_of(served)
        self.most = optional_number(asked, "most") or _MOST_LISTED

    def label(self, term: Term) -> str:
        if is_variable(term):
            return _OPEN_FIELDS.get(term, "something" if " " in term else term)
        return self.labels.of(term)

    def term(self, term: Term) -> Json:
        """`id` is what the page sends to mean this term, and `href` a web page about it."""
        if is_variable(term):
            return {"id": term, "label": self.label(term), "variable": True}
        shown = {"id": abbreviate(term, self.served.inputs.prefixes), "label": self.label(term)}
        kind = "source" if term in self.choices.of_source else "literal" if is_literal(term) else "thing"
        return shown | {"kind": "reference" if self.labels.work(term) else kind, "href": self.labels.address(term)}

    def choice(self, choice: SourceChoice) -> Json:
        if len(choice.sources) == 1:
            return self.term(choice.sources[0])
        # A work has one address only if all the references give the same.
        work, addresses = self.labels.work(choice.sources[0]), set(map(self.labels.address, choice.sources))
        address = addresses.pop() if len(addresses) == 1 else work and web_address(work.address)
        return {"id": choice.label, "label": choice.label, "kind": "reference", "href": address}

    def sources(self, sources: Collection[Term]) -> Json:
        return self.listing(self.choices.covering(sources), self.choice)

    def fact(self, fact: Atom) -> Json:
        terms = fact.arguments if fact.is_triple else (fact.relation, *fact.arguments)
        return {"terms": list(map(self.term, terms)), "isTriple": fact.is_triple}

    def claim(self, claim: Query) -> str:
        return claim_text(claim, self.label)

    def time(self, region: Region) -> Json:
        return dict(zip(("from", "to"), region.bounds())) | {"time": region.describe_time()}

    def context(self, region: Region) -> Json:
        others = [
            f"{self.label(name)}: {', '.join(map(self.label, sorted(values)))}"
            for name, values in region.values
            if name != CTX.source
        ]
        return self.time(region) | {"sources": self.sources(region.named(CTX.source) or ()), "others": others}

    def citation(self, citation: Citation) -> Json:
        return {
            "context": self.context(citation.region.naming(CTX.source, None)),
            "probability": share(citation.probability) if citation.probability < 1 else None,
            "place": without_folder(citation).place,
        }

    def step(self, step: ProofStep) -> Json:
        return {
            "fact": step.fact and self.fact(step.fact),
            "holds": step.holds,
            "contexts": self.listing(step.regions, self.context),
            "rule": step.rule and (step.rule.label or rule_text(step.rule, self.label)),
            "isShipped": bool(step.rule and step.rule.shipped),
            "file": step.file and PurePath(step.file).name,
            "remark": step.remark,
            "absent": list(map(self.fact, step.absent)),
        }

    def proof(self, root: ProofStep) -> Json:
        """Lines with their depths, since a proof can be too deep for nested JSON."""
        lines = list(root.walk())
        shown = lines[: max(self.most, _MOST_STEPS)]
        steps = [self.step(step) | {"depth": depth, "seen": seen} for depth, step, seen in shown]
        return {"steps": steps, "total": len(lines)}

    def listing(self, items: Sequence[Item], shown: Callable[[Item], object]) -> Json:
        return {"items": list(map(shown, items[: self.most])), "total": len(items)}

    def page_of(self, total: int) -> tuple[slice, Json]:
        """A page past the end is the last one."""
        page = min(optional_number(self.asked, "page") or 0, max(total - 1, 0) // _PAGE_SIZE)
        return slice(page * _PAGE_SIZE, (page + 1) * _PAGE_SIZE), {"total": total, "page": page, "size": _PAGE_SIZE}

    def paged(self, items: Sequence[Item], shown: Callable[[Item], object]) -> Json:
        chosen, paging = self.page_of(len(items))
        return paging | {"items": list(map(shown, items[chosen]))}

    def reply(self, body: Json, general: bool = False) -> Json:
        """All that qualifies an answer goes in the body, since headers are cut short."""
        notes = [note for note in self.served.take_warnings() if general or not isinstance(note, GeneralWarning)]
        notes = [_POINTS_TO_A_COMMAND.sub("the Disputes view shows", note) for note in notes]
        if self.served.past:
            notes.insert(0, f"this is the store as it was known at {self.asked.optional('known-at')}")
        return body | {"context": self.context(self.request.region), "notes": notes}
