"""Decide how the blocks of a region nest, so that `structure-control-flow` can replace branches.

The idea is that of Ramsey, "Beyond Relooper" (ICFP 2022): a block is nested in its immediate
dominator, so that every value stays in scope. A block with one way in stands where the branch to
it stood, and any other follows its dominator.
"""

from collections import defaultdict

from xdsl.ir import Block, Operation, Region

from xquake.analysis.call_graph import search
from xquake.ir import fast
from xquake.ir.dominance import dominator_tree, reverse_post_order, successors


class BlockTree:
    """The nesting of the blocks that can be reached in a region.

    The parent of a block encloses every branch to that block, so each jump leads outwards until it
    meets its target.
    """

    def __init__(self, region: Region) -> None:
        self.order = reverse_post_order(region)
        self._rank = {block: rank for rank, block in enumerate(self.order)}
        self._predecessors: dict[Block, list[Block]] = {block: [] for block in self.order}
        for block in self.order:
            for successor in successors(block):
                self._predecessors[successor].append(block)
        tree = dominator_tree(region)
        self.parent = {child: block for block in self.order for child in tree[block]}
        self.parent[self.order[0]] = self.order[0]
        self.inline = {block for block in self.order if len(self._predecessors[block]) == 1}
        """The blocks that stand in place of the one branch to them."""
        targets = [block for block in self.order if self._latches(block)]
        loops = {header: body for header in targets if (body := self._natural_loop(header))}
        self.headers = set(loops)
        """The headers of the natural loops."""
        self._move_out_of_loops({h: body for h, body in loops.items() if _keeps_its_values(body)})
        self.irreducible = {self.parent[block] for block in targets if block not in loops}
        """The blocks whose followers form a cycle that has more than one way in."""
        self.followers: dict[Block, list[Block]] = {block: [] for block in self.order}
        for block in self.order[1:]:
            if block not in self.inline:
                self.followers[self.parent[block]].append(block)

    def encloses(self, outer: Block, inner: Block) -> bool:
        while self._rank[inner] > self._rank[outer]:
            inner = self.parent[inner]
        return inner is outer

    def is_in_cycle(self, block: Block) -> bool:
        """Whether `block` can run more than once."""
        return block in self._leading_to(self._predecessors[block])

    def _latches(self, block: Block) -> list[Block]:
        """The blocks that branch back to `block`."""
        return [p for p in self._predecessors[block] if self._rank[p] >= self._rank[block]]

    def _natural_loop(self, header: Block) -> set[Block] | None:
        """The blocks of the loop, or None if it can be entered without passing `header`."""
        latches = self._latches(header)
        if not all(self.encloses(header, latch) for latch in latches):
            return None
        return self._leading_to([header, *latches], header)

    def _leading_to(self, blocks: list[Block], start: Block | None = None) -> set[Block]:
        """`blocks` and their transitive predecessors, without those that come before `start`."""
        return set(search(blocks, lambda b: () if b is start else self._predecessors[b]))

    def _move_out_of_loops(self, loops: dict[Block, set[Block]]) -> None:
        """Put the code after each of `loops` beside that loop, and not inside its body.

        This moves every block whose immediate dominator is in a loop that the block is not in: the
        exits, and also the blocks where the paths from several exits meet.
        """
        around: dict[Block, list[Block]] = defaultdict(list)
        for header, body in loops.items():
            for block in body:
                around[block].append(header)
        # A header comes before the blocks that it dominates, so its own parent is final by then.
        for block in self.order[1:]:
            if left := [h for h in around[self.parent[block]] if block not in loops[h]]:
                self.parent[block] = self.parent[left[0]]
                self.inline.discard(block)


def block_of(op: Operation, region: Region | None) -> Block | None:
    """The block of `region` that holds `op`, however deeply."""
    block = op.parent
    while block is not None and block.parent is not region:
        block = block.parent_block()
    return block


def _keeps_its_values(blocks: set[Block]) -> bool:
    """Whether no other block uses a value that one of `blocks` defines."""
    for block in blocks:
        results = (result for op in fast.ops_of(block) for result in op.results)
        users = (use.operation for value in (*block.args, *results) for use in value.uses)
        if any(block_of(user, block.parent) not in blocks for user in users):
            return False
    return True
