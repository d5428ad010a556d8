"""Define the wire type, and the ops on wires that are not gates."""

from collections.abc import Sequence
from typing import Self

from xdsl.dialects.builtin import I64, IntegerAttr, i1, i64
from xdsl.ir import SSAValue
from xdsl.irdl import (
    IRDLOperation,
    irdl_attr_definition,
    operand_def,
    opt_prop_def,
    result_def,
    traits_def,
    var_operand_def,
    var_result_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer

from xquake.dialects.quake.types import RefType
from xquake.ir.assembly import parse_attributes, parse_operands, print_operands
from xquake.ir.definition import op_definition
from xquake.ir.effects import ActsOnQubits, AllocatesQubits, ReleasesQubits
from xquake.ir.traits import LinearType, require


@irdl_attr_definition
class WireType(LinearType):
    """The state of one qubit at one moment. It is used exactly once on every path."""

    name = "qtx.wire"


wire = WireType()


@op_definition
class AllocOp(IRDLOperation):
    """Allocates a qubit in |0>. A static kernel numbers it, with a physical number once mapped."""

    name = "qtx.alloc"
    qubit = opt_prop_def(IntegerAttr[I64])
    result = result_def(WireType)
    traits = traits_def(AllocatesQubits())
    assembly_format = "(`[` $qubit^ `]`)? attr-dict"

    def __init__(self, qubit: int | None = None) -> None:
        number = None if qubit is None else IntegerAttr(qubit, i64)
        super().__init__(properties={"qubit": number}, result_types=[wire])

    def verify_(self) -> None:
        require(self.qubit is None or self.qubit.value.data >= 0, "qubits count from 0")


@op_definition
class ReleaseOp(IRDLOperation):
    """Discards a qubit, in whatever state."""

    name = "qtx.release"
    wire = operand_def(WireType)
    traits = traits_def(ReleasesQubits())
    assembly_format = "$wire attr-dict"

    def __init__(self, wire: SSAValue) -> None:
        super().__init__(operands=[wire])


@op_definition
class UnwrapOp(IRDLOperation):
    """Takes the wire of a referenced qubit. No reference may reach the qubit until `qtx.wrap`."""

    name = "qtx.unwrap"
    reference = operand_def(RefType)
    result = result_def(WireType)
    traits = traits_def(ActsOnQubits())
    assembly_format = "$reference attr-dict"

    def __init__(self, reference: SSAValue) -> None:
        super().__init__(operands=[reference], result_types=[wire])


@op_definition
class WrapOp(IRDLOperation):
    """Puts a wire back behind the reference that it came from."""

    name = "qtx.wrap"
    wire = operand_def(WireType)
    reference = operand_def(RefType)
    traits = traits_def(ActsOnQubits())
    assembly_format = "$wire `to` $reference attr-dict"

    def __init__(self, wire: SSAValue, reference: SSAValue) -> None:
        super().__init__(operands=[wire, reference])


@op_definition
class MeasureOp(IRDLOperation):
    """Measures in the Z basis, and returns the bit and the qubit in that state."""

    name = "qtx.mz"
    wire = operand_def(WireType)
    bit = result_def(i1)
    result = result_def(WireType)
    traits = traits_def(ActsOnQubits())
    assembly_format = "$wire attr-dict"

    def __init__(self, qubit: SSAValue) -> None:
        super().__init__(operands=[qubit], result_types=[i1, wire])


@op_definition
class ResetOp(IRDLOperation):
    """Puts a qubit in |0>."""

    name = "qtx.reset"
    wire = operand_def(WireType)
    result = result_def(WireType)
    traits = traits_def(ActsOnQubits())
    assembly_format = "$wire attr-dict"

    def __init__(self, qubit: SSAValue) -> None:
        super().__init__(operands=[qubit], result_types=[wire])


@op_definition
class BarrierOp(IRDLOperation):
    """Does nothing, but no gate on its wires is moved or merged across it."""

    name = "qtx.barrier"
    wires = var_operand_def(WireType)
    outputs = var_result_def(WireType)
    traits = traits_def(ActsOnQubits())

    def __init__(self, wires: Sequence[SSAValue]) -> None:
        super().__init__(operands=[wires], result_types=[[wire] * len(wires)])

    def verify_(self) -> None:
        require(len(self.outputs) == len(self.wires), "there must be one result for each wire")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        wires = [parser.resolve_operand(operand, wire) for operand in parse_operands(parser)]
        return parse_attributes(parser, cls(wires))

    def print(self, printer: Printer) -> None:
        print_operands(printer, self.wires, " ", "")
        printer.print_op_attributes(self.attributes)
