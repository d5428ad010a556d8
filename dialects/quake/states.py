"""Define the ops that start qubits in a given state, and those on the states of a simulator."""

from xdsl.dialects.builtin import (
    AnyFloat,
    ComplexType,
    FlatSymbolRefAttrConstr,
    SignlessIntegerConstraint,
)
from xdsl.ir import Attribute, SSAValue
from xdsl.irdl import IRDLOperation, operand_def, prop_def, result_def, traits_def
from xdsl.traits import MemoryFreeEffect, MemoryReadEffect, NoMemoryEffect

from xquake.dialects.cc.types import ArrayType, PointerType, pointee
from xquake.dialects.quake.types import RefType, StateType, VeqType
from xquake.ir.assembly import SIGNATURE
from xquake.ir.definition import op_definition
from xquake.ir.effects import ActsOnQubits, AllocatesResult
from xquake.ir.traits import any_of, refuse

_STATE = PointerType(StateType())


@op_definition
class InitStateOp(IRDLOperation):
    """Gives fresh qubits the amplitudes at an address. The result names the same qubits."""

    name = "quake.init_state"
    target = operand_def(any_of(RefType | VeqType))
    state = operand_def(PointerType)
    result = result_def(VeqType)
    traits = traits_def(MemoryReadEffect(), ActsOnQubits())
    assembly_format = "$target `,` $state `:` functional-type(operands, results) attr-dict"

    def __init__(self, target: SSAValue, state: SSAValue, type: Attribute) -> None:
        super().__init__(operands=[target, state], result_types=[type])

    def verify_(self) -> None:
        source = pointee(self.state.type)
        element = source.element_type if isinstance(source, ArrayType) else source
        if not (isinstance(element, AnyFloat | ComplexType) or isinstance(source, StateType)):
            refuse(f"the address must hold amplitudes or a !quake.state, not {source}")
        size = source.size if isinstance(source, ArrayType) else None
        if size is not None and size.bit_count() != 1:
            refuse(f"the number of amplitudes must be a power of 2, not {size}")


@op_definition
class CreateStateOp(IRDLOperation):
    """Creates a simulator's state from the address and the number of its amplitudes."""

    name = "quake.create_state"
    amplitudes = operand_def(PointerType)
    length = operand_def(SignlessIntegerConstraint)
    result = result_def(_STATE)
    traits = traits_def(MemoryReadEffect(), AllocatesResult())
    assembly_format = f"$amplitudes `,` $length {SIGNATURE}"


@op_definition
class DeleteStateOp(IRDLOperation):
    """Frees a state that `quake.create_state` made."""

    name = "quake.delete_state"
    state = operand_def(_STATE)
    traits = traits_def(MemoryFreeEffect())
    assembly_format = "$state `:` type($state) attr-dict"


@op_definition
class GetNumberOfQubitsOp(IRDLOperation):
    """Returns the number of qubits of a state."""

    name = "quake.get_number_of_qubits"
    state = operand_def(_STATE)
    result = result_def(SignlessIntegerConstraint)
    traits = traits_def(NoMemoryEffect())
    assembly_format = f"$state {SIGNATURE}"


@op_definition
class MaterializeStateOp(IRDLOperation):
    """Creates a state from two functions: one counts its qubits, and one prepares them."""

    name = "quake.materialize_state"
    count_function = prop_def(FlatSymbolRefAttrConstr, prop_name="numQubitsFunc")
    prepare_function = prop_def(FlatSymbolRefAttrConstr, prop_name="initFunc")
    result = result_def(_STATE)
    traits = traits_def(AllocatesResult())
    assembly_format = "$numQubitsFunc `,` $initFunc `:` type($result) attr-dict"
