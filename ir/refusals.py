"""Translate between xDSL's diagnostics and xquake's, so that either tool reports a refusal."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from traceback import walk_tb

from xdsl.ir import Operation
from xdsl.utils.exceptions import DiagnosticException

from xquake.ir.locations import location_of
from xquake.support.diagnostics import CompileError, InternalError
from xquake.support.source import Location


class EmbeddedError(CompileError, DiagnosticException):
    """A `CompileError` that `xdsl-opt --verify-diagnostics` recognises as a diagnostic."""


def as_compile_error(error: Exception, location: Location | None) -> CompileError | None:
    """Return the diagnostic that an exception of xDSL's stands for, or None if it is a crash.

    The diagnostic points at the op that xDSL blames, and at `location` if it blames none.
    """
    if isinstance(error, CompileError):
        return error
    if not isinstance(error, DiagnosticException):
        return None
    op, message = _blamed_op(error)
    message = " ".join((str(error) or message or type(error).__name__).split())
    return CompileError(message, location_of(op) or location)


@contextmanager
def as_diagnostics() -> Iterator[None]:
    """Make each refusal a `DiagnosticException` too, as `xdsl-opt --verify-diagnostics` expects."""
    try:
        yield
    except CompileError as error:
        if not isinstance(error, DiagnosticException | InternalError):
            cls: type = type(error)
            error.__class__ = _diagnostic_class(cls)
        raise


@cache
def _diagnostic_class(cls: type[CompileError]) -> type[CompileError]:
    """A subclass, so that callers still catch `cls`. It reaches another process as `cls` itself."""
    members = {
        "__module__": cls.__module__,
        "__reduce__": lambda error: (cls, error.args, vars(error)),
    }
    return type(
        cls.__name__, (EmbeddedError,) if cls is CompileError else (cls, EmbeddedError), members
    )


def _blamed_op(error: Exception) -> tuple[Operation | None, str]:
    """Find the first `emit_error` that raised `error`. xDSL keeps its op only as printed text."""
    found: tuple[Operation | None, str] = (None, "")
    for frame, _ in walk_tb(error.__traceback__):
        if frame.f_code is Operation.emit_error.__code__:
            found = frame.f_locals["self"], frame.f_locals["message"]
    return found
