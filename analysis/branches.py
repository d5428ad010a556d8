"""The successors of a `cf` branch, with the condition under which each is taken."""

from collections.abc import Sequence

from xdsl.ir import Block, Operation, SSAValue

from xquake.ir.locations import error_at

Case = tuple[int | None, Block, Sequence[SSAValue]]
"""The value of the first operand that chooses a block (None for any), the block, its arguments."""


def cases_of(op: Operation) -> list[Case]:
    """The cases in the order in which they are tested. Any other op with successors is refused."""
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
