"""The pass `add-dealloc`."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from xdsl.context import Context
from xdsl.dialects import cf
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Block, Operation, Region, SSAValue
from xdsl.traits import IsTerminator

from xquake.analysis.allocations import released_by
from xquake.analysis.foreign_regions import require_structured
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.ir import fast
from xquake.ir.dominance import reverse_post_order, successors
from xquake.ir.foreign import foreign_ops, is_foreign
from xquake.ir.traits import is_quantum
from xquake.passes.base import Pass

_Held = dict[Operation, None]
"""Allocations whose qubits are certain not to be released yet, oldest first."""


@dataclass(frozen=True)
class AddDealloc(Pass):
    """Add a `quake.dealloc` wherever a scope ends while it still holds qubits that it allocated.

    The pass never releases a qubit twice. One that may be released already, or that leaves its
    scope as a value, stays allocated. No measurement can tell that from discarding it.

    ```mlir
    func.func @f() {
      %q = quake.alloca !quake.ref
      return
    }
    // add-dealloc gives:
    %q = quake.alloca !quake.ref
    quake.dealloc %q : !quake.ref
    ```
    """

    name = "add-dealloc"

    def run(self, context: Context, module: ModuleOp) -> None:
        found = [op for op in fast.walk(module) if _is_relevant(type(op))]
        if any(isinstance(op, cc.UnwindOp) for op in found):
            from xquake.passes.control.unwind_lowering import UnwindLowering

            require_structured(foreign_ops(module))
            UnwindLowering().run(context, module)
            found = [op for op in fast.walk(module) if _is_relevant(type(op))]
        releases: dict[Operation, list[Operation]] = defaultdict(list)
        for op in found:
            for origin in released_by(op):
                if origin is None:
                    return
                releases[_ancestor_beside(op, origin)].append(origin)
        released = {origin for origins in releases.values() for origin in origins}
        for region in {op.parent_region(): None for op in found if type(op) is quake.AllocaOp}:
            assert region is not None
            _release_in(region, releases, released)


@cache
def _is_relevant(cls: type[Operation]) -> bool:
    return issubclass(cls, quake.AllocaOp | quake.DeallocOp | cc.UnwindOp) or is_foreign(cls)


def _ancestor_beside(op: Operation, other: Operation) -> Operation:
    """`op`, or the op around it, that lies in the same region as `other`."""
    region = other.parent_region()
    while op.parent_region() is not region and (parent := op.parent_op()) is not None:
        op = parent
    return op


def _release_in(
    region: Region, releases: dict[Operation, list[Operation]], released: set[Operation]
) -> None:
    blocks = reverse_post_order(region)
    entering: dict[Block, _Held] = {blocks[0]: {}}
    leaving: dict[Block, _Held] = {}
    changed = True
    while changed:
        changed = False
        for block in blocks:
            held = leaving[block] = _held_after(block, entering[block], releases)
            for successor in successors(block):
                known = entering.setdefault(successor, held)
                if known is not held and not known.keys() <= held.keys():
                    entering[successor] = {op: None for op in known if op in held}
                    changed = True
    for block in blocks:
        end, held = block.last_op, leaving[block]
        # A block of a foreign op needs no terminator.
        if end is None or end.regions or not end.has_trait(IsTerminator):
            continue
        if any(_may_name_qubits(value) for value in end.operands):
            continue
        if not end.successors:
            _release(Builder.before(end), held)
        for index, successor in enumerate(end.successors):
            kept = entering[successor]
            if kept is not held:
                ending = [op for op in held if op not in kept and op not in released]
                _release_on_edge(end, index, ending)


def _held_after(block: Block, before: _Held, releases: dict[Operation, list[Operation]]) -> _Held:
    held = before
    for op in fast.ops_of(block):
        if type(op) is quake.AllocaOp or op in releases:
            held = dict(held) if held is before else held
            if type(op) is quake.AllocaOp:
                held[op] = None
            for origin in releases.get(op, ()):
                held.pop(origin, None)
    return held


def _may_name_qubits(value: SSAValue) -> bool:
    return is_quantum(value.type) or isinstance(value.type, cc.CallableType)


def _release(builder: Builder, allocations: Iterable[Operation]) -> None:
    for allocation in reversed([*allocations]):
        builder.insert(quake.DeallocOp(allocation.results[0]))


def _release_on_edge(branch: Operation, index: int, allocations: list[Operation]) -> None:
    """Past this edge, nothing can name the qubits of `allocations`."""
    if not allocations:
        return
    if len(branch.successors) == 1:
        return _release(Builder.before(branch), allocations)
    target, region = branch.successors[index], branch.parent_region()
    assert region is not None
    edge = Block(arg_types=target.arg_types)
    region.insert_block_before(edge, target)
    builder = Builder(edge, branch.location)
    _release(builder, allocations)
    builder.insert(cf.BranchOp(target, *edge.args))
    branch.successors[index] = edge
