"""A knowledge base that starts from a store, and may write to it."""

import os
from collections.abc import Sequence

from ..core.editor import Editor
from ..options import Options
from ..storage import loading
from ..storage.commits import Committer
from ..storage.times import GivenTime
from ..support.errors import InputError
from ..support.reporter import Reporter
from .loading import Source, paths_among


def open_stored(
    store: str | os.PathLike[str] | None,
    sources: Sequence[Source],
    options: Options,
    reporter: Reporter,
    *,
    keep: bool,
    replace: bool,
    history: bool,
    recorded: GivenTime | None,
    known_at: GivenTime | None,
) -> tuple[Editor, Committer | None, tuple[Source, ...]]:
    """An editor of the store with the files among the sources, a way to commit if it is kept, and the other sources."""
    files = paths_among(sources)
    others = tuple(source for source in sources if not isinstance(source, str | os.PathLike))
    if not keep and (replace or history or recorded is not None):
        raise InputError("replace=, history= and recorded= change a store, so they need store= and keep=True")
    if store is None:
        raise InputError("keep=True needs a store to keep the files in" if keep else "known_at= needs a store")
    path = os.fspath(store)
    if not keep:
        return Editor(loading.open_store(path, files, options, None, reporter, known_at), reporter), None, others
    if known_at is not None:
        raise InputError("the past cannot be changed, so known_at= goes without keep=True")
    if others:
        raise InputError(
            f"a store imports files, so save the {type(others[0]).__name__} to one first, or load and commit"
        )
    filled = loading.fill_store(path, loading.Load(files, None, replace, history, recorded), options, reporter)
    editor = Editor(filled.replica.snapshot, reporter)
    return editor, Committer(editor, path, filled.replica.version, filled.records, filled.blanks), ()
