"""The pass `cse` eliminates common subexpressions."""

from collections.abc import Hashable
from dataclasses import dataclass

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, Region
from xdsl.traits import MemoryEffectKind, is_side_effect_free, only_has_effect

from xquake.dialects import cc
from xquake.ir import fast
from xquake.ir.dominance import walk_dominator_tree
from xquake.ir.effects import Effect, effect_of, may_write_memory
from xquake.ir.traits import is_linear
from xquake.passes.base import FunctionPass
from xquake.passes.cleanup.remove_dead_code import remove_dead_code

_Known = dict[Hashable, Operation]


@dataclass(frozen=True)
class Cse(FunctionPass):
    """Replace each classical op with an equal one that dominates it, and remove dead code.

    Two loads merge only within a block, with no write between them. Allocations never merge.
    xDSL's `cse` skips regions of several blocks, and takes four to five times as long.

    ```mlir
    func.func @f(%x: i64) -> (i64, i64) {
      %a = arith.muli %x, %x : i64
      %b = arith.muli %x, %x : i64
      return %a, %b : i64, i64
    }
    // cse gives:
    %a = arith.muli %x, %x : i64
    func.return %a, %a : i64, i64
    ```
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
        if reads and may_write_memory(type(op)):
            reads.clear()
        for region in op.regions:
            # A lambda would have to capture whatever it shared with the code around it.
            _merge_in_region(
                region, known if isinstance(op, cc.IfOp | cc.LoopOp | cc.ScopeOp) else {}
            )
        effect = effect_of(type(op))
        if effect is Effect.ALLOCATES:
            effect = _effect_without_allocation(op)
        if effect is Effect.ANY or op.regions or any(is_linear(v.type) for v in op.results):
            continue
        first = (known if effect is Effect.NONE else reads).setdefault(_key(op), op)
        if first is not op:
            for result, earlier in zip(op.results, first.results):
                result.replace_all_uses_with(earlier)
            fast.remove(op)


def _effect_without_allocation(op: Operation) -> Effect:
    """The effect of an op whose class may allocate. It is `ANY` if this op does."""
    if is_side_effect_free(op):
        return Effect.NONE
    return Effect.READS if only_has_effect(op, MemoryEffectKind.READ) else Effect.ANY


def _key(op: Operation) -> Hashable:
    return (
        type(op),
        tuple(map(id, fast.operands_of(op))),
        tuple([result.type for result in op.results]),
        frozenset([*op.properties.items(), *op.attributes.items()]),
    )
