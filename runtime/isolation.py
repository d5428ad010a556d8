"""Running native code that may crash in a child process, so that a crash is only an error."""

import ctypes
import os
import pickle
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TypeVar

from xquake.support.diagnostics import CompileError
from xquake.support.source import Location

T = TypeVar("T")

_CAUSES = {
    "SIGSEGV": "touched memory that is not its own",
    "SIGBUS": "touched memory that is not its own",
    "SIGFPE": "divided by zero",
    "SIGKILL": "was killed, perhaps for lack of memory",
}
_PR_SET_PDEATHSIG = 1


class CrashError(CompileError):
    """Native code ended its process. `output` is what it printed before."""

    output = ""


def isolated(
    work: Callable[[], T], subject: str, location: Location | None = None, fresh: bool = False
) -> T:
    """What `work` returns or raises. `subject` names the code that `CrashError` blames.

    A `fresh` child inherits no loaded library, and needs `work` to be picklable.
    """
    if not hasattr(os, "fork"):
        return work()
    sys.stdout.flush()
    sys.stderr.flush()
    reader, writer = os.pipe()
    with tempfile.TemporaryFile() as log, open(reader, "rb") as answers:
        with warnings.catch_warnings():
            # Python warns of locks held by other threads. The child needs none of those threads.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
        if child == 0:
            (_restart if fresh else _serve)(work, writer, log.fileno())
        os.close(writer)
        try:
            answer = answers.read()
        except BaseException:
            os.kill(child, signal.SIGKILL)
            raise
        finally:
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status or not answer:
            log.seek(max(0, log.seek(0, os.SEEK_END) - 65536))
            raise _crash(subject, status, log.read().decode(errors="replace"), location)
    result: T
    result, error = pickle.loads(answer)
    if error is not None:
        raise error
    return result


def _restart(work: Callable[[], object], answers: int, log: int) -> NoReturn:
    try:
        with tempfile.TemporaryFile() as orders:
            pickle.dump((work, answers, log), orders)
            orders.seek(0)
            os.dup2(orders.fileno(), 0)
        for descriptor in (answers, log):
            os.set_inheritable(descriptor, True)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        code = f"import pickle, sys, {__name__} as m; m._serve(*pickle.load(sys.stdin.buffer))"
        path = os.pathsep.join(filter(None, sys.path))
        os.execve(sys.executable, [sys.executable, "-Pc", code], os.environ | {"PYTHONPATH": path})
    finally:
        os._exit(1)


def _serve(work: Callable[[], object], answers: int, log: int) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if handler := sys.modules.get("faulthandler"):
            handler.disable()
        # What Python prints still reaches the user, and what native code prints goes to the log.
        sys.stderr = open(os.dup(2), "w", buffering=1, errors="replace")  # noqa: SIM115
        os.dup2(log, 1)
        os.dup2(log, 2)
        try:
            answer = pickle.dumps((work(), None))
        except Exception as error:
            answer = pickle.dumps((None, error))
        with open(answers, "wb") as pipe:
            pipe.write(answer)
        sys.stderr.flush()
        status = 0
    finally:
        os._exit(status)


def _crash(subject: str, status: int, output: str, location: Location | None) -> CrashError:
    cause = f"ended its process with status {status}"
    with suppress(ValueError):
        name = signal.Signals(-status).name
        cause = f"{_CAUSES.get(name, 'crashed')} ({name})"
    said = " ".join(output.split())[-300:]
    error = CrashError(f"{subject} {cause}" + (f": {said}" if said else ""), location)
    error.output = output
    return error
