"""The front's handle on one worker."""

import asyncio
import os
import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

from ...support.errors import RdfctxError
from .worker import LENGTH, framed

_PROGRAM = f"import sys; from {__package__}.worker import main; main(*sys.argv[1:])"
_STREAM_BUFFER = 1 << 22


class WorkerDied(RdfctxError):
    """The worker's process is gone."""


class Worker:
    """`version` is the store version that it has applied, and `generation` says which cache file it has mapped."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin and process.stdout
        self._process, self._calls, self._replies = process, process.stdin, process.stdout
        self.version = self.generation = -1
        # On Windows, the process that was started is only a launcher.
        self.pid = process.pid
        self.resting_bytes = 0

    @classmethod
    async def start(cls, arguments: Sequence[object], scratch: str) -> Self:
        # NumPy's threads would take memory and time to start, and a worker has no use for them.
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        environment.pop("RDFCTX_TOKEN", None)
        command, pipe = [sys.executable, "-P", "-c", _PROGRAM, str(os.getpid()), scratch], asyncio.subprocess.PIPE
        try:
            process = await asyncio.create_subprocess_exec(
                *command, stdin=pipe, stdout=pipe, env=environment, limit=_STREAM_BUFFER, start_new_session=True
            )
        except OSError as error:
            raise WorkerDied(f"cannot start a worker: {error.strerror}") from None
        worker = cls(process)
        worker.send(*arguments)
        return worker

    @property
    def is_alive(self) -> bool:
        return self._process.returncode is None and not self._replies.at_eof() and not self._calls.is_closing()

    def send(self, *message: object) -> None:
        self._calls.write(framed(message))

    async def receive(self) -> Any:
        try:
            (size,) = LENGTH.unpack(await self._replies.readexactly(LENGTH.size))
            answer = pickle.loads(await self._replies.readexactly(size))
        except (EOFError, ConnectionError):
            raise WorkerDied("a worker ended, perhaps for lack of memory") from None
        if isinstance(answer, RdfctxError):
            raise answer
        return answer

    async def call(self, method: str, *arguments: object) -> Any:
        """Call a method of the worker's `Jobs`."""
        self.send(method, *arguments)
        return await self.receive()

    def private_bytes(self) -> int:
        """Its memory without the mapped closure, on systems that report shared memory."""
        import psutil

        with suppress(psutil.Error):
            memory = psutil.Process(self.pid).memory_info()
            return int(memory.rss - getattr(memory, "shared", 0))
        return 0

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            self._process.kill()

    async def end(self) -> None:
        self.kill()
        await self._process.communicate()
