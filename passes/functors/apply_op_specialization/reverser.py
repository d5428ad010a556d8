"""The order in which the copy of a block or a loop applies its gates."""

from collections.abc import Callable
from functools import partial

from xdsl.dialects import arith
from xdsl.dialects.builtin import UnitAttr
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.analysis.effects import Effect
from xquake.analysis.induction import Stride, strides
from xquake.dialects import cc, quake
from xquake.dialects.builder import Values, constant_of
from xquake.dialects.kernels import SCRATCH
from xquake.dialects.scalars import is_real
from xquake.ir import fast
from xquake.ir.traits import is_quantum
from xquake.passes.functors.apply_op_specialization.copier import Copier, Mode

_Action = Callable[[], object]
_TRIPS_PER_CHAIN = 1024
"""A closure calls that of the trip before, so the stack grows with the length of their chain."""


class Reverser(Copier):
    # Blocks

    def copy_block(self, block: Block, arguments: Values, mode: Mode) -> Values:
        self.copies.update(zip(block.args, arguments))
        *ops, last = fast.ops_of(block)
        if mode is Mode.SILENT or (mode is Mode.PLAY and not self.adjoint):
            for op in ops:
                self.copies.update(zip(op.results, self.copy_op(op, mode)))
            return self.of(last.operands)
        modes = self._plan(ops, mode)
        naming = _scratch_names(ops) if mode is Mode.DELAY else []
        persistent = _outlive_block(naming, modes, last)
        actions: list[_Action] = []
        releases: list[_Action] = []
        for op in ops:
            if persistent and isinstance(op, quake.AllocaOp):
                self.copies[op.result] = self._allocate_beyond_scope(op, releases)
            else:
                self._copy_forwards(op, modes.get(op), actions)
        results = self.of(last.operands)

        def apply_gates() -> None:
            for op in () if persistent else naming:
                self.copies.update(zip(op.results, self.copy_op(op, Mode.SILENT)))
            for action in (*(reversed(actions) if self.adjoint else actions), *releases):
                action()

        if mode is Mode.DELAY:
            return [*results, self.thunk(apply_gates)]
        apply_gates()
        return results

    def _plan(self, ops: list[Operation], mode: Mode) -> dict[Operation, Mode]:
        """How to copy each op that has gates, as the classical code passes it.

        A silent op is run a second time for its gates, so it must find memory as it did at first.
        """
        modes: dict[Operation, Mode] = {}
        memory_changes = mode is Mode.DELAY
        for op in reversed(ops):
            if self.has(op, Effect.GATES):
                stale = memory_changes and self.has(op, Effect.READS)
                can_play = not isinstance(op, cc.LoopOp) or self._can_reverse(op)
                if mode is Mode.PLAY and not modes and can_play:
                    modes[op] = Mode.PLAY
                elif stale or self.has(op, Effect.WRITES) or not can_play:
                    modes[op] = Mode.DELAY
                else:
                    modes[op] = Mode.SILENT
            memory_changes |= self.has(op, Effect.WRITES)
        return modes

    def _copy_forwards(self, op: Operation, mode: Mode | None, actions: list[_Action]) -> None:
        if mode is Mode.DELAY:
            *results, thunk = self.copy_op(op, mode)
            self.copies.update(zip(op.results, results))
            actions.append(partial(self.force, thunk))
        elif mode is Mode.SILENT:
            if any(result.first_use for result in op.results):
                self.copies.update(zip(op.results, self.copy_op(op, mode)))
            actions.append(partial(self.copy_op, op, Mode.PLAY))
        else:
            self.copies.update(zip(op.results, self.copy_op(op, mode or Mode.SILENT)))

    def _allocate_beyond_scope(self, op: quake.AllocaOp, releases: list[_Action]) -> SSAValue:
        """Scratch qubits that a closure releases, long after the scope that allocates them."""

        def one() -> SSAValue:
            wire = self.insert(quake.NullWireOp())
            wire.attributes[SCRATCH] = UnitAttr()
            return self.value(quake.WrapNewOp(wire.result))

        def make(type: Attribute) -> SSAValue:
            if isinstance(type, quake.StruqType):
                return self.value(
                    quake.MakeStruqOp([make(member) for member in type.members], type)
                )
            if type == quake.ref:
                qubit = one()
                releases.append(lambda: self.insert(quake.DeallocOp(qubit)))
                return qubit
            assert isinstance(type, quake.VeqType)
            if type.size:
                return self.value(quake.ConcatOp([make(quake.ref) for _ in range(type.size)], type))
            size = self.constant(0) if op.size is None else self.copies[op.size]
            spare = self.value(quake.ConcatOp([make(quake.ref)], quake.veq))
            empty = self.value(quake.SubveqOp(spare, self.constant(0), self.constant(-1)))
            (register,) = self.repeat(
                size,
                lambda _, part: [self.value(quake.ConcatOp([part, one()], quake.veq))],
                [empty],
            )

            def release(index: SSAValue) -> None:
                self.insert(quake.DeallocOp(self.value(quake.ExtractRefOp(register, index))))

            releases.append(lambda: self.repeat(size, release))
            return register

        self.location = op.location
        return make(op.result.type)

    # Loops

    def copy_loop(self, loop: cc.LoopOp, mode: Mode) -> Values:
        initial = self.of(loop.initial)
        if mode is Mode.DELAY:
            nothing = self.thunk(tuple)
            start = [*initial, nothing, nothing, self.constant(0)]
            *results, full, chain, _ = self._rebuild(loop, start, partial(self._delayed, nothing))
            return [*results, self._joined(full, chain)]
        if mode is Mode.SILENT or not self.adjoint:
            return self._rebuild(loop, initial, lambda block, v: self.copy_block(block, v, mode))
        *final, trips = self._walk(loop, lambda *_: None)
        if None in (changes := strides(loop)):
            self.insert(
                cc.ScopeOp(self.region(lambda: self._backwards(loop, changes, final, trips)))
            )
        else:
            self._backwards(loop, changes, final, trips)
        return final

    def _can_reverse(self, loop: cc.LoopOp) -> bool:
        """Whether the trips can be run again one by one, in any order."""
        if not self.adjoint:
            return True
        heads = [*fast.walk(loop.while_region), *fast.walk(loop.step_region)]
        taped = [
            result.type for result, stride in zip(loop.results, strides(loop)) if stride is None
        ]
        has_gates = any(self.has(op, Effect.GATES) for op in heads)
        return (
            not has_gates and not self.has(loop, Effect.WRITES) and all(map(_is_plain_data, taped))
        )

    def _rebuild(
        self, loop: cc.LoopOp, initial: Values, copy: Callable[[Block, Values], Values]
    ) -> Values:
        regions = []
        for region in loop.regions:
            regions.append(
                Region([Block(arg_types=[v.type for v in initial]) for _ in region.blocks])
            )
            for old, new in zip(region.blocks, regions[-1].blocks):
                with self.inside(new):
                    values = copy(old, new.args)
                    is_test = region is loop.while_region
                    self.insert(
                        cc.ConditionOp(values[0], values[1:]) if is_test else cc.ContinueOp(values)
                    )
        return self.like(cc.LoopOp(initial, regions[0], regions[1], regions[2]), loop)

    def _delayed(self, nothing: SSAValue, block: Block, arguments: Values) -> Values:
        """A region of a loop that also carries the gates of its trips so far.

        They are a closure for all full chains, one for the last chain, and that chain's length.
        """
        *carried, full, chain, length = arguments
        if not any(self.has(op, Effect.GATES) for op in block.ops):
            return [*self.copy_block(block, carried, Mode.SILENT), full, chain, length]
        *results, latest = self.copy_block(block, carried, Mode.DELAY)
        chain = self._joined(chain, latest)
        gates = self.branch(
            self.compare("slt", length, _TRIPS_PER_CHAIN),
            lambda: [full, chain, self.binary(arith.AddiOp, length, 1)],
            lambda: [self._joined(full, chain), nothing, self.constant(0)],
        )
        return [*results, *gates]

    def _joined(self, earlier: SSAValue, later: SSAValue) -> SSAValue:
        order = (later, earlier) if self.adjoint else (earlier, later)
        return self.thunk(lambda: self.force(*order))

    def _walk(self, loop: cc.LoopOp, visit: Callable[[SSAValue, Values], object]) -> Values:
        """Run the loop silently, and `visit` the number and carried values of each trip.

        Gives the results, and then the number of trips.
        """
        size = len(loop.results)

        def copy(block: Block, arguments: Values) -> Values:
            carried, trip = arguments[:size], arguments[size]
            if block.parent is loop.body:
                visit(trip, carried)
                trip = self.binary(arith.AddiOp, trip, 1)
            return [*self.copy_block(block, carried, Mode.SILENT), trip]

        return self._rebuild(loop, [*self.of(loop.initial), self.constant(0)], copy)

    def _backwards(
        self, loop: cc.LoopOp, changes: list[Stride | None], final: Values, trips: SSAValue
    ) -> None:
        """Play the trips from last to first. What has no stride is read from a tape."""
        tapes = {
            slot: self.value(cc.AllocaOp(final[slot].type, trips))
            for slot, stride in enumerate(changes)
            if stride is None
        }

        def record(trip: SSAValue, carried: Values) -> None:
            for slot, tape in tapes.items():
                self.insert(cc.StoreOp(carried[slot], self.value(cc.ComputePtrOp(tape, [trip]))))

        def play(done: SSAValue, *later: SSAValue) -> Values:
            counters = {
                slot: self._step_back(value, changes[slot]) for slot, value in zip(stepped, later)
            }
            carried = [
                counters.get(slot, value) for slot, value in enumerate(self.of(loop.initial))
            ]
            for slot, tape in tapes.items():
                trip = self.binary(arith.SubiOp, last_trip, done)
                carried[slot] = self.value(cc.LoadOp(self.value(cc.ComputePtrOp(tape, [trip]))))
            self.copy_block(loop.body.block, carried, Mode.PLAY)
            return list(counters.values())

        if tapes:
            self._walk(loop, record)
        last_trip = self.binary(arith.SubiOp, trips, 1)
        stepped = [slot for slot, stride in enumerate(changes) if stride]
        self.repeat(trips, play, [final[slot] for slot in stepped])

    def _step_back(self, value: SSAValue, stride: Stride | None) -> SSAValue:
        for sign, term in stride or ():
            number = constant_of(term)
            amount = self.copies[term] if number is None else number
            value = self.binary(arith.SubiOp if sign > 0 else arith.AddiOp, value, amount)
        return value


def _is_plain_data(type: Attribute) -> bool:
    if isinstance(type, cc.StructType):
        return all(map(_is_plain_data, type.members))
    return _is_plain_data(type.element_type) if isinstance(type, cc.ArrayType) else is_real(type)


def _scratch_names(ops: list[Operation]) -> list[Operation]:
    """The allocations of qubits in a block, and the ops that make other names for those qubits."""
    naming: dict[Operation | Block, None] = {}
    for op in ops:
        inputs = [*op.operands, *(fast.free_values(op) if op.regions and naming else ())]
        derives = any(value.owner in naming for value in inputs) and not all(
            map(_is_plain_data, op.result_types)
        )
        if derives or isinstance(op, quake.AllocaOp):
            naming[op] = None
    return [op for op in ops if op in naming]


def _outlive_block(naming: list[Operation], modes: dict[Operation, Mode], last: Operation) -> bool:
    """Whether a closure that is made on the way holds scratch qubits, which then must stay.

    Otherwise the block's own closure can allocate them anew, and they are held only briefly.
    """
    if any(op.regions or op in modes or not all(map(is_quantum, op.result_types)) for op in naming):
        return True
    names = {result for op in naming for result in op.results}
    holders = [last, *(op for op, mode in modes.items() if mode is Mode.DELAY)] if names else []
    return any(not names.isdisjoint([*op.operands, *fast.free_values(op)]) for op in holders)
