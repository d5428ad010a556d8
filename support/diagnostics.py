"""Report errors and warnings that say where the fault is, what it is and what to do about it."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from xquake.support.source import Location

_EXCERPT_WIDTH = 160
_TOKEN = re.compile(r"[%@!#^]?[\w.$]+")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ud800-\udfff]")
MOST_ERRORS = 100
"""A check stops once it has found this many errors."""
_collected: ContextVar["list[Diagnostic] | None"] = ContextVar("warnings", default=None)


class Note(NamedTuple):
    """A second place that bears on a diagnostic."""

    message: str
    location: Location | None = None


class Diagnostic(str):
    """The text of an error, a warning or a remark, with the parts that it is made of."""

    severity: str
    message: str
    location: Location | None
    hint: str | None
    notes: Sequence[Note]

    def __new__(
        cls,
        severity: str,
        message: str,
        location: Location | None = None,
        hint: str | None = None,
        notes: Sequence[Note] = (),
    ) -> "Diagnostic":
        lines = [render(severity, message, location), *(render("note", *note) for note in notes)]
        lines += [f"hint: {_printable(hint)}"] if hint else []
        self = super().__new__(cls, "\n".join(lines))
        self.severity, self.message, self.location = severity, message, location
        self.hint, self.notes = hint, notes
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return Diagnostic, (self.severity, self.message, self.location, self.hint, self.notes)


class CompileError(Exception):
    """A fault in the user's input. `str()` gives the text that a command prints for it."""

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
        self.others: list[CompileError] = []
        """The further errors that the same check has found. `str()` leaves them out."""

    def __str__(self) -> str:
        return str(self.diagnostics()[0])

    def diagnostics(self) -> "list[Diagnostic]":
        """Return this error and its `others`, as the commands print them."""
        errors = (self, *self.others)
        return [Diagnostic("error", e.message, e.location, e.hint, e.notes) for e in errors]


class LimitError(CompileError):
    """The input is larger than one of the `Limits` allows."""


class MappingError(CompileError):
    """A mapped kernel does not obey the couplings of its platform, or its own schedule."""


class UsageError(CompileError):
    """The options are wrong, whatever the input. The commands exit with status 2."""


class InternalError(CompileError):
    """A bug of xquake's own. The message names the step that failed."""


class CompileWarning(UserWarning):
    """Input that is accepted, but may not be what its author meant."""


def raise_all(errors: Sequence[CompileError]) -> None:
    """Raise the first of `errors`, if there is one, with the rest as its `others`."""
    if errors:
        first, *rest = [each for error in errors for each in (error, *error.others)]
        first.others = rest[: MOST_ERRORS - 1]
        raise first


def warn(message: str, location: Location | None = None, notes: Sequence[Note] = ()) -> None:
    diagnostic = Diagnostic("warning", message, location, notes=notes)
    if (collected := _collected.get()) is None:
        warnings.warn(CompileWarning(str(diagnostic)), stacklevel=2)
    else:
        collected.append(diagnostic)


def remark(message: str, location: Location | None = None, notes: Sequence[Note] = ()) -> None:
    """Print information that is no complaint, to standard error."""
    diagnostic = Diagnostic("remark", message, location, notes=notes)
    if (collected := _collected.get()) is None:
        print(diagnostic, file=sys.stderr)
    else:
        collected.append(diagnostic)


@contextmanager
def collecting_warnings() -> Iterator[list[Diagnostic]]:
    """Put this thread's warnings and remarks in a list. `catch_warnings` affects all threads."""
    collected: list[Diagnostic] = []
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
