"""Merge equal constants and move them to the start of their function, for `canonicalize`."""

from collections.abc import Hashable
from functools import cache

from xdsl.ir import Operation, Region
from xdsl.traits import ConstantLike

from xquake.dialects import qtx
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of
from xquake.ir.traits import is_quantum
from xquake.passes.base import replace_op

_SHARE_CONSTANTS = frozenset(
    {
        *("cc.if", "cc.loop", "cc.scope", "affine.for", "affine.if"),
        *("scf.for", "scf.if", "scf.while", "scf.index_switch", "scf.execute_region"),
    }
)
"""The ops whose regions use the constants around them. A lambda would have to capture those, and
any other op may be isolated from above without saying so."""


def hoist_constants(root: Operation) -> bool:
    """Keep the first of equal constants, with its location. Return whether any were merged."""
    merged, pending = False, list(root.regions)
    while pending:
        region = pending.pop()
        first: dict[Hashable, Operation] = {}
        for op in _constants_in(region, pending):
            if (known := first.setdefault(_key(op), op)) is not op:
                replace_op(op, known.results)
                merged = True
        if first:
            _move_to_start(region, list(first.values()))
    return merged


def _constants_in(region: Region, isolated: list[Region]) -> list[Operation]:
    """List the constants in order, and add to `isolated` the regions that keep their own."""
    found, pending = [], _ops_last_first(region)
    while pending:
        op = pending.pop()
        if not op.regions:
            if _is_constant(type(op)) and not op.operands and not is_quantum(op.results[0].type):
                found.append(op)
        elif op.name in _SHARE_CONSTANTS:
            for inner in reversed(op.regions):
                pending += _ops_last_first(inner)
        else:
            isolated += op.regions
    return found


def _ops_last_first(region: Region) -> list[Operation]:
    return [op for block in region.blocks for op in fast.ops_of(block)][::-1]


@cache
def _is_constant(cls: type[Operation]) -> bool:
    return effect_of(cls) is Effect.NONE and cls.has_trait(ConstantLike)


def _key(op: Operation) -> Hashable:
    """xDSL compares floats by their bits, so -0.0 differs from 0.0, and one NaN from another."""
    entries = frozenset([*op.properties.items(), *op.attributes.items()])
    return type(op), tuple(op.result_types), entries


def _move_to_start(region: Region, constants: list[Operation]) -> None:
    anchor = region.blocks[0].first_op
    # A static kernel opens with its qubits.
    while isinstance(anchor, qtx.AllocOp):
        anchor = anchor.next_op
    for op in constants:
        if op is anchor:
            anchor = op.next_op
        elif anchor is not None and op.parent is not None:
            fast.insert_before(anchor, op.parent.detach_op(op))
