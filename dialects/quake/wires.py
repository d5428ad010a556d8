"""Define the ops of CUDA-Q's own value semantics: wires, cables of wires, and control values."""

from typing import Self

from xdsl.dialects.builtin import I32, I64, FlatSymbolRefAttrConstr, IntegerAttr, StringAttr, i32
from xdsl.ir import Attribute, Operation, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    operand_def,
    opt_prop_def,
    prop_def,
    result_def,
    traits_def,
    var_operand_def,
    var_result_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import SymbolOpInterface

from xquake.dialects.quake.types import (
    CableType,
    ControlType,
    QuakeLinearType,
    RefType,
    WireType,
    num_qubits,
    ref,
    wire,
)
from xquake.ir.assembly import SIGNATURE, parse_stripped_type
from xquake.ir.calls import DirectCallOp, function_type_of
from xquake.ir.definition import op_definition
from xquake.ir.effects import ActsOnQubits, AllocatesQubits, ReleasesQubits
from xquake.ir.traits import ReferenceType, any_of, refuse, require, require_types
from xquake.support.diagnostics import count

_ValueType = WireType | CableType | ControlType


def _require_size(cable: SSAValue, size: int) -> None:
    if (actual := num_qubits(cable.type)) != size:
        refuse(f"the cable must have {count(size, 'wire')}, not {actual}")


def _require_index(index: IntegerAttr[I64], cable: SSAValue) -> int:
    """Gives the size of the cable."""
    position, size = index.value.data, num_qubits(cable.type) or 0
    if not 0 <= position < size:
        refuse(f"index {position} is out of range for a cable of {count(size, 'wire')}")
    return size


@op_definition
class UnwrapOp(IRDLOperation):
    """Takes the state of a referenced qubit as a wire."""

    name = "quake.unwrap"
    reference = operand_def(RefType)
    result = result_def(WireType)
    traits = traits_def(ActsOnQubits())
    assembly_format = f"$reference {SIGNATURE}"

    def __init__(self, reference: SSAValue) -> None:
        super().__init__(operands=[reference], result_types=[wire])


@op_definition
class WrapOp(IRDLOperation):
    """Puts a wire back behind a reference."""

    name = "quake.wrap"
    wire = operand_def(WireType)
    reference = operand_def(RefType)
    traits = traits_def(ActsOnQubits())
    assembly_format = "$wire `to` $reference `:` type(operands) attr-dict"

    def __init__(self, wire: SSAValue, reference: SSAValue) -> None:
        super().__init__(operands=[wire, reference])


@op_definition
class WrapNewOp(IRDLOperation):
    """Puts a wire behind a new reference, which no scope releases."""

    name = "quake.wrap_new"
    wire = operand_def(WireType)
    result = result_def(RefType)
    traits = traits_def(ActsOnQubits())
    assembly_format = f"$wire {SIGNATURE}"

    def __init__(self, wire: SSAValue) -> None:
        super().__init__(operands=[wire], result_types=[ref])


@op_definition
class NullWireOp(IRDLOperation):
    """Allocates a qubit in |0>."""

    name = "quake.null_wire"
    result = result_def(WireType)
    traits = traits_def(AllocatesQubits())
    assembly_format = "attr-dict"

    def __init__(self) -> None:
        super().__init__(result_types=[wire])


@op_definition
class SinkOp(IRDLOperation):
    """Discards a wire or cable."""

    name = "quake.sink"
    target = operand_def(any_of(QuakeLinearType))
    traits = traits_def(ReleasesQubits())
    assembly_format = "$target `:` type($target) attr-dict"


@op_definition
class WireSetOp(IRDLOperation):
    """Declares the numbered qubits of a device, and optionally a matrix of their couplings."""

    name = "quake.wire_set"
    sym_name = prop_def(StringAttr)
    cardinality = prop_def(IntegerAttr[I32])
    adjacency = opt_prop_def()
    traits = traits_def(SymbolOpInterface())

    def verify_(self) -> None:
        is_matrix = self.adjacency is None or self.adjacency.name in ("dense", "sparse")
        require(is_matrix, "the adjacency must be dense<...> or sparse<...>")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        properties: dict[str, Attribute] = {"sym_name": parser.parse_symbol_name()}
        with parser.in_square_brackets():
            properties["cardinality"] = IntegerAttr(parser.parse_integer(allow_boolean=False), i32)
        if parser.parse_optional_keyword("adjacency"):
            properties["adjacency"] = parser.parse_attribute()
        attributes = parser.parse_optional_attr_dict_with_keyword(properties)
        return cls.create(properties=properties, attributes=attributes.data if attributes else {})

    def print(self, printer: Printer) -> None:
        printer.print_string(" ")
        printer.print_symbol_name(self.sym_name)
        printer.print_string(f"[{self.cardinality.value.data}]")
        if self.adjacency is not None:
            printer.print_string(f" adjacency {self.adjacency}")
        printer.print_op_attributes(self.attributes, print_keyword=True)


@op_definition
class BorrowWireOp(IRDLOperation):
    """Borrows a numbered qubit from a wire set."""

    name = "quake.borrow_wire"
    set_name = prop_def(FlatSymbolRefAttrConstr)
    identity = prop_def(IntegerAttr[I32])
    result = result_def(WireType)
    traits = traits_def(AllocatesQubits())
    assembly_format = "$set_name `[` $identity `]` `:` type($result) attr-dict"

    def verify_symbol(self, symbol: Operation | None) -> None:
        if not isinstance(symbol, WireSetOp):
            refuse(f"the wire set {self.set_name} is not defined")
        index, size = self.identity.value.data, symbol.cardinality.value.data
        if not 0 <= index < size:
            refuse(f"index {index} is out of range for a set of {count(size, 'wire')}")


@op_definition
class ReturnWireOp(IRDLOperation):
    """Gives a borrowed wire back."""

    name = "quake.return_wire"
    target = operand_def(WireType)
    traits = traits_def(ReleasesQubits())
    assembly_format = "$target `:` type($target) attr-dict"


@op_definition
class ToControlOp(IRDLOperation):
    """Converts a wire into a control value."""

    name = "quake.to_ctrl"
    wire = operand_def(WireType)
    result = result_def(ControlType)
    traits = traits_def(ActsOnQubits())
    assembly_format = f"$wire {SIGNATURE}"


@op_definition
class FromControlOp(IRDLOperation):
    """Converts a control value back into a wire."""

    name = "quake.from_ctrl"
    control = operand_def(ControlType)
    result = result_def(WireType)
    traits = traits_def(ActsOnQubits())
    assembly_format = f"$control {SIGNATURE}"


@op_definition
class NullCableOp(IRDLOperation):
    """Allocates a cable of qubits in |0>."""

    name = "quake.null_cable"
    result = result_def(CableType)
    traits = traits_def(AllocatesQubits())

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        type = parse_stripped_type(parser, CableType)
        return cls.create(result_types=[type], attributes=parser.parse_optional_attr_dict())

    def print(self, printer: Printer) -> None:
        printer.print_string(f" {self.result.type}")
        printer.print_op_attributes(self.attributes)


@op_definition
class BundleCableOp(IRDLOperation):
    """Bundles wires into a cable."""

    name = "quake.bundle_cable"
    wires = var_operand_def(WireType)
    result = result_def(CableType)
    traits = traits_def(ActsOnQubits())
    assembly_format = f"$wires {SIGNATURE}"

    def verify_(self) -> None:
        _require_size(self.result, len(self.wires))


@op_definition
class SplitCableOp(IRDLOperation):
    """Splits a cable into its wires."""

    name = "quake.split_cable"
    cable = operand_def(CableType)
    wires = var_result_def(WireType)
    traits = traits_def(ActsOnQubits())
    assembly_format = f"$cable {SIGNATURE}"

    def verify_(self) -> None:
        _require_size(self.cable, len(self.wires))


@op_definition
class DetachWireOp(IRDLOperation):
    """Takes one wire out of a cable, and also returns a cable of the others."""

    name = "quake.detach_wire"
    cable = operand_def(CableType)
    index = prop_def(IntegerAttr[I64])
    wire = result_def(WireType)
    rest = result_def(CableType)
    traits = traits_def(ActsOnQubits())
    assembly_format = f"$cable `[` $index `]` {SIGNATURE}"

    def verify_(self) -> None:
        _require_size(self.rest, _require_index(self.index, self.cable) - 1)


@op_definition
class AttachWireOp(IRDLOperation):
    """Inserts a wire into a cable, at an index."""

    name = "quake.attach_wire"
    wire = operand_def(WireType)
    cable = operand_def(CableType)
    index = prop_def(IntegerAttr[I64])
    result = result_def(CableType)
    traits = traits_def(ActsOnQubits())
    assembly_format = f"$wire `,` $cable `[` $index `]` {SIGNATURE}"

    def verify_(self) -> None:
        _require_size(self.result, (num_qubits(self.cable.type) or 0) + 1)
        _require_index(self.index, self.result)


@op_definition
class CallByRefOp(DirectCallOp):
    """Passes wires to a kernel that takes references. The wires come back after its results."""

    name = "quake.call_by_ref"

    def verify_(self) -> None:
        references = any(isinstance(type, ReferenceType) for type in self.operand_types)
        require(not references, "qubits are passed as wires or cables, not as references")

    def verify_symbol(self, symbol: Operation | None) -> None:
        signature = function_type_of(symbol, self.callee)
        inputs, outputs = signature.inputs.data, signature.outputs.data
        if any(isinstance(type, _ValueType) for type in (*inputs, *outputs)):
            refuse(f"{self.callee} must take and give references, not wires")
        passed, threaded = list(self.operand_types), []
        for index, (actual, formal) in enumerate(zip(passed, inputs)):
            if isinstance(actual, _ValueType):
                threaded.append(actual)
                fits = num_qubits(formal) in (None, num_qubits(actual))
                passed[index] = formal if isinstance(formal, ReferenceType) and fits else actual
        require_types(passed, inputs, "argument", "the callee takes")
        expected = [*outputs, *threaded]
        results = self.result_types[: len(expected)]
        require_types(results, expected, "result", "the callee and the wires give")
