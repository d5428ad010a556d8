"""Find the loop-carried integers that start small and move in small steps.

Such a counter would need 2^48 steps to leave `COUNTER`, more than any machine makes in one shot.
"""

from collections.abc import Callable, Sequence

from xdsl.dialects import arith
from xdsl.ir import Block, Operation, SSAValue

from xquake.dialects import cc

COUNTER = (-(2**60), 2**60)
SMALL = 2**12


class Counters:
    def __init__(self, values: Callable[[SSAValue], Sequence[float] | None]) -> None:
        """`values` gives the value set of an SSA value, in ascending order."""
        self._values = values
        self._found: set[SSAValue] = set()

    def __contains__(self, start: SSAValue) -> bool:
        """Whether all that flows into `start` is small, or is a counter plus a small step."""
        found, seen = [start], {start}
        for value in found:
            if value in self._found or self._is_small(value):
                continue
            if (sources := self._sources(value)) is None:
                return False
            found += [source for source in sources if source not in seen]
            seen.update(sources)
        self._found |= seen
        return True

    def _is_small(self, value: SSAValue, least: int = -SMALL) -> bool:
        numbers = self._values(value)
        return bool(numbers and least <= numbers[0] and numbers[-1] <= SMALL)

    def _sources(self, value: SSAValue) -> list[SSAValue] | None:
        owner = value.owner
        op = owner.parent_op() if isinstance(owner, Block) else owner
        if isinstance(op, arith.AddiOp | arith.SubiOp) and any(map(self._is_small, op.operands)):
            return list(op.operands)
        if isinstance(op, arith.SelectOp):
            return [op.lhs, op.rhs]
        if isinstance(op, arith.AndIOp) and self._is_small(op.rhs, least=0):
            return []
        if not isinstance(op, cc.IfOp | cc.LoopOp):
            return None
        position = getattr(value, "index", 0) - len(op.results)
        yielding: list[Operation | None] = [op] if isinstance(op, cc.LoopOp) else []
        yielding += [region.block.last_op for region in op.regions if region.blocks]
        return [last.operands[position] for last in yielding if last is not None]
