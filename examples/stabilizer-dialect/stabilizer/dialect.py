"""The dialect `stabilizer`, whose one op works on the qubits of `quake`."""

from xdsl.dialects.builtin import StringAttr, i1
from xdsl.ir import Dialect
from xdsl.irdl import IRDLOperation, irdl_op_definition, prop_def, result_def, var_operand_def
from xdsl.utils.exceptions import VerifyException

from xquake.dialects import quake


@irdl_op_definition
class MeasureOp(IRDLOperation):
    """Measures a product of Paulis, a letter for each qubit. The result is true for -1."""

    name = "stabilizer.measure"
    word = prop_def(StringAttr)
    qubits = var_operand_def(quake.ref)
    result = result_def(i1)
    assembly_format = "$word $qubits attr-dict"

    def verify_(self) -> None:
        word = self.word.data
        if len(word) != len(self.qubits) or not set(word) <= set("XYZ"):
            raise VerifyException(f"'{word}' must have an X, Y or Z for each qubit")


Stabilizer = Dialect("stabilizer", [MeasureOp])
