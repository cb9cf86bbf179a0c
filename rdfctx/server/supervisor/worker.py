"""A worker's process: it takes one call at a time from the front, and ends when the front does."""

import os
import pickle
import shutil
import signal
import struct
import sys
import threading
import time
from contextlib import ExitStack
from typing import Any, BinaryIO, NoReturn

from ...support.errors import RdfctxError

LENGTH = struct.Struct("!Q")
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_POLL_SECONDS = 0.2


def framed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def _receive(stream: BinaryIO) -> Any:
    """None once the front is gone, even in the middle of a message."""
    if len(header := stream.read(LENGTH.size)) < LENGTH.size:
        return None
    (size,) = LENGTH.unpack(header)
    return pickle.loads(data) if len(data := stream.read(size)) == size else None


def main(front: str, scratch: str) -> NoReturn:
    """`scratch` is a store to delete if the front is killed, or empty."""
    # Ctrl-C and service managers signal all the processes, and the front still needs these to finish its requests.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not pass for a reply
    threading.Thread(target=_exit_with_front, args=(int(front), scratch), daemon=True).start()
    from ...storage import directory
    from ..handlers.jobs import Jobs

    if arguments := _receive(sys.stdin.buffer):
        with ExitStack() as stack:
            jobs = None
            while call := _receive(sys.stdin.buffer):
                try:
                    jobs = jobs or Jobs(stack.enter_context(directory.reading(arguments[0])), *arguments[1:])
                    answer = framed(getattr(jobs, call[0])(*call[1:]))
                except RdfctxError as error:
                    answer = framed(error)
                try:
                    replies.write(answer)
                    replies.flush()
                except OSError:
                    break
                del call, answer
    _exit_worker(scratch)


def _exit_with_front(front: int, scratch: str) -> None:
    """A busy worker would not see its pipe close."""
    while _is_running(front):
        time.sleep(_POLL_SECONDS)
    _exit_worker(scratch)


def _is_running(front: int) -> bool:
    if os.name != "nt":
        return os.getppid() == front
    import psutil

    return bool(psutil.pid_exists(front))


def _exit_worker(scratch: str) -> NoReturn:
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)
