"""Read and change the `iter_args` of a branch, scope or loop: the values that its regions pass on.

One index stands for a result and for the operand of each terminator that feeds it. In a loop, it
also stands for an initial value and for an argument of each region.
"""

from collections.abc import Collection, Sequence

from xdsl.ir import Attribute, Operation, OpResult, SSAValue, SSAValues

from xquake.dialects.cc.control import IfOp, LoopOp, ScopeOp
from xquake.dialects.cc.exits import ConditionOp, ContinueOp
from xquake.ir import fast


def plain_exits(op: Operation) -> list[Operation] | None:
    """Return the terminators of a branch, scope or loop whose regions are single blocks, else None.

    An op within may still unwind.
    """
    if not isinstance(op, IfOp | ScopeOp | LoopOp):
        return None
    exits: list[Operation] = []
    for region in op.regions:
        if (block := region.first_block) is None:
            continue
        last = block.last_op
        if block.next_block or not isinstance(last, ContinueOp | ConditionOp):
            return None
        if len(passed_by(last)) != len(op.results):
            return None
        exits.append(last)
    return exits


def passed_by(exit: Operation) -> tuple[SSAValue, ...]:
    """Return the values that a terminator passes on, without a loop's condition."""
    operands = tuple(fast.operands_of(exit))
    return operands[1:] if isinstance(exit, ConditionOp) else operands


def drop_iter_args(op: Operation, dropped: Collection[int]) -> None:
    """Remove `iter_args` from an op that has `plain_exits`. The caller removes their uses."""
    kept = [index for index in range(len(op.results)) if index not in dropped]
    for exit in plain_exits(op) or ():
        passed = passed_by(exit)
        condition = [exit.condition] if isinstance(exit, ConditionOp) else []
        exit.operands = condition + [passed[index] for index in kept]
    if isinstance(op, LoopOp):
        initial = tuple(fast.operands_of(op))
        op.operands = [initial[index] for index in kept]
        for block in (region.block for region in op.regions if region.first_block):
            for index in sorted(dropped, reverse=True):
                block.erase_arg(block.args[index], safe_erase=False)
    drop_results(op, dropped)


def drop_results(op: Operation, dropped: Collection[int]) -> None:
    """Remove the results at some indices. The caller removes their uses, before or after."""
    op.results = SSAValues([result for result in op.results if result.index not in dropped])
    for index, result in enumerate(op.results):
        result.index = index


def add_results(op: Operation, type: Attribute, number: int) -> Sequence[SSAValue]:
    """Give an op more results, of one type. Its other results stay as they are."""
    added = [OpResult(type, op, len(op.results) + index) for index in range(number)]
    op.results = SSAValues([*op.results, *added])
    return added
