"""Attach source locations to ops, and make diagnostics that point at them."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache

from xdsl.dialects.builtin import (
    CallSiteLoc,
    FileLineColLoc,
    FusedLoc,
    IntAttr,
    NameLoc,
    StringAttr,
)
from xdsl.ir import Attribute, Operation

from xquake.ir import fast
from xquake.support.diagnostics import CompileError, Note, remark, warn
from xquake.support.source import Location, Source


class Locator:
    """A locator makes the locations of one source cheaply. Errors at them show the source line."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._filename = StringAttr(source.name)
        # The text lives as long as a location needs it, and takes no part in comparisons.
        object.__setattr__(self._filename, "source", source)
        self._column = cache(IntAttr)

    def at_offset(self, offset: int) -> FileLineColLoc:
        starts = self.source.line_starts
        line = bisect_right(starts, offset)
        return fast.file_location(self._filename, line, self._column(offset - starts[line - 1] + 1))

    def at(self, line: int, column: int) -> FileLineColLoc:
        """Return the location of a line and a column, which both count from 1."""
        return fast.file_location(self._filename, line, self._column(column))


def resolve(location: Attribute) -> Location | None:
    """Return the first file position within an MLIR location."""
    match location:
        case FileLineColLoc():
            line, column = location.line.data, location.column.data
            source: Source | None = getattr(location.filename, "source", None)
            if source is not None and 0 < line < len(source.line_starts):
                return source.at(line, column)
            return Location(location.filename.data, line, column)
        case NameLoc():
            return resolve(location.location)
        case CallSiteLoc():
            return resolve(location.callee) or resolve(location.caller)
        case FusedLoc():
            return next(filter(None, map(resolve, getattr(location.locations, "data", ()))), None)
    return None


def location_of(op: Operation | None) -> Location | None:
    """Return the location of `op`, or else that of the nearest op around it that has one."""
    while op is not None:
        if location := resolve(op.location):
            return location
        op = op.parent_op()
    return None


def error_at(
    op: Operation | None, message: str, hint: str | None = None, notes: Sequence[Note] = ()
) -> CompileError:
    return CompileError(message, location_of(op), hint, notes)


def warn_at(op: Operation, message: str, notes: Sequence[Note] = ()) -> None:
    """Emit a warning at `op`. The pass goes on."""
    warn(message, location_of(op), notes)


def remark_at(op: Operation, message: str, notes: Sequence[Note] = ()) -> None:
    """Emit a remark at `op`, which tells the user what a pass has found or done."""
    remark(message, location_of(op), notes)


def note_at(op: Operation, message: str) -> Note:
    return Note(message, location_of(op))
