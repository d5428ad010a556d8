"""xDSL's parser, with a location on every op and a fast path for common lines."""

from collections.abc import Sequence

from xdsl.context import Context
from xdsl.dialects.builtin import UnknownLoc
from xdsl.ir import Block, Operation, Region, SSAValue
from xdsl.parser import Parser

from xquake.dialects import fast
from xquake.dialects.locations import Locator
from xquake.frontends.quake.fast_path import LineReader
from xquake.support.source import Source


class _Names(dict[str, tuple[SSAValue, ...]]):
    """The parser copies its names for each region, which takes quadratic time. This does not."""

    def copy(self) -> "_Names":
        return self


class QuakeParser(Parser):
    def __init__(self, context: Context, source: Source, fast_path: bool = True) -> None:
        super().__init__(context, source.text, source.name)
        self.locator = Locator(source)
        self.ssa_values = _Names()
        self.unchecked: list[Operation] = []
        """The ops that did not come through the fast path, and so must be verified."""
        self._lines = LineReader(self.locator, self.ssa_values) if fast_path else None

    def parse_operation(self) -> Operation:
        start = self.pos
        op = super().parse_operation()
        if isinstance(op.location, UnknownLoc):
            op.location = self.locator.at_offset(start)
        self.unchecked.append(op)
        return op

    def parse_optional_region(
        self, arguments: Sequence[Parser.Argument] | None = None
    ) -> Region | None:
        visible = len(self.ssa_values)
        region = super().parse_optional_region(arguments)
        while len(self.ssa_values) > visible:
            self.ssa_values.popitem()
        return region

    def _parse_block_body(self, block: Block) -> None:
        while True:
            start = self.pos
            # A name that was used before its definition needs the general parser's bookkeeping.
            if self._lines and not self.forward_ssa_references:
                end = self._lines.read(block, start)
                if end != start:
                    self._resume_from(start := end)
            if (op := self.parse_optional_operation()) is None:
                return
            fast.append(block, op)
            if self._lines:
                self._lines.learn(op, start, self.pos)
