"""Brings files into a store: each once, or in place of its earlier version."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...columns.arrays import QuadBlock, concatenate
from ...columns.joins import among
from ...formats.archives import InputFile
from ...formats.document import Document, Reading
from ...formats.projects import expanded, is_project
from ...formats.rdf.quads import DOCUMENT, GRAPH, NO_PLACED_QUADS, SUBJECT, lasting_labels
from ...formats.readers import dimensions_in, input_files, read_inputs
from ...model.terms.dictionary import Dictionary
from ...options import Options, flag_of
from ...sparql.mappings import apply_mappings, gains_sources
from ...support.errors import InputError, Location, counted
from ...support.reporter import Report
from ..changes import RECORDS, WRITTEN
from ..content import Content, Record, facts_in, prefixes_of, record_of
from ..database import Write
from ..deltas import Delta, Fact
from ..rules import RuleFiles
from ..tombstones import conceal
from .blank_nodes import Renaming, blanks_of
from .differences import Difference
from .mappings import StoredMappings

# A larger file with the same path, size and times of change is recognized without being read.
_QUICK_TO_HASH = 1_000_000
# A closure follows this many quads in place, or this share of the store's. For more, a chase costs less.
_FEW_QUADS, _SMALL_SHARE = 1_000, 0.2
# The fields of a record that a snapshot has read.
_READ_FIELDS = ("name", "base", "prefixes", "rules")


class Import:
    """The files that a store does not have yet. Others are passed over, or each start would undo the writes since.

    With `replace`, a file that has changed is among them.
    """

    def __init__(
        self,
        records: Sequence[Record],
        paths: Sequence[str],
        options: Options,
        syntax: str | None,
        warn: Report,
        replace: bool = False,
    ) -> None:
        self._seen: list[Record] = []
        self.fresh: list[tuple[InputFile, Record]] = []
        self._records, self._options, self._syntax, self._warn, self._replace = records, options, syntax, warn, replace
        self._has_project = any(map(is_project, paths))
        self._reading = Reading(Dictionary(), options.limits, options.strict, warn, options=options)
        # Files that were passed over since the store has their content under another path, with that one's number.
        self._copies: list[tuple[InputFile, Record, int]] = []
        for path, chosen in expanded(dict.fromkeys(paths), options):
            self._consider_path(path, chosen)
        replaced = {origin.get("number") for _, origin in self.fresh}
        self.fresh += [(file, origin) for file, origin, number in self._copies if number in replaced]
        used = {pair for record in records for pair in record.get("options", {}).items()}
        unused = () if paths else reading_options(options).items() - used
        self._idle_flags = sorted(flag_of(name) for name, _ in unused)

    def warn_of_idle_options(self, with_mappings: bool) -> None:
        """Whoever names a mapping expects the answers to have its contexts."""
        known = {name for record in self._records for name in record["mappings"]}
        names = self._options.mappings if with_mappings and not self.fresh else ()
        idle = [*(f"--mapping {name}" for name in names if name not in known), *self._idle_flags]
        if idle and any(record["quads"] for record in self._records):
            self._warn(f"the store's data was imported without {', '.join(idle)}, and stays as it was read then")

    def warn_of_unlisted_files(self) -> None:
        """Whoever takes a file out of a project and replaces the rest expects its statements to go."""
        if self._replace and self._has_project:
            given = {origin.get("number") for origin in (*self._seen, *(origin for _, origin in self.fresh))}
            files = (record for record in self._records if record["path"] and record["quads"])
            if names := [record["name"] for record in files if record["number"] not in given]:
                more = f" and {counted(len(names) - 3, 'more file')}" * (len(names) > 3)
                self._warn(
                    f"the store keeps the statements of {', '.join(names[:3])}{more}, which the project does not "
                    "list; to drop a file's statements, replace it with a version that has none"
                )

    def warn_of_renamed_rules(self, write: Write, store: str) -> None:
        """A renamed file cannot be told from a new one, so this is the user's to decide."""
        if any(record["rules"] and record["number"] >= len(self._records) for record in write.records):
            given = [record["number"] for record in (*self._seen, *write.records)]
            for name, record in RuleFiles(self._records, self._reading).by_name.items():
                if record["number"] not in given:
                    self._warn(
                        f"the rules of {name} stay in force beside the new ones; if a new file replaces it, run: "
                        f"rdfctx rules --store {store} --remove {name}"
                    )

    @property
    def has_work(self) -> bool:
        """For a writer, who also applies a mapping that is new to the store."""
        return bool(self.fresh) or StoredMappings(self._records, self._reading, replacing=False).has_news

    def _are_meant(self, options: Options) -> bool:
        """Whether a file's options were chosen, by a flag or a project. If not, the user may have forgotten them."""
        return options is not self._options or bool(reading_options(options))

    def _is_read_anew(self, record: Record, options: Options) -> bool:
        return self._replace and self._are_meant(options) and reading_options(options) != record.get("options", {})

    def _consider_path(self, path: str, options: Options) -> None:
        status = _status(path)
        unchanged = self._read_alike([old for old in self._records if status and old.get("status") == status], options)
        if unchanged and not any(self._is_read_anew(record, options) for record in unchanged):
            for record in unchanged:
                self._pass_over(record["name"], record, options)
            return
        is_stream = path == "-" or not (os.path.isfile(path) or os.path.isdir(path))
        for file in input_files([path], self._reading.under(options)):
            origin: Record = {"path": None if is_stream else os.path.abspath(file.name), "sha256": digest_of(file)}
            self._consider(file, origin | {"status": status, "options": reading_options(options)}, options)

    def _read_alike(self, records: Sequence[Record], options: Options) -> list[Record]:
        """A project may list one file twice, to read it in two ways. Failing those read this way, the unclaimed."""
        claimed = {record.get("number") for record in (*self._seen, *(origin for _, origin in self.fresh))}
        alike = [record for record in records if record.get("options", {}) == reading_options(options)]
        return alike or [record for record in records if record["number"] not in claimed]

    def _consider(self, file: InputFile, origin: Record, options: Options) -> None:
        path, described = origin["path"], origin["options"]
        at_path = self._read_alike([record for record in self._records if record["path"] == path], options)
        # Where a file's name is its source, or it is given another, a copy under another name says something new.
        # A known file that has changed must not pass for a copy of another.
        is_named = options.source_per_file or (path and any(record["path"] == path for record in self._records))
        others = (old for old in self._records if old.get("options", {}).get("source") == described.get("source"))
        same = next((old for old in (at_path if is_named else others) if old["sha256"] == origin["sha256"]), None)
        if same and not (path and self._is_read_anew(same, options)):
            self._pass_over(file.name, same, options)
            if same["path"] != path:
                self._copies.append((file, origin, same["number"]))
        elif not path:
            if self._replace:
                self._warn(f"{file.name} has no path, so it replaces nothing, and is imported beside the other files")
            self.fresh.append((file, origin))
        elif all((other["path"], other["options"]) != (path, described) for _, other in self.fresh):
            if earlier := same or next(iter(at_path), None) or self._moved(file.name):
                origin["number"] = earlier["number"]
                self._check_options(file.name, earlier, options)
                if self._replace and earlier["quads"] and origin["sha256"] == hashlib.sha256().hexdigest():
                    cause = "it is empty, as after a failed export; to remove all that it stated, leave a comment or"
                    raise InputError(f"{cause} a header in it", Location(file.name))
            self.fresh.append((file, origin))

    def _check_options(self, name: str, earlier: Record, options: Options) -> None:
        if self._replace and earlier["quads"] and earlier.get("options", {}) != reading_options(options):
            if not self._are_meant(options):
                flags = ", ".join(map(flag_of, earlier["options"]))
                raise InputError(f"its earlier version was read with {flags}; give that again", Location(name))
            self._warn(f"{name} is read with other options than its earlier version was")

    def _moved(self, name: str) -> Record | None:
        """The one file of the same base name that is no longer where it was."""
        if not self._replace:
            return None
        taken = {origin.get("number") for _, origin in self.fresh}
        files = (record for record in self._records if record["path"] and record["number"] not in taken)
        alike = [record for record in files if os.path.basename(record["path"]) == os.path.basename(name)]
        if len(alike) == 1 and not os.path.exists((alike[0].get("stamp") or [alike[0]["path"]])[0]):
            self._warn(f"{name} replaces {alike[0]['path']}, which is no longer there")
            return alike[0]
        if self._records:
            self._warn(f"{name}: the store has no earlier version of this, so it is imported beside the other files")
        return None

    def _pass_over(self, name: str, record: Record, options: Options) -> None:
        self._seen.append(record)
        if record["quads"] and record.get("options", {}) != reading_options(options) and not self._replace:
            self._warn(f"{name}: the store imported this with other options for reading files, and keeps it so")
        if edit := record.get("edited"):
            self._warn(f"{name}: its rules were {edit} in the store, and stay so; `rdfctx rules` can put them back")

    def read(self, reading: Reading, prefixes: dict[str, str]) -> list[Document]:
        return read_inputs([file for file, _ in self.fresh], reading, self._syntax, prefixes)

    def write_to(self, content: Content, reading: Reading) -> Write:
        """The write that imports the files. The content has it afterwards, if it needs a chase."""
        for file, origin in self.fresh:
            # A file without triples, such as one of rules, is replaced unasked.
            if "number" in origin and content.records[origin["number"]]["quads"] and not self._replace:
                cause = "it has changed since the store imported it; `rdfctx load --replace` (replace=True) takes the"
                raise InputError(f"{cause} new version in place of the earlier one", Location(file.name))
        draft = _Draft(content, reading)
        replacing = self._replace and any("number" in origin for _, origin in self.fresh)
        mappings = StoredMappings(content.records, reading, replacing)
        declared = [dimension.name for dimension in self._options.dimensions]
        declared += dimensions_in([Document(WRITTEN, content.quads)], reading)
        documents: Sequence[Document] = self.read(
            replace(reading, dimensions=frozenset(declared)), prefixes_of(content.records)
        )
        records = self._records_of(documents, content)
        made = None
        if not mappings.queries:
            documents = apply_mappings(documents, (), reading)
        elif gains_sources(documents, reading):
            documents, made = mappings.run_before_sources(documents, records, content)
        renaming = draft.put_files(records, documents)
        if mappings.queries:
            draft.put_mapped(mappings, made and [renaming.quads(quads) for quads in made])
        return draft.finish()

    def _records_of(self, documents: Sequence[Document], content: Content) -> list[Record]:
        """The documents after those of the files are what the files import."""
        origins, records, count = [origin for _, origin in self.fresh], [], len(content.records)
        imported = {old["name"]: old["number"] for old in content.records if not (old["sha256"] or old["rules"])}
        for position, document in enumerate(documents):
            origin = origins[position] if position < len(origins) else {}
            if not origin and document.rules:
                raise InputError("a store takes rules only from files that are given to it", Location(document.name))
            number = origin.get("number") if origin else imported.get(document.name) if self._replace else None
            if number is None:
                number, count = count, count + 1
            else:
                # A table that gave `:` its meaning has been read with that again.
                document.prefixes = content.records[number]["prefixes"] | document.prefixes
            records.append(record_of(document, number) | {"options": reading_options(self._options)} | origin)
        return records


class _Draft:
    """A load in the making. The content takes each step only when the next one, or a chase, needs it."""

    def __init__(self, content: Content, reading: Reading) -> None:
        self._content, self._dictionary, self._warn = content, content.dictionary, reading.warn
        self._earlier, self._size, self._known_terms = (
            list(content.records),
            content.quads.shape[1],
            len(self._dictionary),
        )
        self._records: list[Record] = []
        self._steps: list[Delta] = []
        self._applied = 0

    def _catch_up(self) -> Content:
        for step in self._steps[self._applied :]:
            self._content.apply(step)
        self._applied = len(self._steps)
        self._content.put(self._records)
        return self._content

    def put_files(self, records: list[Record], documents: Sequence[Document]) -> Renaming:
        dictionary, old, new = self._dictionary, [NO_PLACED_QUADS], [NO_PLACED_QUADS]
        for record, document in zip(records, documents):
            check_graphs(document.quads, dictionary, document.name)
            record["quads"] = document.quads.shape[1]
            block = np.empty((DOCUMENT + 1, record["quads"]), np.int32)
            block[:DOCUMENT], block[DOCUMENT] = document.quads, record["number"] + 1
            (old if record["number"] < len(self._earlier) else new).append(block)
            document.quads = document.quads[:, :0].copy()
        replaced = [record["number"] for record in records if record["number"] < len(self._earlier)]
        difference = Difference(self._content, replaced, _joined(old))
        if difference.overruled:
            nodes = counted(difference.overruled, "annotation or other blank node")
            self._warn(f"both a write and the new version changed {nodes}; the new version counts")
        facts: list[Fact] = []
        for record, document in zip(records, documents):
            if "records" in record["options"]:
                self._warn_of_moved_rows(record, difference)
            for key, block in document.relations.items():
                document.relations[key] = difference.renaming.terms(block.ravel()).reshape(block.shape)
            facts += facts_in(document, record["number"], dictionary)
        had, has = {fact for fact in self._content.facts if fact[0] in replaced}, set(facts)
        self._records += records
        self._steps.append(
            difference.delta._replace(
                added=_joined([difference.delta.added, difference.renaming.quads(_joined(new))]),
                removed_facts=sorted(had - has),
                added_facts=[fact for fact in facts if fact not in had],
            )
        )
        return difference.renaming

    def _warn_of_moved_rows(self, record: Record, difference: Difference) -> None:
        """A record is named by its row, so one that a write removed is a new record once it stands in another."""
        subjects = difference.lapsed[SUBJECT].compress(difference.lapsed[DOCUMENT] == record["number"] + 1)
        named = set(self._dictionary.decode(subjects.compress(among(subjects, difference.delta.added[SUBJECT]))))
        if rows := sum("#row=" in name for name in named):
            self._warn(
                f"{record['name']}: the new version differs in {counted(rows, 'row')} that a write had removed from. "
                "If rows have moved, what it removed is back; a column with the role subject keeps records apart"
            )

    def put_mapped(self, mappings: StoredMappings, made: list[QuadBlock] | None) -> None:
        records, delta = mappings.rerun(self._catch_up(), made)
        self._records += records
        self._steps.append(delta)

    def finish(self) -> Write:
        dictionary, steps, earlier = self._dictionary, self._steps, self._earlier
        tombstones = next((step.tombstones for step in reversed(steps) if step.tombstones is not None), None)
        delta = steps[0]._replace(
            removed=_joined([step.removed for step in steps]),
            added=_joined([step.added for step in steps]),
            tombstones=None if tombstones is None else conceal(tombstones, dictionary),
            base=self._content.version.number,
        )
        needs_chase = (
            bool(delta.added_facts or delta.removed_facts)
            or delta.removed.shape[1] + delta.added.shape[1] > max(_FEW_QUADS, _SMALL_SHARE * self._size)
            or any(record["number"] >= len(earlier) for record in self._records)
            or any(new[name] != earlier[new["number"]][name] for new in self._records for name in _READ_FIELDS)
        )
        content, blanks = self._catch_up() if needs_chase else self._content, dictionary.blanks_made
        if not needs_chase or any(record["number"] < len(earlier) for record in self._records):
            # A running process may have used the next numbers itself, and a small difference uses few of them.
            is_new = blanks_of(delta.added, dictionary)
            nodes = is_new[self._known_terms :].nonzero()[0] + self._known_terms
            if not needs_chase or (2 * len(nodes) < blanks - content.blanks and not delta.added_facts):
                labels = dictionary.encode_all(list(map(lasting_labels(), dictionary.decode(nodes))))
                renaming, blanks = Renaming(nodes, labels, dictionary), content.blanks
                delta = delta._replace(added=renaming.quads(delta.added))
                content.quads = renaming.quads(content.quads) if needs_chase else content.quads
        content.blanks = blanks
        return Write.of("load", delta, dictionary)._replace(
            records=self._records, blanks=blanks, needs_chase=needs_chase
        )


def _joined(blocks: Sequence[QuadBlock]) -> QuadBlock:
    """A single block with quads is not copied."""
    return concatenate([block for block in blocks if block.size] or [NO_PLACED_QUADS])


def check_graphs(quads: QuadBlock, dictionary: Dictionary, name: str) -> None:
    if (quads[GRAPH] == dictionary.find(RECORDS)).any():
        raise InputError(f"the graph {RECORDS} is the store's own", Location(name))


def digest_of(file: InputFile) -> str:
    return hashlib.sha256(file.content()).hexdigest()


def reading_options(options: Options) -> dict[str, str]:
    return as_recorded(options.of_file())


def as_recorded(read_with: Mapping[str, object]) -> dict[str, str]:
    return {name: repr(value) for name, value in read_with.items()}


def _status(path: str) -> list[object] | None:
    with suppress(OSError):
        if path != "-" and os.path.isfile(path) and (status := os.stat(path)).st_size > _QUICK_TO_HASH:
            return [os.path.abspath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return None
