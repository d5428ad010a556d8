"""Run native code in a child process, so that its crash becomes an ordinary error."""

import ctypes
import os
import pickle
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NoReturn, TypeVar

from xquake.support.diagnostics import CompileError
from xquake.support.limits import holding_back_threads, limited, limits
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
    """Call `work` in a child, and return or raise as it does. A `CrashError` blames `subject`.

    A `fresh` child inherits no loaded library, and needs `work` to be picklable. Any child is
    fresh while another thread is compiling or running a program.
    """
    if not hasattr(os, "fork"):
        return work()
    sys.stdout.flush()
    sys.stderr.flush()
    with tempfile.TemporaryFile() as log:
        child, reader = _start(work, log.fileno(), fresh)
        try:
            with open(reader, "rb") as answers:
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


def _start(work: Callable[[], object], log: int, fresh: bool) -> tuple[int, int]:
    """The child's process id, and the pipe that its answer comes through."""
    # Python warns of locks held by other threads. The child needs none of those threads.
    warnings.filterwarnings("ignore", category=DeprecationWarning, module=__name__)
    with holding_back_threads() as is_alone:
        if is_alone and not fresh:
            return _fork(lambda writer: _serve(work, writer, log))
    with tempfile.TemporaryFile() as orders:
        pickle.dump((work, limits()), orders)
        orders.seek(0)
        return _fork(partial(_restart, orders.fileno(), log))


def _fork(serve: Callable[[int], NoReturn]) -> tuple[int, int]:
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        serve(writer)
    os.close(writer)
    return child, reader


def _restart(orders: int, log: int, answers: int) -> NoReturn:
    try:
        os.dup2(orders, 0)
        for descriptor in (0, answers, log):
            os.set_inheritable(descriptor, True)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        code = f"import {__name__} as m; m._serve(m._follow_orders, {answers}, {log})"
        path = os.pathsep.join(filter(None, sys.path))
        os.execve(sys.executable, [sys.executable, "-Pc", code], os.environ | {"PYTHONPATH": path})
    finally:
        os._exit(1)


def _follow_orders() -> object:
    work, chosen = pickle.load(sys.stdin.buffer)
    with limited(chosen):
        return work()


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
