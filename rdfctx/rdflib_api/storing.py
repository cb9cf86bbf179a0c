"""A knowledge base that starts from a store."""

import os
from collections.abc import Sequence

from ..core.snapshot import Snapshot
from ..options import Options
from ..support.errors import InputError
from ..support.reporter import Reporter
from .loading import Source


def stored(
    store: str | os.PathLike[str] | None, sources: Sequence[Source], options: Options, reporter: Reporter, keep: bool
) -> tuple[Snapshot, tuple[Source, ...]]:
    """The store's snapshot with the files among the sources, and the other sources."""
    from ..storage.loading import fill_store, open_store

    files = [os.fspath(source) for source in sources if isinstance(source, str | os.PathLike)]
    others = tuple(source for source in sources if not isinstance(source, str | os.PathLike))
    if store is None:
        raise InputError("keep=True needs a store to keep the files in")
    if keep and others:
        raise InputError(f"a store imports files, so save the {type(others[0]).__name__} to one first")
    arguments = os.fspath(store), files, options, None, reporter
    return fill_store(*arguments)[0] if keep else open_store(*arguments), others
