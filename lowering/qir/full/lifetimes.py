"""Find the allocations that escape: they outlive their function, or their op's next execution.

Scopes are gone by the time of emission, so this analysis follows the flow of addresses. `Frame`
frees every allocation that does not escape.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

from xdsl.dialects.builtin import ComplexType, FunctionType
from xdsl.dialects.func import ReturnOp
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.analysis.addresses import origin_of
from xquake.analysis.call_graph import ALL_CALLS
from xquake.dialects import cc, qtx, quake
from xquake.dialects.scalars import is_real
from xquake.ir import fast
from xquake.ir.dominance import dominator_tree_of, successors

_COPYING = frozenset({"quake.subveq", "quake.concat", "quake.discriminate"})
_NOTHING_TO_HOLD = (
    *(quake.RefType, quake.WireType, quake.ControlType, quake.CableType, qtx.WireType),
    *(cc.MeasureHandleType, quake.MeasureType, ComplexType, FunctionType),
)


@lru_cache(maxsize=256)
def holds_address(type: Attribute) -> bool:
    """Whether a value of `type` can refer to memory or to an array of qubits."""
    if isinstance(type, cc.ArrayType):
        return holds_address(type.element_type)
    if isinstance(type, cc.StructType):
        return any(map(holds_address, type.members))
    return not is_real(type) and not isinstance(type, _NOTHING_TO_HOLD)


def _variable_at(address: SSAValue) -> SSAValue | None:
    """The function's own `cc.alloca` into which `address` points, if that is certain."""
    origin = origin_of(address)
    return origin if isinstance(origin.owner, cc.AllocaOp) else None


def publishes_addresses(ops: Iterable[Operation]) -> bool:
    """Whether any of `ops` stores an address where a caller could find it."""
    return any(
        type(op) is cc.StoreOp and holds_address(op.value.type) and not _variable_at(op.address)
        for op in ops
    )


class Lifetimes:
    def __init__(self, blocks: Sequence[Block], callees_publish: bool) -> None:
        """`blocks` are those of one function. A callee may keep its arguments if it publishes."""
        self._sources: dict[SSAValue, list[SSAValue]] = defaultdict(list)
        self._leaving: list[SSAValue] = []
        self._kept: list[SSAValue] = []
        self._callees_publish = callees_publish
        for block in blocks:
            for op in fast.ops_of(block):
                if not isinstance(op, quake.GateOp | quake.ExtractRefOp):
                    self._follow(op)
        self._escaping = self._with_sources(self._leaving)
        self._carried = self._with_sources(self._kept)
        self._blocks, self._cyclic = blocks, _blocks_in_cycles(blocks)

    def repeats(self, op: Operation) -> bool:
        """Whether `op` may run more than once in one call."""
        return op.parent in self._cyclic

    def runs_once(self, op: Operation) -> bool:
        """Whether `op` runs exactly once in each call that returns."""
        return not self.repeats(op) and op.parent in self._before_every_return

    def escapes(self, op: Operation) -> bool:
        """Whether what `op` allocates may be used after its function returns or `op` runs again."""
        result = op.results[0]
        return result in self._escaping or (result in self._carried and self.repeats(op))

    @cached_property
    def _before_every_return(self) -> set[Block]:
        tree, returns = dominator_tree_of(self._blocks, successors), dict[Block, int]()
        for block in reversed(self._blocks):
            is_return = isinstance(block.last_op, ReturnOp)
            returns[block] = is_return + sum(returns[child] for child in tree[block])
        return {block for block, count in returns.items() if count == returns[self._blocks[0]]}

    def _follow(self, op: Operation) -> None:
        addresses = [value for value in fast.operands_of(op) if holds_address(value.type)]
        if not addresses or op.name in _COPYING:
            return
        if isinstance(op, cc.StoreOp):
            if holds_address(op.value.type):
                variable = _variable_at(op.address)
                (self._leaving if variable is None else self._sources[variable]).append(op.value)
                self._kept.append(op.value)
            return
        if op.successors:
            self._kept += addresses
        elif op.name in ("func.return", "quake.dealloc"):
            self._leaving += addresses
        elif type(op) in ALL_CALLS:
            self._follow_call(op, addresses)
        elif isinstance(op, cc.CastOp) and not holds_address(op.result.type):
            self._leaving += addresses
        for value in (*op.results, *(a for block in op.successors for a in block.args)):
            if holds_address(value.type):
                self._sources[value] += addresses

    def _follow_call(self, op: Operation, addresses: list[SSAValue]) -> None:
        if self._callees_publish:
            self._leaving += addresses
        elif sum(isinstance(address.type, cc.PointerType) for address in addresses) > 1:
            # A copy of bytes hands on the addresses that lie among them.
            for origin in map(origin_of, addresses):
                if holds_address(getattr(origin.type, "element_type", origin.type)):
                    self._leaving.append(origin)

    def _with_sources(self, values: list[SSAValue]) -> set[SSAValue]:
        found, pending = set(values), [*values]
        while pending:
            new = [source for source in self._sources.get(pending.pop(), ()) if source not in found]
            found.update(new)
            pending += new
        return found


def _blocks_in_cycles(blocks: Sequence[Block]) -> set[Block]:
    """At least those. In any order of the blocks, the backward edges of a cycle span all of it."""
    position = {block: index for index, block in enumerate(blocks)}
    cyclic, earliest = set(), len(blocks)
    for index in reversed(range(len(blocks))):
        earliest = min([earliest, *(position[block] for block in successors(blocks[index]))])
        if earliest <= index:
            cyclic.add(blocks[index])
    return cyclic
