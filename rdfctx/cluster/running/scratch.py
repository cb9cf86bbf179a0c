"""Where a run keeps its files, and how the same command finds them again."""

import hashlib
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

from ...core.snapshot import Snapshot
from ...model.contexts.regions import Region
from ...options import CHASE
from ...support.errors import InputError, Location
from ...support.version import VERSION
from ..plan import digest_of
from ..reading.sorting import SortedInput
from .output import Target


class Cluster(NamedTuple):
    """What --workers, --scheduler and --scratch say."""

    workers: int | None
    scheduler: str | None
    scratch: str | os.PathLike[str] | None


def fingerprint_of(snapshot: Snapshot, given: SortedInput, region: Region) -> str:
    """Of all that decides what the shards hold."""
    switches, dimensions = snapshot.options.chosen(CHASE), snapshot.inputs.dimensions.values()
    files = [(file, os.stat(file.path).st_mtime_ns) for file in given.line_files]
    reaches = [(own.name, sorted((at, sorted(to)) for at, to in (own.reach or {}).items())) for own in dimensions]
    deciding = VERSION, switches, reaches, region.pairs(), digest_of(snapshot.program.rules), files
    return hashlib.sha256(repr(deciding).encode() + given.digest()).hexdigest()


def scratch_folder(cluster: Cluster, target: Target | None, fingerprint: str) -> Path:
    name = f"rdfctx-{fingerprint[:16]}"
    if cluster.scratch:
        return Path(cluster.scratch, name).resolve()
    if target and target.is_replaced:
        path = Path(target.path).resolve()
        return path.with_name(f".{path.name}.scratch")
    if cluster.scheduler and os.access(".", os.W_OK):
        return Path(f".{name}").resolve()  # other machines have their own temporary folders
    (folder := Path(tempfile.gettempdir(), name)).mkdir(0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise InputError("it belongs to another user; name a folder with --scratch", Location(str(folder)))
    return folder
