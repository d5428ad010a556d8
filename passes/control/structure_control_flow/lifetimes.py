"""Keep an allocation alive when its block moves into a region that ends before its last use."""

from xdsl.ir import Block, Operation, SSAValue

from xquake.analysis.block_tree import BlockTree, block_of
from xquake.dialects import cc, quake
from xquake.dialects.scalars import is_real
from xquake.ir import fast
from xquake.ir.locations import error_at


def hoist_escaping_allocations(tree: BlockTree) -> None:
    """Move to the entry block each allocation that may outlive the blocks nested in its own."""
    entry = tree.order[0]
    assert entry.first_op is not None
    for block in tree.order[1:]:
        for op in fast.ops_of(block):
            if not isinstance(op, cc.AllocaOp | quake.AllocaOp):
                continue
            escape = _escape(op, block, tree)
            repeats = escape is not None and tree.is_in_cycle(block)
            if escape is not None and not op.operands and not repeats:
                block.detach_op(op)
                fast.insert_before(entry.first_op, op)
            elif escape is not None and escape.successors:
                message = "this allocation is passed on to a block that it does not dominate"
                raise error_at(op, message, "allocate it before the branch or loop")


def _escape(allocation: Operation, block: Block, tree: BlockTree) -> Operation | None:
    """A branch or a store by which something made from the allocation may get out."""
    pending: list[SSAValue] = list(allocation.results)
    seen = set(pending)
    store: Operation | None = None
    while pending:
        for use in (value := pending.pop()).uses:
            user: Operation = use.operation
            if block_of(user, block.parent) not in tree.parent or isinstance(user, cc.LoadOp):
                continue
            derived: list[SSAValue] = list(user.results)
            if isinstance(user, cc.StoreOp) and user.value is value:
                store = user
            elif isinstance(user, cc.ContinueOp) and (parent := user.parent_op()) is not None:
                derived = list(parent.results) if user.parent_region() is not block.parent else []
            for successor in user.successors:
                if passed := [arg for arg in successor.args if arg.type == value.type]:
                    nested = successor.parent is not block.parent or tree.encloses(block, successor)
                    if successor is block or not nested:
                        return user
                    derived += passed
            fresh = [v for v in derived if v not in seen and not is_real(v.type)]
            seen.update(fresh)
            pending += fresh
    return store
