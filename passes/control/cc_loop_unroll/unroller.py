"""Write out the iterations of loops, outer loops first."""

from collections.abc import Callable, Iterable

from xdsl.dialects.builtin import i1
from xdsl.ir import Block, Operation, Region, SSAValue

from xquake.analysis.known_values import KnownValues, TripCount
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder, Values
from xquake.ir import fast
from xquake.passes.base import replace_op
from xquake.passes.control.base import (
    copy_region,
    is_gate_or_measurement,
    move_region,
    require_room,
)

_SUBJECT = "unrolling this loop"


class Unroller:
    """Unrolls each loop for which `trip_count` gives a count, and keeps the total in bounds."""

    def __init__(self, trip_count: Callable[[cc.LoopOp, KnownValues], TripCount | None]) -> None:
        self._trip_count = trip_count
        self._known = KnownValues()
        self._ops = self._gates = 0
        self._is_within_copy = self._has_changed = False
        self._spare_bodies: set[Region] = set()
        """Bodies that are needed only once more. Moving them keeps a deep nest linear."""

    def run(self, root: Operation) -> bool:
        """Unroll the loops within `root`, and return whether there were any."""
        self._known, self._has_changed = KnownValues(), False
        self._visit([root])
        return self._has_changed

    def _visit(self, ops: Iterable[Operation]) -> None:
        for op in ops:
            if isinstance(op, cc.LoopOp) and (trips := self._trip_count(op, self._known)):
                self._unroll(op, trips.iterations)
            elif op.regions:
                for block in [block for region in self._live(op) for block in region.blocks]:
                    self._visit(fast.ops_of(block))

    def _live(self, op: Operation) -> Iterable[Region]:
        if isinstance(op, cc.IfOp) and (holds := self._known.number(op.condition)) is not None:
            return [op.regions[not holds]]
        return op.regions

    def _unroll(self, loop: cc.LoopOp, count: int) -> None:
        if is_outermost := not self._is_within_copy:
            ops, gates = self._least_size(loop)
            require_room(self._ops + ops, self._gates + gates, _SUBJECT, loop)
        inner = list(fast.walk(loop))
        self._ops += (count - 1) * len(inner)
        self._gates += (count - 1) * sum(map(is_gate_or_measurement, inner))
        require_room(self._ops, self._gates, _SUBJECT, loop)
        self._is_within_copy = self._has_changed = True
        builder = Builder.before(loop)
        # A state is the outcome of the loop's test, and then the values that it carries.
        state = latest = self._copy(builder, loop.while_region, loop.initial)
        for iteration in range(1, count + 1):
            if iteration == count:
                self._spare_bodies.add(loop.body)
            if (holds := self._known.number(state[0])) == 0:
                break
            if holds:
                state = latest = self._iteration(builder, loop, state[1:], latest[1:])
            else:
                state, latest = self._guarded_iteration(builder, loop, state, latest)
        self._is_within_copy = not is_outermost
        replace_op(loop, state[1:])

    def _iteration(
        self, builder: Builder, loop: cc.LoopOp, values: Values, latest: Values
    ) -> Values:
        """Copy the body, the step and the next test.

        `latest` is what the previous copy computed. It equals `values` whenever this one runs,
        and may be constant where they are the results of a guard.
        """
        numbers = map(self._known.number, latest)
        values = [v if n is None else builder.constant(n, v.type) for v, n in zip(values, numbers)]
        for region in (loop.body, loop.step_region, loop.while_region):
            values = self._copy(builder, region, values)
        return values

    def _guarded_iteration(
        self, builder: Builder, loop: cc.LoopOp, state: Values, latest: Values
    ) -> tuple[Values, Values]:
        """Copy an iteration into a branch. The branches follow one another, and do not nest."""
        holds, *values = state
        # CUDA-Q wants its wires passed to a branch as arguments.
        wires = [value for value in values if value.type == quake.wire]
        then, otherwise = (Block(arg_types=[wire.type for wire in wires]) for _ in range(2))
        types = [value.type for value in state]
        branch = builder.insert(cc.IfOp(holds, Region(then), Region(otherwise), types, wires))

        def within(block: Block) -> list[SSAValue]:
            arguments: dict[SSAValue, SSAValue] = dict(zip(wires, block.args))
            return [arguments.get(value, value) for value in values]

        with builder.inside(then):
            latest = self._iteration(builder, loop, within(then), latest[1:])
            builder.insert(cc.ContinueOp(latest))
        with builder.inside(otherwise):
            builder.insert(cc.ContinueOp([builder.constant(0, i1), *within(otherwise)]))
        return branch.results, latest

    def _copy(self, builder: Builder, region: Region, arguments: Values) -> Values:
        place = move_region if region in self._spare_bodies else copy_region
        values = place(builder, region, arguments)
        last = builder.anchor.prev_op if builder.anchor else builder.block.last_op
        if isinstance(last, cc.ScopeOp) and values is last.results:
            self._visit([last])
        return values

    def _least_size(self, op: Operation) -> tuple[int, int]:
        """A lower bound on the ops and gates that `op` unrolls to, to refuse a huge nest early."""
        sizes = []
        for region in op.regions:
            parts = [self._least_size(inner) for block in region.blocks for inner in block.ops]
            sizes.append((sum(ops for ops, _ in parts), sum(gates for _, gates in parts)))
        if isinstance(op, cc.IfOp):
            sizes = [min(sizes)]
        trips = self._trip_count(op, KnownValues()) if isinstance(op, cc.LoopOp) else None
        count = trips.iterations if trips else 1
        gates = is_gate_or_measurement(op) + count * sum(gates for _, gates in sizes)
        return 1 + count * sum(ops for ops, _ in sizes), gates
