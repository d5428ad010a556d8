"""Simplify the branches between the blocks of a region, for `canonicalize`."""

from collections.abc import Sequence

from xdsl.dialects import cf
from xdsl.ir import Block, Operation, Region, SSAValue

from xquake.dialects.builder import Builder, constant_of
from xquake.dialects.scalars import bit_width, wrap
from xquake.ir import fast
from xquake.ir.dominance import reverse_post_order


def simplify_blocks(region: Region) -> bool:
    """Take known branches, drop blocks that nothing reaches, and join those that always follow.

    Return whether anything changed.
    """
    if region.first_block is region.last_block:
        return False
    blocks, changed = list(region.blocks), False
    for last in [block.last_op for block in blocks]:
        if last is not None and (edge := _known_edge(last)):
            Builder.before(last).insert(cf.BranchOp(edge[0], *edge[1]))
            fast.remove(last)
            changed = True
    order = reverse_post_order(region)
    reached = set(order)
    for block in blocks:
        if block not in reached:
            region.detach_block(block).drop_all_references()
    for block in order:
        while block.parent is not None and _join_successor(block):
            pass
    return changed or len(region.blocks) < len(blocks)


def _known_edge(op: Operation) -> tuple[Block, Sequence[SSAValue]] | None:
    if isinstance(op, cf.ConditionalBranchOp):
        edges = [(op.else_block, op.else_arguments), (op.then_block, op.then_arguments)]
        condition = 1 if edges[0] == edges[1] else constant_of(op.cond)
        return None if condition is None else edges[bool(condition)]
    if isinstance(op, cf.SwitchOp) and (flag := constant_of(op.flag)) is not None:
        numbers = op.case_values.get_values() if op.case_values else ()
        for number, block, arguments in zip(numbers, op.case_blocks, op.case_operand):
            if wrap(number, bit_width(op.flag.type)) == flag:
                return block, arguments
        return op.default_block, op.default_operands
    return None


def _join_successor(block: Block) -> bool:
    branch = block.last_op
    if not isinstance(branch, cf.BranchOp) or not (successor := branch.successor).has_one_use():
        return False
    for argument, value in zip(successor.args, branch.arguments):
        argument.replace_all_uses_with(value)
    fast.remove(branch)
    for op in fast.ops_of(successor):
        fast.append(block, successor.detach_op(op))
    assert successor.parent is not None
    successor.parent.detach_block(successor)
    return True
