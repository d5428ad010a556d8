"""The evaluator's domain for `specialize`. It writes gates and undecided ops into a program."""

from collections.abc import Sequence

from xdsl.dialects import arith, func
from xdsl.dialects.builtin import IndexType, IntegerType, ModuleOp, i1, i64
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.algorithms.angles import Angle, symbol
from xquake.algorithms.instruction import MEASURE, RESET, Instruction
from xquake.analysis.circuits.instructions import Origin, angle_of
from xquake.analysis.circuits.program import Placeholder, Program
from xquake.analysis.evaluation import storage
from xquake.analysis.evaluation.domain import Domain
from xquake.analysis.evaluation.evaluator import Evaluator
from xquake.analysis.evaluation.handlers.library import is_library_function
from xquake.analysis.evaluation.handlers.output import output_of
from xquake.analysis.evaluation.handlers.references import new_qubits
from xquake.analysis.evaluation.values import (
    Environment,
    Fault,
    Qubit,
    Register,
    Span,
    Undecided,
    Value,
    define,
    values_in,
)
from xquake.dialects import cc, qtx, quake, scalars
from xquake.dialects.kernels import short_name, symbol_name
from xquake.ir.locations import location_of, note_at
from xquake.ir.traits import is_quantum
from xquake.passes.static.specialize.control_flow import ControlFlowWriter, StaysDynamic
from xquake.passes.static.specialize.operands import bit_within, index_range, simplified
from xquake.passes.static.specialize.qubits import QubitPool
from xquake.passes.static.specialize.recorder import Choice, Recorder, Unjoinable
from xquake.support.limits import exceeded

_READS_UNBOUND_DATA = (
    cc.SequenceDataOp | cc.SequenceSizeOp | cc.ComputePtrOp | cc.LoadOp | cc.ExtractValueOp
)


class Residualizer(Domain):
    """An unknown number is an SSA value of the program that is being written."""

    def __init__(self, module: ModuleOp, reuse_qubits: bool, is_numbered: bool) -> None:
        """With `is_numbered`, the kernel is static already, and each qubit keeps its number."""
        self.evaluator = Evaluator(module, self)
        self.recorder = Recorder(self.evaluator)
        self._ranges = self.recorder.ranges
        self._pool = QubitPool(reuse_qubits)
        self.control_flow = ControlFlowWriter(self.evaluator, self.recorder, self._pool)
        self._is_numbered = is_numbered

    def program_of(self, function: func.FuncOp) -> Program:
        """Evaluate an entry point. Its classical parameters stay unknown."""
        arguments: list[Value] = []
        for argument in function.args:
            if not is_quantum(argument.type):
                arguments.append(argument)
            elif quake.num_qubits(argument.type) is not None:
                arguments.append(new_qubits(self.evaluator, argument.type, function))
            else:
                message = f"'{short_name(function)}' needs the size of a register as an argument"
                raise StaysDynamic(message, location_of(function), "give it with --args")
        try:
            output = output_of(self.evaluator, function, arguments)
            tree = output.map(lambda scalar: self._output(scalar[0], scalar[1], function))
        except (Undecided, Unjoinable):
            message = f"the length of the output of '{short_name(function)}' is not fixed"
            hint = "return a list whose length depends on no measurement, or use --to qir"
            raise StaysDynamic(message, location_of(function), hint) from None
        last = qtx.OutputOp(tree)
        last.location = function.location
        self.recorder.items.append(last)
        # A qubit that came in as an argument has no allocation, only a location.
        qubits = self._pool.allocations.items()
        origins = {number: Origin(op.location) if op.regions else op for number, op in qubits}
        return Program(function, origins, self.recorder.items)

    def _output(self, value: Value, type: Attribute, origin: Operation) -> SSAValue:
        """No output format has `index`, so it goes out as an i64."""
        if not isinstance(type, IndexType):
            return self.recorder.operand(value, type, origin)
        if isinstance(value, SSAValue):
            return self.recorder.value(arith.IndexCastOp(value, i64), origin)
        return self.recorder.operand(value, i64, origin)

    # Qubits

    def new_qubits(self, number: int, op: Operation) -> list[Qubit]:
        if self._is_numbered:
            assert isinstance(op, qtx.AllocOp) and op.qubit is not None
            self._pool.allocations[stated := op.qubit.value.data] = op
            return [Qubit(stated, op)]
        qubits = []
        for _ in range(number):
            qubit, is_dirty = self._pool.take(op, self.control_flow.open_loops > 0)
            if is_dirty:
                self.emit(Instruction(RESET, (qubit,), origin=Origin(op.location)))
            qubits.append(Qubit(qubit, op, self.control_flow.depth))
        if len(self._pool.allocations) > self.evaluator.limits.qubits:
            raise exceeded("qubits", "the kernel", location_of(op))
        self.evaluator.steps += number
        return qubits

    def release(self, qubit: Qubit, op: Operation) -> None:
        # A qubit that only one region of a branch releases lives on until its scope ends.
        if qubit.depth >= self.control_flow.depth:
            self._pool.give_back(qubit.number, self.control_flow.open_loops > 0)
            qubit.end(op)

    def emit(self, instruction: Instruction) -> None:
        self.recorder.items.append(instruction)

    def measure(self, qubit: int, op: Operation) -> Value:
        bit = Placeholder(i1)
        self.emit(Instruction(MEASURE, (qubit,), payload=bit, origin=op))
        return bit

    # Unknown values

    def known(self, value: Value) -> Value:
        if type(value) is Choice:
            if isinstance(index := self._ranges.certain(value.selector), int):
                return value.options[index - value.first]
        elif not isinstance(value, SSAValue):
            return value
        elif (number := self._ranges.certain(value)) is not None:
            return number
        raise Undecided(value)

    def symbolic_angle(self, value: Value) -> Angle | None:
        if not isinstance(value, SSAValue) or self._ranges.certain(value) is not None:
            return None
        return angle_of(value) if value.type.name == "f64" else symbol(value)

    def symbolic_elements(self, span: Span, type: Attribute, op: Operation) -> list[Value] | None:
        if not isinstance(span.pointer, Choice):
            return None
        array = cc.ArrayType(type, self.evaluator.integer(span.length))
        (elements,) = self.control_flow.split(
            span.pointer, lambda at: [storage.load(self.evaluator, array, at, op)], [array], op
        )
        return storage.members_of(self.evaluator, elements, array)

    def extended(self, bit: Value, type: Attribute, op: Operation) -> Value:
        if not isinstance(bit, SSAValue) or type == i1:
            return bit
        assert isinstance(type, IntegerType)
        return self.recorder.value(arith.ExtUIOp(bit, type), op)

    def truncated(self, number: Value, op: Operation) -> Value:
        if not isinstance(number, SSAValue) or number.type == i1:
            return super().truncated(number, op)
        return bit_within(number) or self.recorder.value(arith.TruncIOp(number, i1), op)

    def bitcast(self, value: Value, type: Attribute, op: Operation) -> Value | None:
        if not isinstance(value, SSAValue):
            return None
        return self.recorder.value(arith.BitcastOp(value, type), op)

    def undecided(self, op: Operation, env: Environment, value: Value) -> None:
        try:
            if isinstance(value, Choice):
                results: Sequence[Value] = self._split(op, env, value, value)
            else:
                assert isinstance(value, SSAValue)
                results = self._residualize(op, env, value)
        except Unjoinable:
            raise _stays_dynamic(op, value) from None
        define(env, op.results, results)

    def undecided_loop(
        self, op: cc.LoopOp, env: Environment, condition: Value, carried: list[Value]
    ) -> list[Value]:
        assert isinstance(condition, SSAValue)
        try:
            return self.control_flow.loop(op, env, condition, carried)
        except Unjoinable:
            raise _stays_dynamic(op, condition) from None

    def _residualize(self, op: Operation, env: Environment, value: SSAValue) -> Sequence[Value]:
        """Write code that does what `op` does, for every number that `value` can be."""
        operands, types, run = (
            values_in(env, op.operands),
            op.result_types,
            self.evaluator.run_region,
        )
        if _allocates(op) and (sizes := self._ranges.values(value)):
            return self._run_with(op, env, value, sizes[-1])
        if _copies_memory(op, value) and (sizes := self._ranges.values(value)) and sizes[0] >= 0:
            least, most = int(sizes[0]), int(sizes[-1])
            return self._split(op, env, value, Choice(value, range(least, most + 1), least))
        if isinstance(op, cc.IfOp):
            then, otherwise = op.regions
            return self.control_flow.branch(
                value, lambda: run(then, env, [])[1], lambda: run(otherwise, env, [])[1], types, op
            )
        if isinstance(op, arith.SelectOp):
            first, second = operands[1:2], operands[2:]
            return self.control_flow.branch(value, lambda: first, lambda: second, types, op)
        if op.name == "cf.assert":
            self.recorder.copy(op, operands)
            self._ranges.restrict(value, [1])
            return ()
        if scalars.semantics(op) is not None:
            (result,) = simplified(op, operands) or self.recorder.copy(op, operands)
            number = self._ranges.certain(result) if isinstance(result, SSAValue) else None
            return [result if number is None else number]
        if isinstance(op, _READS_UNBOUND_DATA) and isinstance(operands[0], SSAValue):
            return self.recorder.copy(op, operands)
        numbers = self._ranges.values(value) if scalars.is_integer(value.type) else None
        ends = [int(numbers[0]), int(numbers[-1])] if numbers else []
        if (indices := index_range(self.evaluator, op, env, value, ends)) is None:
            raise _stays_dynamic(op, value)
        index = self._checked_index(op, value, indices)
        if isinstance(op, quake.ExtractRefOp) and isinstance(
            qubits := self.known(operands[0]), Register
        ):
            return [Choice(index, qubits)]
        return self._split(op, env, value, Choice(index, indices, indices.start))

    def _checked_index(self, op: Operation, value: SSAValue, indices: range) -> SSAValue:
        """`value` as an i64, after code that stops the program unless it is among `indices`."""
        recorder, index = self.recorder, value
        if not indices:
            raise Fault(op, "the index is out of range, since there is nothing to index")
        if isinstance(value.type, IndexType):
            index = recorder.value(arith.IndexCastOp(value, i64), op)
        elif value.type != i64:
            index = recorder.value(cc.CastOp(value, i64, value.type != i1), op)
        if scalars.bit_width(value.type) > 64:
            extended = recorder.value(cc.CastOp(index, value.type, True), op)
            is_whole = recorder.value(arith.CmpiOp(extended, value, "eq"), op)
            recorder.fail_unless(is_whole, "index out of range", op)
        offset = index
        if indices.start:
            start = recorder.operand(indices.start, i64, op)
            offset = recorder.value(arith.SubiOp(index, start), op)
        is_inside = recorder.compare("ult", offset, len(indices), op)
        recorder.fail_unless(is_inside, "index out of range", op)
        numbers = self._ranges.values(index)
        if numbers is not None and not any(k in indices for k in numbers):
            raise Fault(op, "the index is out of range, whatever is measured")
        self._ranges.restrict(index, indices)
        return index

    def _split(self, op: Operation, env: Environment, old: Value, choice: Choice) -> list[Value]:
        """Run `op` once for each option of `choice`, with that option in place of `old`."""
        return self.control_flow.split(
            choice, lambda option: self._run_with(op, env, old, option), op.result_types, op
        )

    def _run_with(self, op: Operation, env: Environment, old: Value, new: Value) -> list[Value]:
        """Run `op` on a path on which `old` is known to be `new`."""
        keys = [id(operand) for operand in op.operands]
        saved = [env[key] for key in keys]
        changed = [_replaced(value, old, new) for value in saved]
        if all(a is b for a, b in zip(saved, changed)):
            raise Unjoinable
        env.update(zip(keys, changed))
        try:
            return self.evaluator.run_op(op, env)
        finally:
            env.update(zip(keys, saved))


def _allocates(op: Operation) -> bool:
    """Whether `op` allocates classical memory. The largest possible size then serves for all."""
    is_malloc = isinstance(op, func.CallOp) and symbol_name(op.callee) == "malloc"
    return is_malloc or isinstance(op, cc.AllocaOp)


def _copies_memory(op: Operation, size: SSAValue) -> bool:
    """Whether `op` calls a function of the library, and `size` can be a number of bytes."""
    is_size = scalars.is_integer(size.type) and size.type != i1
    return is_size and isinstance(op, func.CallOp) and is_library_function(symbol_name(op.callee))


def _replaced(value: Value, old: Value, new: Value) -> Value:
    """`value` with `new` for `old`, or `value` itself if `old` is not in it."""
    if value is old:
        return new
    if isinstance(value, list | Span):
        members = [_replaced(member, old, new) for member in value]
        if any(a is not b for a, b in zip(members, value)):
            return members if isinstance(value, list) else Span(*members)
    return value


def _stays_dynamic(op: Operation, value: Value) -> StaysDynamic:
    is_allocation = _allocates(op) or op.name.endswith("alloca")
    what = "the size of this allocation" if is_allocation else f"this '{op.name}'"
    message = f"{what} depends on a measurement or an unbound argument, and a circuit cannot"
    notes = []
    if isinstance(value, SSAValue) and isinstance(value.owner, Operation):
        notes.append(note_at(value.owner, "the value comes from here"))
    hint = "bind the arguments with --args, or use --to qir"
    return StaysDynamic(message, location_of(op), hint, notes)
