"""The pass `cc-loop-normalize`."""

from dataclasses import dataclass

from xdsl.dialects import arith
from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, SSAValue

from xquake.analysis.induction import Counter, counter_of
from xquake.analysis.loops import exits_early, exits_of, loops_in
from xquake.dialects import cc
from xquake.dialects.builder import Builder, constant_of
from xquake.dialects.builder.folding import FoldingBuilder
from xquake.dialects.cc.iter_args import add_results
from xquake.passes.base import FunctionPass
from xquake.passes.cleanup.remove_dead_code import remove_dead_code


@dataclass(frozen=True)
class CcLoopNormalize(FunctionPass):
    """Make each loop whose counter has a constant stride count from 0 by 1.

    The old counter is computed from the new one, which is compared with the trip count. Where the
    old counter might wrap around before it passes its bound, the loop keeps its test.

    - `allow-closed-iterval`, as CUDA-Q spells it: also rewrite the loops that test `<=` or `>=`.
    - `allow-early-exit`: also rewrite the loops with a `break` or a `return`.

    ```mlir
    func.func @f(%q: !quake.veq<8>) {
      %c2 = arith.constant 2 : i64
      %c7 = arith.constant 7 : i64
      %end = cc.loop while ((%i = %c7) -> (i64)) {
        %more = arith.cmpi sgt, %i, %c2 : i64
        cc.condition %more(%i : i64)
      } do {
      ^bb0(%i: i64):
        %r = quake.extract_ref %q[%i] : (!quake.veq<8>, i64) -> !quake.ref
        quake.h %r : (!quake.ref) -> ()
        %next = arith.subi %i, %c2 : i64
        cc.continue %next : i64
      }
      return
    }
    // cc-loop-normalize gives:
    %0 = arith.constant 3 : i64
    %1 = arith.constant 0 : i64
    %2 = cc.loop while ((%3 = %1) -> (i64)) {
      %4 = arith.cmpi slt, %3, %0 : i64
    ```
    """

    name = "cc-loop-normalize"
    allow_closed_iterval: bool = True
    allow_early_exit: bool = True

    def run_on_function(self, function: FuncOp) -> None:
        changed = False
        for loop in loops_in(function):
            if (counter := counter_of(loop)) is not None and self._is_wanted(loop, counter):
                changed |= _normalize(loop, counter)
        if changed:
            remove_dead_code(function)

    def _is_wanted(self, loop: cc.LoopOp, counter: Counter) -> bool:
        if counter.is_inclusive and not self.allow_closed_iterval:
            return False
        return self.allow_early_exit or not exits_early(loop)


def _normalize(loop: cc.LoopOp, counter: Counter) -> bool:
    """Carry a new counter. The old one stays only for the loop's result, and is mostly dead."""
    start, type = counter.start, counter.start.type
    counts_by_one = constant_of(start) == 0 and counter.offsets == (0, 0, 0) and counter.stride == 1
    if counts_by_one and not counter.is_inclusive:
        return False
    builder = Builder.before(loop)
    trips = _trip_count(builder, loop, counter)
    if counts_by_one and trips is None:
        return False
    loop.operands = [*loop.operands, builder.constant(0, type)]
    add_results(loop, type, 1)
    if not loop.step_region.blocks:
        loop.step_region.add_block(step := Block(arg_types=loop.operand_types[:-1]))
        Builder(step, loop.location).insert(cc.ContinueOp(step.args))
    for region, offset in zip(loop.regions, (*counter.offsets, None)):
        if (block := region.first_block) is None:
            continue
        index: SSAValue = block.insert_arg(type, len(block.args))
        inner = FoldingBuilder(block, loop.location, block.first_op)
        if offset is not None:
            travelled = inner.apply("muli", type, index, counter.stride)
            first = inner.apply("addi", type, _folded(start), offset)
            old = inner.apply("addi", type, first, travelled)
            block.args[counter.position].replace_all_uses_with(old)
        passed = inner.binary(arith.AddiOp, index, 1) if region is loop.step_region else index
        for exit in exits_of(region):
            if not isinstance(exit, cc.UnwindReturnOp):
                exit.operands = [*exit.operands, passed]
            if isinstance(exit, cc.ConditionOp) and trips is not None:
                # A trip count may need the sign bit.
                predicate = "slt" if (n := constant_of(trips)) is not None and n >= 0 else "ult"
                exit.operands[0] = Builder.before(exit).compare(predicate, index, trips)
    return True


def _folded(value: SSAValue) -> SSAValue | float:
    return value if (number := constant_of(value)) is None else number


def _trip_count(builder: Builder, loop: cc.LoopOp, counter: Counter) -> SSAValue | None:
    """Compute the trip count as an unsigned number, if no wrap-around can make it wrong."""
    start, bound = counter.start, counter.bound
    if (count := counter.constant_trip_count()) is not None:
        return builder.constant(count, start.type)
    if abs(counter.stride) != 1 or counter.is_inclusive or counter.extension:
        return None
    if loop.is_ancestor(bound.owner):
        if (number := constant_of(bound)) is None:
            return None
        bound = builder.constant(number, bound.type)
    ends = (bound, start) if counter.stride > 0 else (start, bound)
    distance = builder.binary(arith.SubiOp, *ends)
    if counter.predicate == "ne":
        return distance
    runs = builder.compare(counter.predicate, start, bound)
    return builder.select(runs, distance, builder.constant(0, start.type))
