"""Starting qubits in a given state."""

from xdsl.ir import Attribute, SSAValue
from xdsl.irdl import IRDLOperation, irdl_op_definition, operand_def, result_def, traits_def
from xdsl.traits import MemoryAllocEffect, MemoryWriteEffect

from xquake.dialects.cc.types import PointerType
from xquake.dialects.quake.types import RefType, VeqType


@irdl_op_definition
class InitStateOp(IRDLOperation):
    """Gives fresh qubits the amplitudes at an address. The result names the same qubits."""

    name = "quake.init_state"
    target = operand_def(RefType | VeqType)
    state = operand_def(PointerType)
    result = result_def(VeqType)
    traits = traits_def(MemoryAllocEffect(), MemoryWriteEffect())
    assembly_format = "$target `,` $state `:` functional-type(operands, results) attr-dict"

    def __init__(self, target: SSAValue, state: SSAValue, type: Attribute) -> None:
        super().__init__(operands=[target, state], result_types=[type])
