"""The keeper: it holds the current closure, applies accepted writes, and forks workers from it.

It has one thread and no client's connection, so its forks inherit neither a held lock nor an open socket.
"""

import gc
import os
import signal
import socket
import traceback
from collections.abc import Callable
from contextlib import suppress

from .served import Served
from .worker import framed, receive, work

FORK, APPLY = b"f", b"a"


class Keeper:
    """The front's handle on it."""

    def __init__(self, core: Served, listener: socket.socket) -> None:
        self.control, theirs = socket.socketpair()

        def keep() -> None:
            listener.close()
            self.control.close()
            _keep(core, theirs)

        self._process = _fork(keep)
        # A group of their own keeps Ctrl-C from these processes, and lets one signal end them all.
        os.setpgid(self._process, self._process)
        theirs.close()

    def line(self, order: bytes) -> socket.socket:
        """A connection to a new worker, or to the keeper for one write. Orders are carried out in turn."""
        ours, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(self.control, [order], [theirs.fileno()])
        return ours

    def hang_up(self) -> None:
        """The keeper then ends, and the front stops when it sees that."""
        with suppress(OSError):
            self.control.shutdown(socket.SHUT_WR)

    def stop(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process, signal.SIGKILL)
        os.waitpid(self._process, 0)


def _fork(task: Callable[[], None]) -> int:
    if process := os.fork():
        return process
    try:
        task()
    except ConnectionError:
        pass  # the front has hung up
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)  # what the parent has open, the store above all, is not ours to close


def _keep(core: Served, control: socket.socket) -> None:
    os.setpgid(0, 0)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the kernel clears ended workers away
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    try:
        while (received := socket.recv_fds(control, 1, 1))[0]:
            with socket.socket(fileno=received[1][0]) as line:
                if received[0] == APPLY:
                    _apply(core, line)
                else:
                    _start_worker(core, control, line)
    except ConnectionError:
        pass
    except BaseException:
        traceback.print_exc()
    # Also when the front was killed, no worker may run on.
    os.killpg(0, signal.SIGKILL)


def _start_worker(core: Served, control: socket.socket, line: socket.socket) -> None:
    def start() -> None:
        control.close()
        gc.freeze()  # a collection would touch, and so copy, every page that it shares
        work(core, line)

    # If the system has no process to spare, the front sees the line close and fails that one request.
    with suppress(OSError):
        _fork(start)


def _apply(core: Served, line: socket.socket) -> None:
    with line.makefile("rwb") as stream:
        if (change := receive(stream)) is None:
            raise ConnectionResetError
    core.apply(change)
    core.chase()
    core.take_warnings()
    line.sendall(framed(True))
