"""Verify that each definition dominates its uses, and that no function uses an outside value."""

from collections.abc import Iterable
from functools import cache

from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Block, ErasedSSAValue, Operation, Region, SSAValue
from xdsl.traits import IsolatedFromAbove

from xquake.ir import fast
from xquake.ir.dominance import walk_dominator_tree
from xquake.ir.locations import error_at, note_at
from xquake.support.diagnostics import CompileError


def verify_definitions(ops: Iterable[Operation]) -> None:
    order = _Order()
    for op in ops:
        for value in fast.operands_of(op):
            if problem := _problem(value, op, order):
                raise error_about(value, op, problem)


def error_about(
    value: SSAValue, op: Operation | None, problem: str, noun: str = "value"
) -> CompileError:
    """Return an error at `op` that names a value, with a note at the value's definition."""
    subject = f"the {noun} %{value.name_hint}" if value.name_hint else f"a {noun}"
    owner = value.owner
    definition = owner.parent_op() if isinstance(owner, Block) else owner
    elsewhere = definition is not None and definition is not op
    notes = [note_at(definition, "it is defined here")] if definition and elsewhere else []
    return error_at(op, f"{subject} {problem}", notes=notes)


def _problem(value: SSAValue, user: Operation, order: "_Order") -> str | None:
    owner = value.owner
    origin = owner if isinstance(owner, Block) else owner.parent
    if origin is None or origin.parent is None or isinstance(value, ErasedSSAValue):
        return "is used, but its definition has been erased"
    while user.parent is not None and user.parent.parent is not origin.parent:
        if (outer := user.parent_op()) is None:
            break
        if _is_isolated(type(outer)):
            return f"is used in a '{outer.name}' that it is not defined in"
        user = outer
    block = user.parent
    if block is None or block.parent is not origin.parent:
        return "is used outside the region that defines it"
    if block is origin:
        if isinstance(owner, Block) or order.precedes(owner, user):
            return None
        # The ops of a module have no order, and code that cannot be reached has no rules.
        lenient = isinstance(origin.parent_op(), ModuleOp) or order.interval(block) is None
        return None if lenient else "is used before it is defined"
    use, definition = order.interval(block), order.interval(origin)
    if use is None or (definition is not None and use.start in definition):
        return None
    return "is used in a block that its definition does not dominate"


@cache
def _is_isolated(cls: type[Operation]) -> bool:
    return cls.has_trait(IsolatedFromAbove, value_if_unregistered=False)


class _Order:
    """Numbers the ops of a block, or the blocks of a region, as far as they are asked about."""

    def __init__(self) -> None:
        self._positions: dict[int, int] = {}
        self._unnumbered: dict[int, Operation | None] = {}
        self._intervals: dict[Region, dict[Block, range]] = {}

    def precedes(self, first: Operation, second: Operation) -> bool:
        """Whether one op comes before another of its block."""
        positions, block = self._positions, first.parent
        assert block is not None
        op = self._unnumbered.get(id(block), block.first_op)
        while op is not None and id(first) not in positions:
            positions[id(op)] = len(positions)
            self._unnumbered[id(block)] = op = op.next_op
        return positions[id(first)] < positions.get(id(second), len(positions))

    def interval(self, block: Block) -> range | None:
        """The numbers of a block and of those it dominates. None if it cannot be reached."""
        region = block.parent
        assert region is not None
        if region not in self._intervals:
            intervals = self._intervals[region] = {}
            path: list[tuple[Block, int]] = []
            for number, (current, depth) in enumerate([*walk_dominator_tree(region), (block, 0)]):
                intervals |= {done: range(start, number) for done, start in path[depth:]}
                path[depth:] = [(current, number)]
        return self._intervals[region].get(block)
