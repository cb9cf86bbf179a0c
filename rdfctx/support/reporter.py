"""Where warnings and progress go: to a terminal, to Python's warnings, or into a server's reply."""

from collections.abc import Callable

Report = Callable[[str], None]


class Reporter:
    def __init__(self, warn: Report, progress: Report = lambda message: None) -> None:
        self._warn, self._progress = warn, progress
        self._warned: dict[str, None] = {}

    def warn(self, message: str) -> None:
        self._warn(message)

    def warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warn(message)
            self._warned[message] = None

    @property
    def warned(self) -> list[str]:
        """What `warn_once` has passed on."""
        return list(self._warned)

    def forget(self) -> None:
        """For a new listener, who has heard none of the warnings so far."""
        self._warned.clear()

    def progress(self, message: str) -> None:
        self._progress(message)
