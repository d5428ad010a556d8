"""Evaluating gates, measurements and output. A subclass gets `Instruction`s on numbered qubits."""

import math
from collections.abc import Sequence
from operator import attrgetter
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
)
from xquake.dialects.locations import error_at
from xquake.dialects.scalars import is_real
from xquake.dialects.syntax import SEGMENTS, integers
from xquake.dialects.traits import is_quantum
from xquake.passes.evaluation.control import define, handles, values_in
from xquake.passes.evaluation.references import ReferenceEvaluator
from xquake.passes.evaluation.values import (
    POISON,
    Environment,
    Value,
    default_of,
    fault,
)
from xquake.support.diagnostics import count

_new_tuple = tuple.__new__
_number = attrgetter("number")


class QuantumEvaluator(ReferenceEvaluator):
    def __init__(self, module: ModuleOp) -> None:
        super().__init__(module)
        self.collects: str | None = None
        """What makes the output, if the kernel returns none: MEASURE, or OUTPUT for its logs."""
        self.collected: list[Value] = []
        self._stated_output: qtx.Output | None = None
        self._segments: dict[int, tuple[int, ...]] = {}

    # What a subclass decides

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

    # Gates

    @handles(*(cls.name for cls in quake.GATE_OPS.values()))
    def _quake_gate(self, op: Any, env: Environment) -> None:
        properties = op.properties
        sizes = self._segments.get(id(properties[SEGMENTS]))
        if sizes is None:
            sizes = self._segments[id(properties[SEGMENTS])] = integers(properties[SEGMENTS])
        values = [*map(env.__getitem__, map(id, operands_of(op)))]
        num_angles, num_controls = sizes[0], sizes[1]
        if len(properties) == 1 and len(sizes) == 3 and not op.results:
            # Nearly every gate is on distinct single qubits, at angles that are known.
            try:
                angles = tuple(values[:num_angles]) if num_angles else ()
                qubits = tuple(map(_number, values[num_angles:] if num_angles else values))
                plain = len(qubits) == 1 or len(set(qubits)) == len(qubits)
                plain = plain and (not angles or math.isfinite(math.fsum(angles)))
            except (AttributeError, TypeError, ArithmeticError, ValueError):
                plain = False
            if plain:
                targets, controls = qubits[num_controls:], qubits[:num_controls]
                self.gates += 1
                fields = (op.GATE.name, targets, controls, angles, (), None, op)
                return self.emit(_new_tuple(Instruction, fields))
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
