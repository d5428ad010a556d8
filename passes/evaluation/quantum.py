"""Evaluating the ops on qubits: each becomes `Instruction`s on numbered qubits, for a subclass."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp, i1
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.algorithms.angles import Angle
from xquake.algorithms.gates import GATES, inverse
from xquake.algorithms.instruction import BARRIER, MEASURE, RESET, Instruction
from xquake.dialects import cc, qtx, quake
from xquake.dialects.fast import operands_of
from xquake.dialects.kernels import (
    BARRIER_FUNCTION,
    EXPLICIT_OUTPUT,
    OUTPUT,
    OUTPUT_NAMES,
    short_name,
    symbol_name,
)
from xquake.dialects.locations import error_at, location_of, note_at
from xquake.dialects.scalars import is_real
from xquake.dialects.syntax import SEGMENTS, integers
from xquake.dialects.traits import is_linear, is_quantum
from xquake.passes.evaluation.control import define, handles, values_in
from xquake.passes.evaluation.library import LibraryEvaluator
from xquake.passes.evaluation.values import (
    POISON,
    Environment,
    Function,
    Qubit,
    Value,
    default_of,
    fault,
)
from xquake.support.diagnostics import count
from xquake.support.limits import exceeded

_new_tuple = tuple.__new__


class QuantumEvaluator(LibraryEvaluator):
    def __init__(self, module: ModuleOp) -> None:
        super().__init__(module)
        self.collects: str | None = None
        """What makes the output, if the kernel returns none: MEASURE, or OUTPUT for its logs."""
        self.collected: list[Value] = []
        self._stated_output: qtx.Output | None = None
        self._segments: dict[int, tuple[int, ...]] = {}
        self._borrowed: dict[tuple[str, int], Qubit] = {}

    # What a subclass decides

    def new_qubits(self, number: int, op: Operation) -> tuple[Qubit, ...]:
        raise NotImplementedError

    def release(self, qubit: Qubit, op: Operation) -> None:
        del qubit.number
        qubit.release = op

    def emit(self, instruction: Instruction) -> None:
        """Take a gate, a reset or a barrier."""
        raise NotImplementedError

    def measure(self, qubit: int, op: Operation) -> Value:
        raise NotImplementedError

    def angle(self, value: Value) -> Angle:
        return float(self.number(value))

    # The whole kernel

    def output_of_kernel(self, function: func.FuncOp, arguments: list[Value]) -> qtx.Output:
        """Evaluate an entry point. Each scalar of its output is a value and its type."""
        types = function.function_type.outputs.data
        classical = [k for k, type in enumerate(types) if not is_quantum(type)]
        if not classical:
            self.collects = OUTPUT if EXPLICIT_OUTPUT in function.attributes else MEASURE
        results = self.evaluate(function, arguments)
        if self._stated_output is not None:
            return self._stated_output
        if not classical:
            return qtx.Output("list", tuple([qtx.Output(value=(b, i1)) for b in self.collected]))
        trees = [self._tree(results[k], types[k], function) for k in classical]
        tree = trees[0] if len(trees) == 1 else qtx.Output("tuple", tuple(trees))
        names = [name.data for name in getattr(function.attributes.get(OUTPUT_NAMES), "data", ())]
        if tree.kind == "tuple" and len(names) == len(tree.members):
            return tree._replace(
                members=tuple(m._replace(name=n) for m, n in zip(tree.members, names))
            )
        return tree._replace(name=names[0]) if len(names) == 1 else tree

    def _tree(self, value: Value, type: Attribute, function: func.FuncOp) -> qtx.Output:
        if is_real(type):
            return qtx.Output(value=(value, type))
        if isinstance(type, cc.MeasureHandleType | quake.MeasureType):
            return qtx.Output(value=(value, i1))
        if not isinstance(type, cc.SequenceType | cc.ArrayType | cc.StructType):
            raise error_at(
                function, f"'{short_name(function)}' returns {type}, which no output holds"
            )
        members = self.members_of_output(value, type, function)
        types = (
            type.members if isinstance(type, cc.StructType) else [type.element_type] * len(members)
        )
        trees = tuple([self._tree(member, t, function) for member, t in zip(members, types)])
        return qtx.Output("tuple" if isinstance(type, cc.StructType) else "list", trees)

    def members_of_output(self, value: Value, type: Attribute, op: Operation) -> list[Value]:
        if isinstance(type, cc.SequenceType):
            return self.elements_of(value, type.element_type, op)
        return list(default_of(type) if value is POISON else self.known(value))

    def qubits_of_type(self, type: Attribute, op: Operation, size: int | None = None) -> Value:
        """New qubits for a value of a quantum type."""
        if isinstance(type, quake.StruqType):
            return [self.qubits_of_type(member, op) for member in type.members]
        if not isinstance(type, quake.VeqType | quake.CableType):
            return self.new_qubits(1, op)[0]
        size = type.size if size is None else size
        assert size is not None
        if size < 0:
            raise fault(op, f"a register cannot have {size} qubits")
        if size > self.limits.qubits:
            raise exceeded("qubits", f"a register of {size:,} qubits", location_of(op))
        return self.new_qubits(size, op)

    # Allocation

    def flatten(self, values: Iterable[Value], op: Operation) -> list[Qubit]:
        qubits: list[Qubit] = []
        for value in values:
            found: Any = value if type(value) is Qubit else self.known(value)
            if found is POISON:
                raise fault(op, "the qubit has no value here")
            if type(found) is list:
                qubits += self.flatten(found, op)
            else:
                qubits += found if type(found) is tuple else [found]
        return qubits

    def numbers(self, values: Iterable[Value], op: Operation) -> tuple[int, ...]:
        """The numbers of the qubits in some values, which must all be alive."""
        qubits = self.flatten(values, op)
        for qubit in qubits:
            if qubit.release is not None:
                error = fault(op, "a qubit is used after its release")
                error.notes.append(note_at(qubit.release, "it is released here"))
                raise error
        return tuple([qubit.number for qubit in qubits])

    def free(self, allocated: Any, op: Operation) -> None:
        if type(allocated) is not list:
            return super().free(allocated, op)
        for qubit in allocated:
            if qubit.release is None:
                self.release(qubit, op)

    @handles("quake.alloca", "quake.null_wire", "quake.null_cable", "qtx.alloc")
    def _allocate(self, op: Operation, env: Environment) -> None:
        size = self.number(env[id(op.operands[0])]) if op.operands else None
        value = env[id(op.results[0])] = self.qubits_of_type(op.results[0].type, op, size)
        if type(op) is quake.AllocaOp:
            self.live.append(self.flatten([value], op))

    @handles("quake.dealloc", "quake.sink", "qtx.release")
    def _release(self, op: Operation, env: Environment) -> None:
        values = values_in(env, operands_of(op))
        self.numbers(values, op)
        self.free(self.flatten(values, op), op)

    @handles("quake.borrow_wire")
    def _borrow(self, op: quake.BorrowWireOp, env: Environment) -> None:
        key = symbol_name(op.set_name), op.identity.value.data
        if key not in self._borrowed:
            self._borrowed[key] = self.new_qubits(1, op)[0]
        env[id(op.result)] = self._borrowed[key]

    # References

    def _register(self, value: Value, op: Operation) -> tuple[Qubit, ...]:
        return value if type(value) is tuple else tuple(self.flatten([value], op))

    def _index(self, index: int | SSAValue, env: Environment) -> Any:
        return index if isinstance(index, int) else self.number(env[id(index)])

    @handles("quake.extract_ref")
    def _extract_ref(self, op: Any, env: Environment) -> None:
        register, *dynamic = values_in(env, operands_of(op))
        register = self._register(register, op)
        index = self.number(dynamic[0]) if dynamic else op.properties["rawIndex"].value.data
        if not 0 <= index < len(register):
            size = count(len(register), "qubit")
            raise fault(op, f"index {index} is out of range for a register of {size}")
        (result,) = op.results
        env[id(result)] = register[index]

    @handles("quake.subveq")
    def _subveq(self, op: quake.SubveqOp, env: Environment) -> None:
        register = self._register(env[id(op.register)], op)
        lower, upper = self._index(op.lower, env), self._index(op.upper, env)
        if not 0 <= lower <= upper + 1 <= len(register):
            size = count(len(register), "qubit")
            raise fault(op, f"the slice from {lower} to {upper} is out of range for {size}")
        env[id(op.result)] = register[lower : upper + 1]

    @handles("quake.concat", "quake.bundle_cable")
    def _concat(self, op: Operation, env: Environment) -> None:
        register = tuple(self.flatten(values_in(env, operands_of(op)), op))
        self.steps += len(register) // 16
        define(env, op.results, [register])

    @handles("quake.veq_size")
    def _veq_size(self, op: Operation, env: Environment) -> None:
        (register,) = values_in(env, operands_of(op))
        define(env, op.results, [0 if register is POISON else len(self._register(register, op))])

    @handles("quake.make_struq")
    def _make_struq(self, op: Operation, env: Environment) -> None:
        define(env, op.results, [values_in(env, operands_of(op))])

    @handles("quake.get_member")
    def _get_member(self, op: quake.GetMemberOp, env: Environment) -> None:
        struq = self.known(env[id(op.struq)])
        env[id(op.result)] = struq if struq is POISON else struq[op.index.value.data]

    @handles(
        *("quake.relax_size", "quake.unwrap", "quake.wrap_new", "quake.to_ctrl"),
        *("quake.from_ctrl", "quake.return_wire", "qtx.unwrap"),
    )
    def _same_qubits(self, op: Operation, env: Environment) -> None:
        define(env, op.results, values_in(env, operands_of(op)))

    @handles("quake.wrap", "qtx.wrap")
    def _wrap(self, op: Operation, env: Environment) -> None:
        wire, reference = values_in(env, operands_of(op))
        if wire is not reference and self.known(wire) is not self.known(reference):
            raise error_at(op, "the wire is wrapped to another reference than the one it came from")

    @handles("quake.split_cable", "quake.detach_wire", "quake.attach_wire")
    def _rewire(self, op: Any, env: Environment) -> None:
        wires = self._register(env[id(op.cable)], op)
        if isinstance(op, quake.SplitCableOp):
            return define(env, op.results, wires)
        k = op.index.value.data
        if isinstance(op, quake.DetachWireOp):
            return define(env, op.results, [wires[k], wires[:k] + wires[k + 1 :]])
        define(env, op.results, [(*wires[:k], env[id(op.wire)], *wires[k:])])

    @handles("quake.call_by_ref")
    def _call_by_ref(self, op: quake.CallByRefOp, env: Environment) -> None:
        results = self.call(op, Function(symbol_name(op.callee)), values_in(env, op.arguments))
        define(env, op.results, results + self.wires_among(op.arguments, env))

    @staticmethod
    def wires_among(operands: Sequence[SSAValue], env: Environment) -> list[Value]:
        return [env[id(operand)] for operand in operands if is_linear(operand.type)]

    # Gates

    @handles(*(cls.name for cls in quake.GATE_OPS.values()))
    def _quake_gate(self, op: Any, env: Environment) -> None:
        properties = op.properties
        sizes = self._segments.get(id(properties[SEGMENTS]))
        if sizes is None:
            sizes = self._segments[id(properties[SEGMENTS])] = integers(properties[SEGMENTS])
        values = [env[id(operand)] for operand in operands_of(op)]
        num_angles, num_controls = sizes[0], sizes[1]
        if len(properties) == 1 and len(sizes) == 3 and not op.results:
            # Nearly every gate is on distinct single qubits, at angles that are known.
            try:
                qubits = tuple([value.number for value in values[num_angles:]])
                plain = len(qubits) == 1 or len(set(qubits)) == len(qubits)
                angles = tuple(values[:num_angles])
                if plain and (not angles or math.isfinite(math.fsum(angles))):
                    targets, controls = qubits[num_controls:], qubits[:num_controls]
                    self.gates += 1
                    fields = (op.GATE.name, targets, controls, angles, (), None, op)
                    return self.emit(_new_tuple(Instruction, fields))
            except (AttributeError, TypeError, ArithmeticError, ValueError):
                pass
        word = None
        if isinstance(op, quake.ExpPauliOp):
            word = op.literal.data if op.literal else self.text_of(values.pop(), op)
        split = num_angles + num_controls
        operands = values[:num_angles], values[num_angles:split], values[split:]
        self._gate(op, op.GATE.name, operands, op.negated, op.is_adj is not None, word)
        define(env, op.results, self.wires_among(operands_of(op), env))

    @handles(*(cls.name for cls in qtx.GATE_OPS.values()))
    def _qtx_gate(self, op: qtx.GateOp, env: Environment) -> None:
        form, wires = op.form.data, values_in(env, op.wires)
        angles = [env[id(a)] if isinstance(a, SSAValue) else a for a in op.angles]
        operands = angles, wires[: form.num_controls], wires[form.num_controls :]
        self._gate(op, op.GATE.name, operands, form.negated, form.adjoint, form.word)
        define(env, op.results, wires)

    def controls_of(
        self, values: Sequence[Value], negated: Sequence[bool], op: Operation
    ) -> tuple[tuple[int, ...], tuple[bool, ...]]:
        """Each qubit among some controls, and its flag."""
        groups = [self.numbers([value], op) for value in values]
        flags = tuple(flag for flag, group in zip(negated, groups) for _ in group)
        return tuple(q for group in groups for q in group), flags if any(flags) else ()

    def _gate(
        self,
        op: Operation,
        name: str,
        operands: tuple[list[Value], list[Value], list[Value]],
        negated: Sequence[bool],
        adjoint: bool,
        word: str | None,
    ) -> None:
        gate = GATES[name]
        angles = tuple([self.angle(value) for value in operands[0]])
        controls, flags = self.controls_of(operands[1], negated, op)
        targets = self.numbers(operands[2], op)
        if len(angles) != gate.num_angles:
            raise error_at(op, f"{name} takes {count(gate.num_angles, 'angle')}")
        for angle in angles:
            if isinstance(angle, float) and not math.isfinite(angle):
                raise fault(op, f"the angle of {name} is {angle}, not a finite number")
        if word is not None:
            _check_word(word, len(targets), op)
        elif gate.num_targets not in (1, len(targets)):
            raise fault(op, f"{name} needs {gate.num_targets} qubits, not {len(targets)}")
        if len({*controls, *targets}) < len(controls) + len(targets):
            raise fault(op, f"{name} gets the same qubit twice; its qubits must be distinct")
        groups = [(target,) for target in targets] if gate.num_targets == 1 else [targets]
        self.gates += len(groups)
        self.check_limits(op)
        for group in groups:
            instruction = Instruction(name, group, controls, angles, flags, word, op)
            self.emit(inverse(instruction) if adjoint else instruction)

    # Measurements

    @handles("quake.mx", "quake.my", "quake.mz", "qtx.mz")
    def _measure(self, op: Operation, env: Environment) -> None:
        bits = []
        for qubit in self.numbers(values_in(env, operands_of(op)), op):
            for name in quake.BASIS_CHANGES[op.name[-1]]:
                self.emit(Instruction(name, (qubit,), origin=op))
            bits.append(self.measure(qubit, op))
        self.gates += len(bits)
        self.changes += 1
        self.check_limits(op)
        if self.collects == MEASURE:
            self.collected += bits
        type = op.results[0].type
        several = isinstance(type, cc.SequenceType)
        outcome = self.span_of(bits, type.element_type, op) if several else bits[0]  # type: ignore[attr-defined]
        define(env, op.results, [outcome, *self.wires_among(operands_of(op), env)])

    @handles("quake.discriminate")
    def _discriminate(self, op: quake.DiscriminateOp, env: Environment) -> None:
        value, source, target = env[id(op.outcome)], op.outcome.type, op.result.type
        if isinstance(source, cc.SequenceType) and isinstance(target, cc.SequenceType):
            bits = self.elements_of(value, source.element_type, op)
            numbers = [self.widened(bit, target.element_type, op) for bit in bits]
            env[id(op.result)] = self.span_of(numbers, target.element_type, op)
        else:
            env[id(op.result)] = self.widened(value, target, op)

    @handles("quake.reset", "qtx.reset")
    def _reset(self, op: Operation, env: Environment) -> None:
        values = values_in(env, operands_of(op))
        for qubit in self.numbers(values, op):
            self.gates += 1
            self.emit(Instruction(RESET, (qubit,), origin=op))
        define(env, op.results, values)

    @handles("qtx.barrier")
    def _barrier(self, op: Operation, env: Environment) -> None:
        wires = values_in(env, operands_of(op))
        self.call_declared(op, BARRIER_FUNCTION, wires)
        define(env, op.results, wires)

    def call_declared(self, op: Operation, name: str, arguments: list[Value]) -> list[Value]:
        if name != BARRIER_FUNCTION:
            return super().call_declared(op, name, arguments)
        if qubits := tuple(dict.fromkeys(self.numbers(arguments, op))):
            self.gates += 1 + len(qubits) // 16
            self.emit(Instruction(BARRIER, qubits, origin=op))
        return []

    # Output

    @handles("quake.log_output")
    def _log(self, op: quake.LogOutputOp, env: Environment) -> None:
        if self.collects == OUTPUT and OUTPUT in op.attributes:
            bits = []
            for operand in op.values:
                type, value = operand.type, env[id(operand)]
                several = isinstance(type, cc.SequenceType | cc.ArrayType)
                bits += self.members_of_output(value, type, op) if several else [value]
            self.collected += bits
        define(env, op.results, self.wires_among(op.values, env))

    @handles("qtx.output")
    def _output(self, op: qtx.OutputOp, env: Environment) -> None:
        self._stated_output = op.tree.map(lambda value: (env[id(value)], value.type))


def _check_word(word: str, size: int, op: Operation) -> None:
    if not set(word) <= set("IXYZ"):
        raise fault(op, f"the Pauli word '{word}' may hold only I, X, Y and Z")
    if len(word) != size or not size:
        sizes = f"{count(len(word), 'letter')} for {count(size, 'qubit')}"
        raise fault(op, f"the Pauli word '{word}' has {sizes}")
