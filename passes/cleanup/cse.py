"""Common subexpression elimination."""

from collections.abc import Hashable
from dataclasses import dataclass

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, Region

from xquake.dialects import cc, fast, qtx, quake
from xquake.dialects.dominance import walk_dominator_tree
from xquake.dialects.effects import Effect, effect_of
from xquake.dialects.traits import is_linear
from xquake.passes.base import FunctionPass
from xquake.passes.cleanup.dead_code import remove_dead_code

_LEAVE_MEMORY = frozenset({*quake.GATE_OPS.values(), *qtx.Qtx.operations, quake.ResetOp})
_Known = dict[Hashable, Operation]


@dataclass(frozen=True)
class Cse(FunctionPass):
    """Replaces each classical op by an equal one that dominates it, and removes dead code.

    Two loads merge only within a block, with no write between them. Allocations never merge.
    """

    name = "cse"

    def run_on_function(self, function: FuncOp) -> None:
        _merge_in_region(function.body, {})
        remove_dead_code(function)


def _merge_in_region(region: Region, known: _Known) -> None:
    """`known` is a stack: a block adds to it, and that is undone past the blocks it dominates."""
    sizes = [len(known)]
    for block, depth in walk_dominator_tree(region):
        del sizes[depth + 1 :]
        _truncate(known, sizes[depth])
        _merge_in_block(block, known)
        sizes.append(len(known))
    _truncate(known, sizes[0])


def _truncate(known: _Known, size: int) -> None:
    while len(known) > size:
        known.popitem()


def _merge_in_block(block: Block, known: _Known) -> None:
    reads: _Known = {}
    for op in fast.ops_of(block):
        if type(op) in _LEAVE_MEMORY:
            continue
        effect = effect_of(type(op))
        if effect is Effect.ANY:
            reads.clear()
        for region in op.regions:
            # A lambda would have to capture whatever it shared with the code around it.
            _merge_in_region(
                region, known if isinstance(op, cc.IfOp | cc.LoopOp | cc.ScopeOp) else {}
            )
        if op.regions or effect not in (Effect.NONE, Effect.READS) or _gives_fresh_value(op):
            continue
        first = (known if effect is Effect.NONE else reads).setdefault(_key(op), op)
        if first is not op:
            for result, earlier in zip(op.results, first.results):
                result.replace_all_uses_with(earlier)
            fast.remove(op)


def _gives_fresh_value(op: Operation) -> bool:
    if type(op) is quake.DiscriminateOp:
        return isinstance(op.result.type, cc.SequenceType)
    return any(is_linear(result.type) for result in op.results)


def _key(op: Operation) -> Hashable:
    return (
        type(op),
        tuple(map(id, fast.operands_of(op))),
        tuple([result.type for result in op.results]),
        frozenset([*op.properties.items(), *op.attributes.items()]),
    )
