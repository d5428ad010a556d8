"""Describe control flow: the structured ops, the ops around an op, and the cases of a branch."""

from collections.abc import Sequence

from xdsl.ir import Block, Operation, SSAValue

from xquake.dialects import cc
from xquake.ir.locations import error_at

STRUCTURED = (cc.IfOp, cc.LoopOp, cc.ScopeOp)
UNWINDS = frozenset({cc.UnwindBreakOp, cc.UnwindContinueOp, cc.UnwindReturnOp})

Case = tuple[int | None, Block, Sequence[SSAValue]]
"""The value of the first operand that chooses a block (None for any), the block, its arguments."""


def enclosing(op: Operation, kind: type[Operation]) -> Operation:
    """`op` or the nearest op around it that is a `kind`, or else the outermost op."""
    while not isinstance(op, kind) and (parent := op.parent_op()) is not None:
        op = parent
    return op


def cases_of(op: Operation) -> list[Case]:
    """The cases of a `cf` branch, in the order in which it tests them. Refuses any other op."""
    from xdsl.dialects import cf

    if isinstance(op, cf.BranchOp):
        return [(None, op.successor, op.arguments)]
    if isinstance(op, cf.ConditionalBranchOp):
        return [(1, op.then_block, op.then_arguments), (None, op.else_block, op.else_arguments)]
    if isinstance(op, cf.SwitchOp):
        numbers = op.case_values.get_values() if op.case_values else ()
        cases: list[Case] = list(zip(numbers, op.case_blocks, op.case_operand))
        return [*cases, (None, op.default_block, op.default_operands)]
    raise error_at(op, f"'{op.name}' cannot be compiled")
