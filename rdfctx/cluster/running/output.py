"""Each shard writes its share of the closure to the scratch folder. The shares then become the output at one stroke."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...chase.database import TRIPLES
from ...columns.arrays import Ints, concatenate
from ...core.output.closure import ClosureOutput, every_fact
from ...formats.annotations.notes import Notes
from ...formats.annotations.writing import AnnotatedFacts
from ...formats.compression import compressed_as_named, without_suffix
from ...formats.files import extension, write_packed
from ...formats.syntaxes import syntax_named
from ...model.contexts.regions import Region
from ...model.contexts.scenario import extent_of
from ...model.terms.dictionary import BLANK, Dictionary
from ...support.errors import InputError, Location, RdfctxError
from ...support.garbage_collection import collector_paused
from ..plan import RunPlan
from ..refusals import refused
from ..shard import Shard

# Files in these can be joined end to end.
_JOINABLE = ("nt", "nq", "ttl", "trig", "n3", "dlp")
_PART = re.compile(r"part-\d{4,}\.\w+")


class Destination(NamedTuple):
    path: str
    syntax: str
    style: str | None
    is_folder: bool

    @classmethod
    def of(cls, path: str, syntax: str | None, style: str | None) -> "Destination":
        """Checked before the work, so that a slip does not waste it."""
        is_folder = path != "-" and (path.endswith(("/", os.sep)) or os.path.isdir(path))
        named = syntax or ("nq" if is_folder else extension(path)) or ("trig" if style == "graphs" else "ttl")
        target = cls(path, syntax_named(named), style, is_folder)
        "".join(AnnotatedFacts({}, Notes(Dictionary()), np.zeros((4, 0), np.int64), {}).text(target.syntax, style))
        if not is_folder and target.syntax not in _JOINABLE:
            raise refused(f"writing one .{target.syntax} file, unlike a folder of them,", Location(path))
        if path != "-" and not Path(path).resolve().parent.is_dir():
            raise InputError("cannot write it: No such file or directory", Location(path))
        if is_folder:
            _check_replaceable(path)
        return target

    @property
    def is_replaced(self) -> bool:
        """As against a pipe or a device."""
        if self.path == "-" or self.path.startswith("/dev/"):
            return False
        return self.is_folder or os.path.isfile(self.path) or not os.path.exists(self.path)


def _check_replaceable(path: str) -> None:
    folder = Path(path).resolve()
    if folder.exists() and not (folder.is_dir() and all(map(_PART.fullmatch, os.listdir(folder)))):
        raise InputError("the output would replace it, and it holds more than an earlier output", Location(path))
    if folder.is_mount() or folder == Path.cwd():
        raise InputError("this folder cannot be replaced; name a new one inside it", Location(path))


class Share(NamedTuple):
    """What a shard is about to write. `extent` has the times and values that it names."""

    facts: int
    left_out: int
    has_blank_nodes: bool
    extent: Region


class _ShardOutput(ClosureOutput):
    """It leaves out what concerns the closure as a whole."""

    extent = Region()

    def warn_of_other_relations(self) -> None:
        pass

    def lost_extent(self, named: Region) -> Ints:
        self.extent = named
        return np.zeros((4, 0), np.int64)


@collector_paused()
def prepare(shard: Shard, target: Destination) -> Share:
    output, reader, as_rdf = _ShardOutput(shard.request), shard.shard_reader, target.syntax != "dlp"
    shard.output = facts = output.facts(as_rdf, annotated=target.style != "none")
    others = (key for key in reader.relations if as_rdf and key != TRIPLES)
    blocks = facts.relations.values()
    return Share(
        sum(block.shape[1] for block in blocks),
        sum(reader.facts(every_fact(key)).shape[1] for key in others),
        any((shard.dictionary.kinds(column) == BLANK).any() for block in blocks for column in block[:-1]),
        output.extent,
    )


@collector_paused()
def write(shard: Shard, target: Destination, path: str, extents: tuple[Region, Sequence[Share]] | None) -> None:
    """One shard is given the extent of the whole input and all shares, and writes the settings."""
    facts, shard.output = shard.output, None
    assert facts
    if extents is None:
        facts.others = facts.others[:, :0]
    elif target.style != "none":
        shard.inputs.extent = extents[0]
        lost = ClosureOutput(shard.request).lost_extent(extent_of(share.extent for share in extents[1]))
        facts.others = concatenate([facts.others, lost])
    chunks = map(str.encode, facts.text(target.syntax, target.style))
    try:
        with open(path, "ab") as file:
            for chunk in compressed_as_named("" if target.is_folder else target.path, chunks):
                file.write(chunk)
                file.flush()  # so that no line is cut by another worker's
            if target.is_replaced:
                os.fsync(file.fileno())
    except OSError as error:
        raise RdfctxError(f"cannot write there: {error.strerror}", Location(shard.plan.folder)) from None


def draft_paths(target: Destination, plan: RunPlan, on_one_machine: bool) -> list[str]:
    """One for each shard. On one machine they can all append their lines to the same file, which saves joining them."""
    for earlier in Path(plan.folder).glob("*.written"):
        earlier.unlink()
    paths = [os.path.join(plan.folder, f"{os.urandom(8).hex()}.written") for _ in range(plan.shards)]
    has_plain_lines = target.syntax in ("nt", "nq") and without_suffix(target.path) == target.path
    shares_one = on_one_machine and os.name == "posix" and has_plain_lines and not target.is_folder
    return paths[:1] * plan.shards if shares_one else paths


def _contents(paths: Sequence[str]) -> Iterator[bytes]:
    for path in paths:
        with open(path, "rb") as file:
            while data := file.read(1 << 20):
                yield data
        os.unlink(path)


def publish(written: Sequence[str], target: Destination) -> None:
    if target.is_folder:
        return _publish_folder(written, target)
    if len(files := list(dict.fromkeys(written))) == 1 and target.is_replaced:
        with suppress(OSError):  # the scratch folder may be on another disk
            if os.path.exists(target.path):
                shutil.copymode(target.path, files[0])
            return os.replace(files[0], Path(target.path).resolve())
    write_packed(target.path, _contents(files))


def _publish_folder(written: Sequence[str], target: Destination) -> None:
    folder = Path(target.path).resolve()
    draft, earlier = (folder.with_name(f".{folder.name}.{kind}") for kind in ("draft", "earlier"))
    try:
        for leftover in draft, earlier:
            shutil.rmtree(leftover, ignore_errors=True)
        draft.mkdir()
        for number, path in enumerate(written):
            shutil.move(path, draft / f"part-{number:04}.{target.syntax}")
        _check_replaceable(target.path)
        if folder.exists():
            folder.rename(earlier)
        draft.rename(folder)
        shutil.rmtree(earlier, ignore_errors=True)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", Location(target.path)) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
