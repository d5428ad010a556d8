"""Which carried values of a structured loop can be stepped backwards by subtraction."""

from xdsl.dialects import arith
from xdsl.ir import Block, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import constant_of

Stride = list[tuple[int, SSAValue]]
"""What a trip adds to a value: signs, with constants or values from outside the loop."""


def strides(loop: cc.LoopOp) -> list[Stride | None]:
    """For each carried value, its stride, which is empty if it never changes, or else None."""
    blocks = [region.block for region in loop.regions if region.blocks]
    found: list[Stride | None] = []
    for slot in range(len(loop.results)):
        parts = [_change(loop, block, slot) for block in blocks]
        found.append(None if None in parts else [term for part in parts for term in part or ()])
    return found


def _change(loop: cc.LoopOp, block: Block, slot: int) -> Stride | None:
    def is_invariant(value: SSAValue) -> bool:
        return constant_of(value) is not None or not loop.is_ancestor(value.owner)

    assert block.last_op is not None
    value, stride = block.last_op.operands[slot - len(loop.results)], []
    while value is not block.args[slot]:
        op = value.owner
        if isinstance(op, arith.AddiOp | arith.SubiOp) and is_invariant(op.rhs):
            value = op.lhs
            stride.append((1 if isinstance(op, arith.AddiOp) else -1, op.rhs))
        elif isinstance(op, arith.AddiOp) and is_invariant(op.lhs):
            value = op.rhs
            stride.append((1, op.lhs))
        else:
            return None
    return stride
