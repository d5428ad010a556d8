"""Remove the blocks that nothing reaches, that only branch on, or that always follow another."""

from operator import attrgetter

from xquake.ir.dominance import reverse_post_order_from
from xquake.lowering.qir.full.llvm.builder import Builder
from xquake.lowering.qir.full.llvm.values import Block, Function, predecessors

successors_of = attrgetter("successors")
_MOST_CASES = 256
"""A longer switch keeps its empty blocks, as each one that goes means a pass over its cases."""


def order_blocks(function: Function) -> None:
    """Put the blocks in reverse post-order, and drop the others with their inputs to phis."""
    function.blocks = reverse_post_order_from(function.blocks[0], successors_of)
    if merges := [block for block in function.blocks if block.phis]:
        sources = predecessors(function.blocks)
        for block in merges:
            if len(sources[block]) < len(block.phis[0].incoming):
                for phi in block.phis:
                    phi.incoming = {source: phi.incoming[source] for source in sources[block]}


def join_blocks(function: Function) -> None:
    """Append each block to its only predecessor, if that has no other successor."""
    sources, joined = predecessors(function.blocks), set[Block]()
    for block in function.blocks:
        while block not in joined and _is_jump(block) and len(sources[block.successors[0]]) == 1:
            (following,) = block.successors
            for phi in following.phis:
                phi.replacement = phi.incoming[block]
            block.instructions += following.instructions
            block.end, block.successors = following.end, following.successors
            block.rename_in_successors(following)
            joined.add(following)
    function.blocks = [block for block in function.blocks if block not in joined]


def skip_empty_blocks(function: Function) -> bool:
    """Let branches go past empty blocks. Return whether some condition has lost a use."""
    if len(function.blocks) == 1:
        return False
    sources, has_lost_use = predecessors(function.blocks), False
    for block in reversed(function.blocks):
        if not _is_jump(block) and len(set(block.successors)) == 1:
            Builder(block).branch(block.successors[0])
            has_lost_use = True
        if block.phis or block.instructions or not _is_jump(block) or block in block.successors:
            continue
        (target,) = block.successors
        for source in list(sources[block]):
            edges = source.successors
            if len(edges) > _MOST_CASES or (target.phis and edges.count(block) > 1):
                continue
            if not (target.phis and source in sources[target]):
                source.successors = [target if to is block else to for to in edges]
                for phi in target.phis:
                    phi.incoming[source] = phi.incoming[block]
            elif source.condition is not None:
                _select(source, block, target)
                has_lost_use = True
            else:
                continue
            sources[target][source] = sources[block].pop(source)
    order_blocks(function)
    join_blocks(function)
    return has_lost_use


def _select(source: Block, empty: Block, target: Block) -> None:
    """`source` reaches `target` both directly and through `empty`, so it only chooses values."""
    builder, condition = Builder(source), source.condition
    for phi in target.phis:
        a, b = (phi.incoming[empty if to is empty else source] for to in source.successors)
        phi.incoming[source] = a if a == b else builder.select(condition, a, b)
    builder.branch(target)


def _is_jump(block: Block) -> bool:
    return len(block.successors) == 1 and block.end is not None and not block.end.operands
