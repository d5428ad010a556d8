"""Label each block by its place in the graph, so that no name of the source shows in the output."""

from collections.abc import Sequence

from xquake.lowering.qir.full.llvm.values import Block, predecessors


def label_blocks(blocks: Sequence[Block]) -> None:
    """`blocks` are in reverse post-order. The printer numbers the labels that repeat."""
    blocks[0].label = "entry"
    if len(blocks) == 1:
        return
    position, sources = {block: index for index, block in enumerate(blocks)}, predecessors(blocks)
    # A loop spans the positions from its header to the last block that branches back.
    loops = [range(len(blocks))]
    loop_of = {blocks[0]: loops[0]}
    for index, block in enumerate(blocks[1:], 1):
        while index not in loops[-1]:
            loops.pop()
        first, last = next(iter(sources[block])), next(reversed(sources[block]))
        if position[last] >= index:
            block.label = "loop"
            loops.append(range(index, position[last] + 1))
        elif index not in loop_of[first]:
            block.label = "done"
        elif first is not last:
            block.label = "join"
        elif first.condition is None:
            block.label = "case"
        elif first.label == "loop" and any(position[b] not in loops[-1] for b in first.successors):
            block.label = "body"
        else:
            block.label = "then" if block is first.successors[0] else "else"
        loop_of[block] = loops[-1]
