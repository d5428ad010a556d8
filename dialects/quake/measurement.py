"""Define the ops that measure and reset qubits, and the op that logs values."""

from collections.abc import Sequence

from xdsl.dialects.builtin import IntegerType, StringAttr, UnitAttr, i1
from xdsl.ir import Attribute, Operation, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    ParsePropInAttrDict,
    operand_def,
    opt_prop_def,
    result_def,
    traits_def,
    var_operand_def,
    var_result_def,
)
from xdsl.traits import MemoryReadEffect

from xquake.dialects.cc.types import MeasureHandleType, SequenceType, measure_handle
from xquake.dialects.quake.gates import TargetType, verify_wire_results
from xquake.dialects.quake.types import MeasureType, QuakeLinearType, VeqType, WireType
from xquake.ir.definition import op_definition
from xquake.ir.effects import ActsOnQubits, AllocatesResult, WritesOutput
from xquake.ir.traits import any_of, require, require_types


def _is_outcome(type: Attribute, several: bool) -> bool:
    if isinstance(type, SequenceType) != several:
        return False
    element = type.element_type if isinstance(type, SequenceType) else type
    return isinstance(element, MeasureType | MeasureHandleType)


def _are_several(targets: Sequence[SSAValue]) -> bool:
    return len(targets) > 1 or any(isinstance(target.type, VeqType) for target in targets)


class _AllocatesList(AllocatesResult):
    @classmethod
    def allocates(cls, op: Operation) -> bool:
        return isinstance(op.results[0].type, SequenceType)


class MeasureOp(IRDLOperation):
    """Measures qubits in order, and leaves each in |0> or |1>. Several give a list of outcomes."""

    targets = var_operand_def(any_of(TargetType))
    register_name = opt_prop_def(StringAttr, prop_name="registerName")
    outcome = result_def()
    wires = var_result_def(WireType)
    traits = traits_def(ActsOnQubits(), _AllocatesList())
    assembly_format = (
        "$targets (`name` $registerName^)? `:` functional-type(operands, results) attr-dict"
    )

    def __init__(self, targets: Sequence[SSAValue], name: str | None = None) -> None:
        type = SequenceType(measure_handle) if _are_several(targets) else measure_handle
        super().__init__(
            operands=[targets],
            result_types=[type, ()],
            properties={"registerName": StringAttr(name) if name else None},
        )

    @property
    def basis(self) -> str:
        """One of "x", "y" and "z"."""
        return self.name[-1]

    def verify_(self) -> None:
        require(self.targets, "there must be at least one qubit")
        several = _are_several(self.targets)
        expected = "a !cc.sequence of outcomes" if several else "one outcome"
        message = f"the result must be {expected} (!cc.measure_handle or !quake.measure)"
        require(_is_outcome(self.outcome.type, several), message)
        require(self.register_name is None or self.register_name.data, "the name is empty")
        verify_wire_results(self, len(self.wires))


@op_definition
class MxOp(MeasureOp):
    """Applies h, then measures in the Z basis."""

    name = "quake.mx"


@op_definition
class MyOp(MeasureOp):
    """Applies the adjoint of s and then h, then measures in the Z basis."""

    name = "quake.my"


@op_definition
class MzOp(MeasureOp):
    """Measures in the Z basis."""

    name = "quake.mz"


BASIS_CHANGES = {"x": ("h",), "y": ("sdg", "h"), "z": ()}
"""The gates that come before a measurement in the Z basis, for each `MeasureOp.basis`."""


@op_definition
class DiscriminateOp(IRDLOperation):
    """Reads an outcome as an integer, or a list of outcomes as a new list of integers."""

    name = "quake.discriminate"
    outcome = operand_def()
    result = result_def()
    traits = traits_def(MemoryReadEffect(), _AllocatesList())
    assembly_format = "$outcome `:` functional-type(operands, results) attr-dict"

    def __init__(self, outcome: SSAValue) -> None:
        type = SequenceType(i1) if isinstance(outcome.type, SequenceType) else i1
        super().__init__(operands=[outcome], result_types=[type])

    def verify_(self) -> None:
        type = self.result.type
        several = isinstance(type, SequenceType)
        element = type.element_type if isinstance(type, SequenceType) else type
        proper = _is_outcome(self.outcome.type, several) and isinstance(element, IntegerType)
        require(proper, "an outcome gives an integer, and a list of outcomes a list of integers")


@op_definition
class ResetOp(IRDLOperation):
    """Puts a qubit, or each qubit of a register, in |0>."""

    name = "quake.reset"
    target = operand_def(any_of(TargetType))
    wires = var_result_def(WireType)
    traits = traits_def(ActsOnQubits())
    assembly_format = "$target `:` functional-type(operands, results) attr-dict"

    def __init__(self, target: SSAValue) -> None:
        super().__init__(operands=[target], result_types=[()])

    def verify_(self) -> None:
        if self.wires:
            verify_wire_results(self, len(self.wires))


@op_definition
class LogOutputOp(IRDLOperation):
    """Marks values as observed. With `xquake.output`, it adds their bits to the kernel's output."""

    name = "quake.log_output"
    values = var_operand_def()
    compiler_generated = opt_prop_def(UnitAttr, prop_name="compilerGenerated")
    wires = var_result_def(any_of(QuakeLinearType))
    traits = traits_def(MemoryReadEffect(), WritesOutput())
    irdl_options = (ParsePropInAttrDict(),)
    assembly_format = "$values `:` functional-type(operands, results) attr-dict"

    def __init__(self, values: Sequence[SSAValue]) -> None:
        super().__init__(operands=[values], result_types=[()])

    def verify_(self) -> None:
        linear = [type for type in self.operand_types if isinstance(type, QuakeLinearType)]
        require_types(self.result_types, linear, "result", "its wires and cables call for")
