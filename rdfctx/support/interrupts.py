"""Stopping a job from outside. Long work calls `checkpoint`, since a thread cannot be ended."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Gets the bytes that the work is about to allocate, and raises if it must stop.
Watch = Callable[[int], None]

_watch: ContextVar[Watch | None] = ContextVar("what may stop the running job", default=None)


@contextmanager
def watched(watch: Watch) -> Iterator[None]:
    token = _watch.set(watch)
    try:
        yield
    finally:
        _watch.reset(token)


def checkpoint(allocating: int = 0) -> None:
    """Call this only where an exception leaves everything that is shared whole."""
    if watch := _watch.get():
        watch(allocating)
