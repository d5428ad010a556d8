"""Convert between `qtx` ops and `Instruction`s on numbered qubits.

The symbols of an `Affine` angle are SSA values, the payload of a measurement is the SSA value of
its bit, and an origin is anything with an op's `location` and `attributes`.
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from xdsl.dialects import arith
from xdsl.dialects.builtin import DictionaryAttr, LocationAttr, f64, i1
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.algorithms.angles import Affine, Angle, symbol
from xquake.algorithms.gates import inverse
from xquake.algorithms.instruction import BARRIER, MEASURE, RESET, Instruction
from xquake.dialects import qtx
from xquake.dialects.builder import Builder, constant_of
from xquake.ir import fast
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError

GATE_NAMES: dict[type[Operation], str] = {cls: name for name, cls in qtx.GATE_OPS.items()}
_OTHER_NAMES: dict[type[Operation], str] = {
    qtx.MeasureOp: MEASURE,
    qtx.ResetOp: RESET,
    qtx.BarrierOp: BARRIER,
}
_OTHER_OPS = {name: cls for cls, name in _OTHER_NAMES.items()}
INSTRUCTION_OPS = frozenset(GATE_NAMES | _OTHER_NAMES)
"""The classes of the ops that an `Instruction` can stand for."""

_new_tuple = tuple.__new__


class Origin(NamedTuple):
    """The location and attributes for the op that an instruction becomes."""

    location: LocationAttr
    attributes: Mapping[str, Attribute] = MappingProxyType({})


def error_in(instruction: Instruction, message: str, hint: str | None = None) -> CompileError:
    """An error at the source of an instruction."""
    origin = instruction.origin
    return CompileError(message, None if origin is None else resolve(origin.location), hint)


def angle_of(value: SSAValue, depth: int = 8) -> Angle:
    """An f64 as an affine function of other values, so that `x` and `-x` are seen to cancel."""
    if (number := constant_of(value)) is not None:
        return number
    op = value.owner
    if depth and value.type == f64:
        if isinstance(op, arith.NegfOp):
            return -angle_of(op.operand, depth - 1)
        if isinstance(op, arith.AddfOp | arith.SubfOp | arith.MulfOp | arith.DivfOp):
            a, b = angle_of(op.lhs, depth - 1), angle_of(op.rhs, depth - 1)
            if isinstance(op, arith.AddfOp | arith.SubfOp):
                return a + b if isinstance(op, arith.AddfOp) else a - b
            if not isinstance(b, Affine) and b:
                return a * b if isinstance(op, arith.MulfOp) else a / b
            if not isinstance(a, Affine) and isinstance(op, arith.MulfOp):
                return b * a
    return symbol(value)


class InstructionReader:
    """Reads ops in order, and follows each wire from its first value to its last."""

    def __init__(self) -> None:
        self.qubit_of: dict[int, int] = {}
        """The qubit of each wire seen so far, by the wire's `id`, which is faster to hash."""
        self.first_wires: list[SSAValue] = []
        """For each qubit that `read` numbered by itself, the wire on which it came in."""

    def read(self, op: Operation) -> Instruction:
        """The instruction for one of `INSTRUCTION_OPS`. An unknown wire gets the next number."""
        qubit_of = self.qubit_of
        operands, results = fast.operands_of(op), op.results
        name = GATE_NAMES.get(type(op))
        if name is None:
            qubits = [self._qubit(wire) for wire in operands]
            for result, qubit in zip(reversed(results), reversed(qubits)):
                qubit_of[id(result)] = qubit
            bit = op.bit if isinstance(op, qtx.MeasureOp) else None
            return Instruction(_OTHER_NAMES[type(op)], tuple(qubits), payload=bit, origin=op)
        split, angles, negated, adjoint, word = op.properties["form"].data  # type: ignore[attr-defined]
        if angles and None in angles:
            rest = iter(operands)
            angles = tuple([angle_of(next(rest)) if a is None else a for a in angles])
            operands = tuple(rest)
        qubits = []
        for wire, result in zip(operands, results):
            found = qubit_of.get(id(wire))
            qubit_of[id(result)] = found = self._qubit(wire) if found is None else found
            qubits.append(found)
        both = tuple(qubits)
        fields = (name, both[split:], both[:split], angles, negated, word, op)
        instruction = _new_tuple(Instruction, fields)
        return inverse(instruction) if adjoint else instruction

    def qubits_among(self, values: Sequence[SSAValue]) -> list[int]:
        """The qubits of the wires among `values`."""
        return [self._qubit(value) for value in values if isinstance(value.type, qtx.WireType)]

    def name_wires(self, values: Sequence[SSAValue], qubits: Sequence[int]) -> None:
        """Record that the wires among `values` carry `qubits`."""
        wires = [value for value in values if isinstance(value.type, qtx.WireType)]
        self.qubit_of.update(zip(map(id, wires), qubits))

    def _qubit(self, wire: SSAValue) -> int:
        if id(wire) not in self.qubit_of:
            self.qubit_of[id(wire)] = len(self.first_wires)
            self.first_wires.append(wire)
        return self.qubit_of[id(wire)]


class InstructionWriter:
    """Builds ops in order, and keeps the current wire of each qubit."""

    def __init__(self, builder: Builder, wires: dict[int, SSAValue]) -> None:
        self.builder = builder
        self.wires = wires
        self.renamed: dict[SSAValue, SSAValue] = {}
        """The new value for each classical value of the view, such as the bit of a measurement."""
        self._layouts: dict[tuple[str, int], tuple[type[qtx.GateOp], dict[str, Attribute]]] = {}

    def write(self, instruction: Instruction) -> None:
        name, targets, controls, angles, negated, payload, origin = instruction
        builder, wires = self.builder, self.wires
        location = builder.location if origin is None else origin.location
        qubits = controls + targets
        operands = [*map(wires.__getitem__, qubits)]
        types: list[Attribute] = [qtx.wire] * len(qubits)
        cls: type[Operation]
        properties: dict[str, Attribute]
        if name in _OTHER_OPS:
            cls, properties = _OTHER_OPS[name], {}
            types = [i1, *types] if name == MEASURE else types
        elif angles or negated:
            constants: tuple[float | None, ...] = angles  # type: ignore[assignment]
            if Affine in map(type, angles):
                builder.location = location
                operands[:0] = [self._angle(a) for a in angles if isinstance(a, Affine)]
                constants = tuple(None if isinstance(a, Affine) else a for a in angles)
            form = _new_tuple(qtx.Form, (len(controls), constants, negated, False, payload))
            cls, properties = qtx.gate_layout(name, form)
        else:
            shape = name, len(controls)
            if shape not in self._layouts:
                self._layouts[shape] = qtx.gate_layout(name, qtx.Form(len(controls)))
            cls, properties = self._layouts[shape]
            properties = properties.copy()
        op = fast.create(cls, operands, types, properties, location)
        if builder.anchor is None:
            fast.append(builder.block, op)
        else:
            fast.insert_before(builder.anchor, op)
        if origin is not None and origin.attributes:
            op.attributes.update(origin.attributes)
            # A swap or a phase may take its origin from a delay beside it, but not its length.
            if name != BARRIER and isinstance(op.attributes.get("xquake.duration"), DictionaryAttr):
                del op.attributes["xquake.duration"]
        results = iter(op.results)
        if name == MEASURE:
            self.renamed[payload] = next(results)
        for qubit in qubits:
            wires[qubit] = next(results)

    def _angle(self, angle: Affine) -> SSAValue:
        terms = {self.renamed.get(s, s): w for s, w in angle.terms.items()}  # type: ignore[call-overload]
        return self.builder.angle(Affine(terms, angle.constant))


def replace_gate(
    op: Operation, wires: dict[int, SSAValue], old: Instruction, new: list[Instruction]
) -> None:
    """Put `new` in place of `op`, whose instruction is `old` and whose qubits come on `wires`."""
    writer = InstructionWriter(Builder.before(op), wires)
    for instruction in new:
        writer.write(instruction)
    fast.remove(op)
    for qubit, result in zip(old.qubits, op.results):
        result.replace_all_uses_with(wires[qubit])
