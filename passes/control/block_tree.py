"""Where each block of a region goes when branches become nested regions.

The idea is that of Ramsey, "Beyond Relooper" (ICFP 2022): a block is nested in its immediate
dominator, so that every value stays in scope. A block with one way in stands where the branch to
it stood, and any other follows its dominator.
"""

from collections.abc import Sequence

from xdsl.dialects import cf
from xdsl.ir import Block, Operation, Region, SSAValue

from xquake.dialects import fast
from xquake.dialects.dominance import dominator_tree, reverse_post_order, successors
from xquake.dialects.locations import error_at

Case = tuple[int | None, Block, Sequence[SSAValue]]
"""The value of the first operand that chooses a block, or None for any, and the block's values."""


def cases_of(op: Operation) -> list[Case]:
    if isinstance(op, cf.BranchOp):
        return [(None, op.successor, op.arguments)]
    if isinstance(op, cf.ConditionalBranchOp):
        return [(1, op.then_block, op.then_arguments), (None, op.else_block, op.else_arguments)]
    if isinstance(op, cf.SwitchOp):
        numbers = op.case_values.get_values() if op.case_values else ()
        cases: list[Case] = list(zip(numbers, op.case_blocks, op.case_operand))
        return [*cases, (None, op.default_block, op.default_operands)]
    raise error_at(op, f"'{op.name}' cannot be compiled")


class BlockTree:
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
        self.headers: set[Block] = set()
        """The blocks to which a branch leads back."""
        self.tangled: set[Block] = set()
        """The blocks whose followers form a cycle that has more than one way in."""
        for block in reversed(self.order):
            self._find_loop(block)
        self.followers: dict[Block, list[Block]] = {block: [] for block in self.order}
        for block in self.order[1:]:
            if block not in self.inline:
                self.followers[self.parent[block]].append(block)

    def encloses(self, outer: Block, inner: Block) -> bool:
        while self._rank[inner] > self._rank[outer]:
            inner = self.parent[inner]
        return inner is outer

    def _find_loop(self, header: Block) -> None:
        latches = [p for p in self._predecessors[header] if self._rank[p] >= self._rank[header]]
        if not latches:
            return
        if not all(self.encloses(header, latch) for latch in latches):
            self.tangled.add(self.parent[header])
            return
        self.headers.add(header)
        members = {header}
        while latches:
            if (block := latches.pop()) not in members:
                members.add(block)
                latches += self._predecessors[block]
        if _keeps_its_values(members):
            # The code after the loop need not be nested in it.
            for block in (s for member in members for s in successors(member)):
                if block not in members and self.parent[block] in members:
                    self.parent[block] = self.parent[header]
                    self.inline.discard(block)


def block_of(op: Operation, region: Region | None) -> Block | None:
    """The block of `region` that holds `op`, however deeply."""
    block = op.parent
    while block is not None and block.parent is not region:
        block = block.parent_block()
    return block


def _keeps_its_values(blocks: set[Block]) -> bool:
    for block in blocks:
        values: list[SSAValue] = [
            *block.args,
            *(r for op in fast.ops_of(block) for r in op.results),
        ]
        users = (use.operation for value in values for use in value.uses)
        if any(block_of(user, block.parent) not in blocks for user in users):
            return False
    return True
