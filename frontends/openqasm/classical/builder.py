"""Extend the folding builder with a budget for the work that the reader does."""

from xquake.dialects.builder.folding import FoldingBuilder
from xquake.support.diagnostics import CompileError
from xquake.support.limits import exceeded, limits


class QasmBuilder(FoldingBuilder):
    _steps = 0

    def error(self, message: str, hint: str | None = None) -> CompileError:
        """Leave out the location, so that the caller can point to the exact node of the tree."""
        return CompileError(message, hint=hint)

    def spend(self, steps: int, subject: str = "the program") -> None:
        """Account for work that a few characters of source can make arbitrarily large."""
        self._steps += steps
        if self._steps > limits().steps:
            raise exceeded("steps", subject, None)
