"""The rule files of a store, each of which can be listed, replaced and removed."""

import hashlib
import os
from collections.abc import Sequence
from typing import Any

from ..formats.document import Reading
from ..formats.readers import read_data
from ..model.rules.rule import as_written
from ..model.terms.dictionary import Dictionary
from ..support.errors import InputError, Location, counted, did_you_mean
from .content import Record, record_of

SYNTAXES = ("dlp", "rq", "n3")


class RuleFiles:
    """A file goes by its base name, or by its whole path where two have the same."""

    def __init__(self, records: Sequence[Record], reading: Reading) -> None:
        self._records, self._reading = records, reading
        self.by_name: dict[str, Record] = {}
        with_rules = [record for record in records if record["rules"]]
        short = [os.path.basename(record["name"]) for record in with_rules]
        for name, record in zip(short, with_rules):
            name = name if short.count(name) == 1 else record["path"] or f"{name}.{record['number']}"
            self.by_name[name] = record

    def find(self, name: str) -> Record | None:
        as_given = [record for record in self.by_name.values() if name in (record["name"], record["path"])]
        return self.by_name.get(name) or (as_given[0] if len(as_given) == 1 else None)

    def missing(self, name: str) -> str:
        known = f"it has {', '.join(self.by_name) or 'none'}"
        return f"the store has no rule file {name!r}{did_you_mean(name, self.by_name, known)}"

    def listed(self) -> list[dict[str, Any]]:
        files: list[dict[str, Any]] = []
        for name, record in self.by_name.items():
            syntax, text = record["rules"]["syntax"], record["rules"]["text"]
            rules = read_data(text.encode(), syntax, name, record["base"], self._scratch()).rules
            files.append({"name": name, "syntax": syntax, "rules": [rule.name for rule in as_written(rules)]})
        return files

    def _scratch(self) -> Reading:
        return Reading(Dictionary(), self._reading.limits, self._reading.strict, self._reading.warn)

    def without(self, record: Record) -> Record:
        """Its facts are data, which stays."""
        return record | {"rules": None, "edited": "removed"}

    def with_text(self, name: str, data: bytes, syntax: str, base: str, earlier: Record | None) -> Record:
        """The record of a new rule file, or of an earlier one with other rules."""
        if syntax not in SYNTAXES:
            raise InputError("a rule file is DLGP (.dlp), SPARQL (.rq) or Notation3 (.n3)", Location(name))
        reading = self._scratch()
        document = read_data(data, syntax, name, earlier["base"] if earlier else base, reading)
        if not document.rules:
            raise InputError("this has no rules", Location(name))
        is_restored = earlier and earlier["sha256"] == hashlib.sha256(data).hexdigest()
        if not is_restored and (
            facts := document.quads.shape[1] + sum(block.shape[1] for block in document.relations.values())
        ):
            raise InputError(
                f"this has {counted(facts, 'fact')} too, and only rules can be replaced; the facts of an earlier "
                "version stay, and new ones can be loaded as a file or sent as an update",
                Location(name),
            )
        made = record_of(document, len(self._records))
        if earlier:
            prefixes = earlier["prefixes"] | document.prefixes
            return earlier | {
                "rules": made["rules"],
                "prefixes": prefixes,
                "edited": None if is_restored else "replaced",
            }
        return made

    def from_file(self, path: str, data: bytes, syntax: str, base: str, earlier: Record | None) -> Record:
        """The store knows the file from then on, so a server that is started with it passes it over."""
        place = os.path.abspath(path)
        same_path = next((record for record in self._records if record["path"] == place), None)
        if earlier and same_path and same_path["rules"] and same_path is not earlier:
            raise InputError("the store has this file already; use --remove for the other one", Location(path))
        earlier = earlier or same_path or self.by_name.get(os.path.basename(path))
        record = self.with_text(path, data, syntax, base, earlier)
        if earlier and earlier["quads"]:
            return record | {"name": path}  # it must still be known by the content that its triples came from
        digest = hashlib.sha256(data).hexdigest()
        return record | {"name": path, "path": place, "sha256": digest, "status": None, "edited": None}
