"""The dialect `stabilizer`, whose ops work on the qubits of `quake`."""

from collections.abc import Sequence
from itertools import pairwise

from xdsl.dialects.builtin import StringAttr, f64, i1
from xdsl.ir import Dialect, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    irdl_op_definition,
    operand_def,
    prop_def,
    result_def,
    var_operand_def,
)
from xdsl.utils.exceptions import VerifyException

from xquake.algorithms.angles import Angle
from xquake.dialects import quake
from xquake.dialects.interfaces import GateBuilder, GateInterface

_TO_Z = {"X": "h", "Y": "sx"}


def _verify_word(word: StringAttr, qubits: Sequence[SSAValue]) -> None:
    if not qubits or len(word.data) != len(qubits) or not set(word.data) <= set("XYZ"):
        raise VerifyException(f"'{word.data}' must have an X, Y or Z for each qubit")


@irdl_op_definition
class MeasureOp(IRDLOperation):
    """Measures a product of Paulis, a letter for each qubit. The result is true for -1."""

    name = "stabilizer.measure"
    word = prop_def(StringAttr)
    qubits = var_operand_def(quake.ref)
    result = result_def(i1)
    assembly_format = "$word $qubits attr-dict"

    def verify_(self) -> None:
        _verify_word(self.word, self.qubits)


@irdl_op_definition
class RotateOp(IRDLOperation, GateInterface):
    """Applies exp(-iθP/2) for a product of Paulis P. The angle may be known only at run time."""

    name = "stabilizer.rotate"
    word = prop_def(StringAttr)
    angle = operand_def(f64)
    qubits = var_operand_def(quake.ref)
    assembly_format = "$word `(` $angle `)` $qubits attr-dict"

    def verify_(self) -> None:
        _verify_word(self.word, self.qubits)

    def decompose(self, builder: GateBuilder, angle: Angle, *qubits: SSAValue) -> None:
        """Turn each Pauli into Z, gather the parity on the last qubit, and rotate that."""
        to_z = [(_TO_Z[p], qubit) for p, qubit in zip(self.word.data, qubits) if p != "Z"]
        gates = [*to_z, *(("cx", *pair) for pair in pairwise(qubits))]
        for gate in gates:
            builder.gate(*gate)
        builder.gate("rz", angle, qubits[-1])
        for gate in reversed(gates):
            builder.gate(*gate, adjoint=True)


@irdl_op_definition
class ISwapOp(IRDLOperation, GateInterface):
    """Swaps two qubits, with a phase of i if they differ."""

    name = "stabilizer.iswap"
    first = operand_def(quake.ref)
    second = operand_def(quake.ref)
    assembly_format = "$first `,` $second attr-dict"

    def matrix(self) -> list[list[complex]]:
        return [[1, 0, 0, 0], [0, 0, 1j, 0], [0, 1j, 0, 0], [0, 0, 0, 1]]


Stabilizer = Dialect("stabilizer", [MeasureOp, RotateOp, ISwapOp])
