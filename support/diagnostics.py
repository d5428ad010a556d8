"""Report errors and warnings that say where the fault is, what it is and what to do about it."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from xquake.support.source import Location

_EXCERPT_WIDTH = 160
_TOKEN = re.compile(r"[%@!#^]?[\w.$]+")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ud800-\udfff]")
_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class Note(NamedTuple):
    """A second place that bears on a diagnostic."""

    message: str
    location: Location | None = None


class CompileError(Exception):
    """A fault in the user's input. `str()` gives the text that the commands print."""

    def __init__(
        self,
        message: str,
        location: Location | None = None,
        hint: str | None = None,
        notes: Sequence[Note] = (),
    ) -> None:
        super().__init__(message, location, hint, tuple(notes))
        self.message = message
        self.location = location
        self.hint = hint
        self.notes = list(notes)

    def __str__(self) -> str:
        lines = [render("error", self.message, self.location)]
        lines += [render("note", *note) for note in self.notes]
        if self.hint:
            lines.append(f"hint: {_printable(self.hint)}")
        return "\n".join(lines)


class LimitError(CompileError):
    """The input is larger than one of the `Limits` allows."""


class UsageError(CompileError):
    """The options are wrong, whatever the input. The commands exit with status 2."""


class InternalError(CompileError):
    """A bug of xquake's own. The message names the step that failed."""


class CompileWarning(UserWarning):
    """Input that is accepted, but may not be what its author meant."""


def warn(message: str, location: Location | None = None) -> None:
    text = render("warning", message, location)
    if (collected := _collected.get()) is None:
        warnings.warn(CompileWarning(text), stacklevel=2)
    else:
        collected.append(text)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Put the text of this thread's warnings in a list. `catch_warnings` affects all threads."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def render(severity: str, message: str, location: Location | None) -> str:
    """Format `file:line:col: severity: message`, then the source line and a caret if known."""
    headline = _printable(f"{location or 'xquake'}: {severity}: {message}")
    if location is None or not location.text or not location.column:
        return headline
    start = max(0, location.column - _EXCERPT_WIDTH // 2)
    start = start if len(location.text) > _EXCERPT_WIDTH else 0
    line = _UNPRINTABLE.sub("?", location.text[start : start + _EXCERPT_WIDTH])
    before = line[: location.column - 1 - start]
    token = _TOKEN.match(line, len(before))
    indent = re.sub(r"[^\t]", " ", before)
    return f"{headline}\n{line}\n{indent}^{'~' * (len(token[0]) - 1 if token else 0)}"


def did_you_mean(name: str, known: Iterable[str]) -> str | None:
    """Return a hint with the known name that is nearest to `name`, if one is near."""
    from difflib import get_close_matches

    nearest = get_close_matches(name, list(known), n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else None


def count(number: int, noun: str) -> str:
    """Write `number` with a regular `noun` that agrees with it: "1 qubit", "2 qubits"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _printable(text: str) -> str:
    """Names come from the input, so they must not be able to drive a terminal."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
