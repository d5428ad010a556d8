"""Bound the size of a compilation, so that a runaway input gets an error within seconds."""

import os
import sys
from _thread import RLock, get_ident
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from xquake.support.diagnostics import LimitError
from xquake.support.source import Location

DATA_TOLERANCE = 1e-5
"""How far a given matrix or state, perhaps of single precision, may be from unitary or norm 1."""


class Limits(NamedTuple):
    """The bounds on one compilation. Each field has a flag: `--max-qubits` raises `qubits`."""

    bytes: int = 256 * 2**20
    nesting: int = 256
    qubits: int = 250_000
    gates: int = 1_500_000
    steps: int = 4_000_000
    calls: int = 100_000


UNITS = {
    "bytes": "bytes in one file or one classical array",
    "nesting": "levels of nesting",
    "qubits": "qubits",
    "gates": "gates and measurements",
    "steps": "evaluation steps",
    "calls": "nested calls",
}

_DEFAULTS = Limits()
_current = ContextVar("limits", default=_DEFAULTS)
_stack_needs: list[tuple[int, int | None]] = []
"""The caller's recursion limit, and each open `stack_room` with its thread: all share one limit."""
_stack_lock = RLock()


def limits() -> Limits:
    """Return the limits that are in force."""
    return _current.get()


@contextmanager
def limited(chosen: Limits | None = None) -> Iterator[None]:
    """Put `chosen` in force, with enough Python stack for the nesting and calls that it allows."""
    chosen = chosen or limits()
    token = _current.set(chosen)
    try:
        with stack_room(2_000 + 40 * chosen.nesting):
            yield
    finally:
        _current.reset(token)


@contextmanager
def stack_room(frames: int) -> Iterator[None]:
    """Let Python recurse `frames` deep.

    Calls from Python to Python use no C stack, unless they pass through `*args` or a generator.
    """
    with _stack_lock:
        if not _stack_needs:
            _stack_needs.append((sys.getrecursionlimit(), None))
        _stack_needs.append(need := (min(frames, 2**31 - 1), get_ident()))
        sys.setrecursionlimit(max(frames for frames, _ in _stack_needs))
    try:
        yield
    finally:
        with _stack_lock:
            _stack_needs.remove(need)
            sys.setrecursionlimit(max(frames for frames, _ in _stack_needs))
            if len(_stack_needs) == 1:
                _stack_needs.clear()


@contextmanager
def holding_back_threads() -> Iterator[bool]:
    """Let no other thread enter `limited`, and tell whether none is inside.

    Only then is it safe to fork: the child would wait for ever for a lock that such a thread
    holds, be it LLVM's or that of a module which it is importing.
    """
    with _stack_lock:
        yield all(thread in (None, get_ident()) for _, thread in _stack_needs)


def _release_in_child() -> None:
    global _stack_lock
    _stack_lock = RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)


def exceeded(limit: str, subject: str, location: Location | None) -> LimitError:
    """Return the error for `subject`, such as "this loop", passing the field `limit`."""
    bound = getattr(limits(), limit)
    message = f"{subject} exceeds the limit of {bound:,} {UNITS[limit]}"
    return LimitError(message, location, f"if that is intended, raise --max-{limit}")
