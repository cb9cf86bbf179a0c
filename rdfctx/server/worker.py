"""A worker: a fork of the keeper that does one job at a time, and that the kernel ends when time is up."""

import pickle
import resource
import signal
import socket
import struct
import traceback
from collections.abc import Callable
from contextlib import suppress
from io import BufferedRWPair
from pathlib import Path
from typing import Any, NamedTuple

from ..model.errors import LimitError, RdfctxError
from .messages import OVER_LIMIT, Asked, Refusal, Reply
from .served import Served
from .settings import MEGABYTE
from .transaction import Written

Job = Callable[[Served, Asked], object]
LENGTH = struct.Struct("!Q")


class Outcome(NamedTuple):
    """`reusable` is false if the job may have left the worker's state half changed."""

    value: Reply | Written | Refusal
    reusable: bool = True


def framed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def receive(stream: BufferedRWPair) -> Any:
    """None once the front has hung up, even in the middle of a message."""
    if len(header := stream.read(LENGTH.size)) < LENGTH.size:
        return None
    (size,) = LENGTH.unpack(header)
    return pickle.loads(data) if len(data := stream.read(size)) == size else None


def as_refusal(error: RdfctxError) -> Refusal:
    if isinstance(error, Refusal):
        return error
    return Refusal(OVER_LIMIT if isinstance(error, LimitError) else 400, error.cause, error.location)


def work(core: Served, line: socket.socket) -> None:
    _limit_memory(core.settings.max_memory)
    # With the default action, no Python code has to run for the alarm to take effect.
    for number in signal.SIGALRM, signal.SIGCHLD:
        signal.signal(number, signal.SIG_DFL)
    stream = line.makefile("rwb")
    while message := receive(stream):
        signal.setitimer(signal.ITIMER_REAL, core.settings.timeout)
        answer = framed(_outcome(core, *message))
        signal.setitimer(signal.ITIMER_REAL, 0)
        line.sendall(answer)
        del message, answer


def _limit_memory(megabytes: float) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Only Linux says how large a process is already. A lower limit from outside stays.
    with suppress(OSError, ValueError):
        size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        most, (soft, hard) = size + int(megabytes * MEGABYTE), resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (most if soft == resource.RLIM_INFINITY else min(most, soft), hard))


def _outcome(core: Served, job: Job, asked: Asked) -> Outcome:
    core.begin(asked)
    try:
        value = job(core, asked)
        done = value if isinstance(value, Reply | Written) else Reply.of_json(value)
        reply = done.reply if isinstance(done, Written) else done
        if len(reply.body) > (most := core.settings.max_result) * MEGABYTE:
            raise LimitError(f"the result is larger than {most:g} MB; ask for less, or have --max-result raised")
        reply.warnings = core.take_warnings()
        return Outcome(done)
    except RdfctxError as error:
        return Outcome(as_refusal(error))
    except MemoryError:
        cause = f"this needs more than {core.settings.max_memory:g} MB; ask for less, or have --max-memory raised"
        return Outcome(Refusal(OVER_LIMIT, cause), reusable=False)
    except RecursionError:
        return Outcome(Refusal(OVER_LIMIT, "the request nests too deeply"), reusable=False)
    except BaseException:  # a panic in Rust is no Exception
        traceback.print_exc()
        return Outcome(Refusal(500, "rdfctx failed on this request; the server's log has the details"), reusable=False)
