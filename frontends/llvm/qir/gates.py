"""Raise the calls of gates, measurements, resets and barriers."""

from collections.abc import Sequence
from functools import partial

from xdsl.dialects.builtin import IntegerType, f64, i8, i64
from xdsl.ir import Attribute, SSAValue

from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import Instruction
from xquake.dialects import cc, quake
from xquake.dialects.builder.folding import Float
from xquake.dialects.builder.gates import Functors, as_angle, insert_gate
from xquake.dialects.builder.registers import register_of
from xquake.dialects.cc.layout import offset_of
from xquake.dialects.kernels import BARRIER_FUNCTION
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.qir.arrays import Arrays
from xquake.frontends.llvm.qir.qubits import Qubits
from xquake.frontends.llvm.types import POINTER
from xquake.ir import fast
from xquake.ir.locations import resolve
from xquake.lowering.qir.signatures import PAULI_LETTERS
from xquake.lowering.qir.signatures import Operation as Signature
from xquake.support.limits import exceeded, limits

_PAULI = IntegerType(2)
_MEMBER_TYPES: dict[str, Attribute] = {"d": f64, "q": i64, "p": _PAULI, "Q": POINTER, "P": POINTER}


class Gates:
    def __init__(self, qubits: Qubits, arrays: Arrays) -> None:
        self._qubits, self._arrays = qubits, arrays
        self._left = limits().gates
        self.has_measured = False

    def count(self, builder: RaisingBuilder, number: int = 1) -> None:
        self._left -= number
        if self._left < 0:
            raise exceeded("gates", "this program", resolve(builder.location))

    def call(self, signature: Signature, builder: RaisingBuilder, *arguments: Scalar) -> None:
        """Raise a function that `gate_operations` lists."""
        direct, _, packed = signature.parameters.rstrip("}").partition("{")
        values = [
            builder.widened(value, position) if letter == "d" else value
            for position, (letter, value) in enumerate(zip(direct, arguments))
        ]
        members = cc.StructType([_MEMBER_TYPES[letter] for letter in packed])
        for index, type in enumerate(members.members):
            values.append(builder.load(arguments[-1], type, offset_of(members, [index])))
        given: dict[str, list[Scalar]] = {letter: [] for letter in _MEMBER_TYPES}
        for letter, value in zip(direct + packed, values):
            given[letter].append(value)
        registers = [self._arrays.register(builder, array) for array in given["Q"]]
        qubits = [self._qubits.reference(builder, number) for number in given["q"]]
        if signature.action == "gate":
            self.apply(builder, signature.gate, given["d"], registers + qubits, signature.adjoint)
            return
        if signature.action == "rotate":
            type = _PAULI if packed else builder.argument_type(0)
            factor, word = -0.5, self._letter_word(builder, given["p"][0], type)
        else:
            factor, word = 1.0, self._word(builder, given["P"][0])
        angle = builder.real("mulf", given["d"][0], -factor if signature.adjoint else factor)
        self.exponentiate(builder, angle, registers + qubits, word)

    def apply(
        self,
        builder: RaisingBuilder,
        name: str,
        angles: Sequence[Float],
        qubits: Sequence[SSAValue],
        adjoint: bool = False,
    ) -> None:
        """Apply a base gate of the gate table. The qubits before its targets are controls."""
        size = GATES[name].num_targets or 0
        controls, targets = tuple(qubits[:-size]), qubits[-size:]
        step = Instruction(name, tuple(range(size)), (), tuple(map(as_angle, angles)))
        self.insert(builder, step, targets, Functors(controls, (False,) * len(controls), adjoint))

    def insert(
        self,
        builder: RaisingBuilder,
        step: Instruction,
        qubits: Sequence[SSAValue],
        under: Functors,
    ) -> None:
        self.count(builder, insert_gate(builder, step, qubits, under, builder.angle))

    def exponentiate(
        self, builder: RaisingBuilder, angle: Float, qubits: list[SSAValue], word: str | SSAValue
    ) -> None:
        """Apply exp(i angle word) to the last of `qubits`, under the control of the others."""
        cls, properties = quake.gate_layout("exp_pauli", len(qubits) - 1, 1, word=word)
        operands = [
            builder.operand(angle, f64),
            *qubits,
            *([] if isinstance(word, str) else [word]),
        ]
        builder.insert(fast.create(cls, operands, (), properties, builder.location))
        self.count(builder)

    def measure(self, builder: RaisingBuilder, qubit: SSAValue) -> SSAValue:
        self.count(builder)
        self.has_measured = True
        return builder.value(quake.DiscriminateOp(builder.value(quake.MzOp([qubit]))))

    def reset(self, builder: RaisingBuilder, number: Scalar) -> None:
        self.count(builder)
        builder.insert(quake.ResetOp(self._qubits.reference(builder, number)))

    def measure_paulis(self, builder: RaisingBuilder, paulis: Scalar, array: Scalar) -> SSAValue:
        """Measure a product of Paulis by a Hadamard test."""
        probe, register = builder.value(quake.AllocaOp()), self._arrays.register(builder, array)

        def control(index: SSAValue) -> None:
            pauli = builder.load(self._arrays.element(builder, paulis, index), _PAULI)
            qubits = [probe, builder.value(quake.ExtractRefOp(register, index))]
            for code, letter in enumerate(PAULI_LETTERS[1:].lower(), 1):
                is_it = builder.compare("eq", builder.convert(pauli, _PAULI, i64, False), code)
                builder.when(is_it, partial(self.apply, builder, letter, (), qubits))

        self.apply(builder, "h", (), [probe])
        builder.repeat(builder.operand(self._arrays.length(builder, array)), control)
        self.apply(builder, "h", (), [probe])
        bit = self.measure(builder, probe)
        builder.insert(quake.DeallocOp(probe))
        return bit

    def barrier(self, builder: RaisingBuilder, *numbers: Scalar) -> None:
        """A barrier that names no qubit is on all of them."""
        qubits = [self._qubits.reference(builder, number) for number in numbers]
        if qubits := qubits or self._qubits.live():
            builder.call_library(BARRIER_FUNCTION, [register_of(builder, qubits)])

    def _letter(self, builder: RaisingBuilder, pauli: Scalar, type: Attribute) -> Scalar:
        code, letter = builder.convert(pauli, type, i64, signed=False), ord(PAULI_LETTERS[0])
        for number, other in enumerate(PAULI_LETTERS[1:], 1):
            is_it = builder.compare_integers("==", builder.integer("andi", code, 3), number)
            letter = builder.choose(is_it, ord(other), letter, i8)
        return letter

    def _letter_word(
        self, builder: RaisingBuilder, pauli: Scalar, type: Attribute
    ) -> str | SSAValue:
        if isinstance(letter := self._letter(builder, pauli, type), int):
            return chr(letter)
        builder.store(letter, text := builder.allocate(1), i8)
        return string(builder, text, 1)

    def _word(self, builder: RaisingBuilder, paulis: Scalar) -> SSAValue:
        text = builder.allocate(length := self._arrays.length(builder, paulis))

        def spell(index: SSAValue) -> None:
            pauli = builder.load(self._arrays.address(builder, paulis, index), _PAULI)
            builder.store(self._letter(builder, pauli, _PAULI), builder.offset(text, index), i8)

        builder.repeat(builder.operand(length), spell)
        return string(builder, text, length)


def string(builder: RaisingBuilder, address: Scalar, length: Scalar) -> SSAValue:
    letters = builder.cast(address, cc.ArrayType(i8))
    return builder.value(cc.SequenceInitOp(letters, builder.operand(length), cc.CharspanType()))
