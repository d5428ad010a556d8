"""Copy blocks and loops so that their gates run in reverse order, or later."""

from collections.abc import Callable
from functools import partial

from xdsl.dialects import arith
from xdsl.dialects.builtin import UnitAttr
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.analysis.induction import Stride, stride_of
from xquake.dialects import cc, quake
from xquake.dialects.builder import Values, constant_of
from xquake.dialects.kernels import SCRATCH
from xquake.dialects.scalars import is_real
from xquake.ir import fast
from xquake.ir.traits import is_quantum
from xquake.passes.functors.apply_op_specialization.copier import Copier, Mode

_Action = Callable[[], object]
_ITERATIONS_PER_CHAIN = 1024
"""A closure calls that of the previous iteration, so the stack grows with the length of a chain."""


class Reverser(Copier):
    """Decides when the gates of each op run, so that they see the memory that they saw before."""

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
            if self.effects[op].has_gates:
                stale = memory_changes and self.effects[op].reads
                can_play = not isinstance(op, cc.LoopOp) or self._can_reverse(op)
                if mode is Mode.PLAY and not modes and can_play:
                    modes[op] = Mode.PLAY
                elif stale or self.effects[op].writes or not can_play:
                    modes[op] = Mode.DELAY
                else:
                    modes[op] = Mode.SILENT
            memory_changes |= self.effects[op].writes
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
                return self.value(quake.MakeStruqOp([*map(make, type.members)], type))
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

    def copy_loop(self, loop: cc.LoopOp, mode: Mode) -> Values:
        initial = self.of(loop.initial)
        if mode is Mode.DELAY:
            nothing = self.thunk(tuple)
            start = [*initial, nothing, nothing, self.constant(0)]
            *results, full, chain, _ = self._rebuild(loop, start, partial(self._delayed, nothing))
            return [*results, self._joined(full, chain)]
        if mode is Mode.SILENT or not self.adjoint:
            return self._rebuild(loop, initial, lambda block, v: self.copy_block(block, v, mode))
        *final, trip_count = self._walk(loop, lambda *_: None)
        strides = [stride_of(loop, index) for index in range(len(final))]
        backwards = partial(self._backwards, loop, strides, final, trip_count)
        if None in strides:
            self.insert(cc.ScopeOp(self.region(backwards)))
        else:
            backwards()
        return final

    def _can_reverse(self, loop: cc.LoopOp) -> bool:
        """Whether the iterations can be run again one by one, in any order."""
        if not self.adjoint:
            return True
        heads = [*fast.walk(loop.while_region), *fast.walk(loop.step_region)]
        if self.effects[loop].writes or any(self.effects[op].has_gates for op in heads):
            return False
        taped = [result for result in loop.results if stride_of(loop, result.index) is None]
        return all(_is_plain_data(result.type) for result in taped)

    def _rebuild(
        self, loop: cc.LoopOp, initial: Values, copy: Callable[[Block, Values], Values]
    ) -> Values:
        regions, types = [], [value.type for value in initial]
        for region in loop.regions:
            regions.append(Region([Block(arg_types=types) for _ in region.blocks]))
            for old, new in zip(region.blocks, regions[-1].blocks):
                with self.inside(new):
                    values = copy(old, new.args)
                    if region is loop.while_region:
                        self.insert(cc.ConditionOp(values[0], values[1:]))
                    else:
                        self.insert(cc.ContinueOp(values))
        return self.like(cc.LoopOp(initial, regions[0], regions[1], regions[2]), loop)

    def _delayed(self, nothing: SSAValue, block: Block, arguments: Values) -> Values:
        """A region of a loop that also carries the gates of its iterations so far.

        They are a closure for all full chains, one for the last chain, and that chain's length.
        """
        *carried, full, chain, length = arguments
        if not any(self.effects[op].has_gates for op in block.ops):
            return [*self.copy_block(block, carried, Mode.SILENT), full, chain, length]
        *results, latest = self.copy_block(block, carried, Mode.DELAY)
        chain = self._joined(chain, latest)
        gates = self.branch(
            self.compare("slt", length, _ITERATIONS_PER_CHAIN),
            lambda: [full, chain, self.binary(arith.AddiOp, length, 1)],
            lambda: [self._joined(full, chain), nothing, self.constant(0)],
        )
        return [*results, *gates]

    def _joined(self, earlier: SSAValue, later: SSAValue) -> SSAValue:
        order = (later, earlier) if self.adjoint else (earlier, later)
        return self.thunk(lambda: self.force(*order))

    def _walk(self, loop: cc.LoopOp, visit: Callable[[SSAValue, Values], object]) -> Values:
        """Run the loop silently, and `visit` the number and carried values of each iteration.

        Gives the results, and then the trip count.
        """
        size = len(loop.results)

        def copy(block: Block, arguments: Values) -> Values:
            carried, number = arguments[:size], arguments[size]
            if block.parent is loop.body:
                visit(number, carried)
                number = self.binary(arith.AddiOp, number, 1)
            return [*self.copy_block(block, carried, Mode.SILENT), number]

        return self._rebuild(loop, [*self.of(loop.initial), self.constant(0)], copy)

    def _backwards(
        self, loop: cc.LoopOp, strides: list[Stride | None], final: Values, trip_count: SSAValue
    ) -> None:
        """Play the iterations from last to first. What has no stride is read from a tape."""
        tapes = {
            index: self.value(cc.AllocaOp(final[index].type, trip_count))
            for index, stride in enumerate(strides)
            if stride is None
        }

        def record(number: SSAValue, carried: Values) -> None:
            for index, tape in tapes.items():
                address = self.value(cc.ComputePtrOp(tape, [number]))
                self.insert(cc.StoreOp(carried[index], address))

        def play(done: SSAValue, *later: SSAValue) -> Values:
            carried = self.of(loop.initial)
            for index, value in zip(stepped, later):
                carried[index] = self._step_back(value, strides[index])
            for index, tape in tapes.items():
                number = self.binary(arith.SubiOp, last, done)
                address = self.value(cc.ComputePtrOp(tape, [number]))
                carried[index] = self.value(cc.LoadOp(address))
            self.copy_block(loop.body.block, carried, Mode.PLAY)
            return [carried[index] for index in stepped]

        if tapes:
            self._walk(loop, record)
        last = self.binary(arith.SubiOp, trip_count, 1)
        stepped = [index for index, stride in enumerate(strides) if stride]
        self.repeat(trip_count, play, [final[index] for index in stepped])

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
        is_data = all(map(_is_plain_data, op.result_types))
        derives = not is_data and any(value.owner in naming for value in inputs)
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
