"""Order the blocks of a region, and find which of them dominate which.

xDSL's `DominanceInfo` takes quadratic time, and its `PostOrderIterator` can yield a block twice.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from xdsl.ir import Block, Operation, Region, SSAValue

_Node = TypeVar("_Node")


def successors(block: Block) -> Sequence[Block]:
    return () if block.last_op is None else block.last_op.successors


def passed_to_successors(branch: Operation) -> list[Sequence[SSAValue]] | None:
    """Return the values that a `cf` branch passes to each successor, or None for any other op."""
    if not branch.name.startswith("cf."):
        return None
    from xdsl.dialects import cf

    if isinstance(branch, cf.ConditionalBranchOp):
        return [branch.then_arguments, branch.else_arguments]
    if isinstance(branch, cf.SwitchOp):
        return [branch.default_operands, *branch.case_operand]
    return [branch.operands]


def reverse_post_order(region: Region) -> list[Block]:
    """Return the reachable blocks, each before its successors except along a loop's back edge."""
    entry = region.first_block
    if entry is None or entry.next_block is None:
        return [] if entry is None else [entry]
    return reverse_post_order_from(entry, successors)


def reverse_post_order_from(
    entry: _Node, successors: Callable[[_Node], Sequence[_Node]]
) -> list[_Node]:
    """Do what `reverse_post_order` does, for any graph."""
    order, seen = [], {entry}
    path = [(entry, reversed(successors(entry)))]
    while path:
        block, rest = path[-1]
        following = next((successor for successor in rest if successor not in seen), None)
        if following is None:
            order.append(block)
            path.pop()
        else:
            seen.add(following)
            path.append((following, reversed(successors(following))))
    return order[::-1]


def dominator_tree(region: Region) -> dict[Block, list[Block]]:
    """Map each reachable block to the blocks that it immediately dominates."""
    return dominator_tree_of(reverse_post_order(region), successors)


def dominator_tree_of(
    order: Sequence[_Node], successors: Callable[[_Node], Sequence[_Node]]
) -> dict[_Node, list[_Node]]:
    """Do what `dominator_tree` does, for the nodes of any graph in reverse post-order.

    Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm".
    """
    number = {block: index for index, block in enumerate(order)}
    predecessors: list[list[int]] = [[] for _ in order]
    for index in reversed(range(len(order))):
        for successor in successors(order[index]):
            predecessors[number[successor]].append(index)
    parent = {0: 0}
    changed = True
    while changed:
        changed = False
        for index in range(1, len(order)):
            common, *others = (known for known in predecessors[index] if known in parent)
            for other in others:
                while common != other:
                    if common > other:
                        common = parent[common]
                    else:
                        other = parent[other]
            changed |= parent.get(index) != common
            parent[index] = common
    tree: dict[_Node, list[_Node]] = {block: [] for block in order}
    for index in range(1, len(order)):
        tree[order[parent[index]]].append(order[index])
    return tree


def walk_dominator_tree(region: Region) -> Iterator[tuple[Block, int]]:
    """Yield each reachable block and its depth in the dominator tree, depth first."""
    entry = region.first_block
    if entry is None:
        return
    tree = {entry: []} if entry.next_block is None else dominator_tree(region)
    pending = [(entry, 0)]
    while pending:
        block, depth = pending.pop()
        yield block, depth
        pending += [(child, depth + 1) for child in reversed(tree[block])]
