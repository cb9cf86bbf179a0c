"""The walk through a folder, and the IRI that a file gets."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from .compression import without_suffix


def file_iri(path: str) -> str:
    return without_suffix(Path(path if path != "-" else "stdin").absolute().as_uri())


def walk(
    folder: str, is_skipped: Callable[[os.DirEntry[str]], object]
) -> Iterator[tuple[str, os.DirEntry[str] | OSError]]:
    """Each entry below a folder that is no folder itself, after its parent's path, in the order of names.

    A link to a folder is given and not followed, since it may lead in a circle. A folder that cannot be listed is
    given with the error.
    """
    try:
        with os.scandir(folder) as listing:
            entries = sorted((entry for entry in listing if not is_skipped(entry)), key=lambda entry: entry.name)
    except OSError as error:
        yield folder, error
        return
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            yield from walk(entry.path, is_skipped)
        else:
            yield folder, entry
