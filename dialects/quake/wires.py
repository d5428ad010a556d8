"""CUDA-Q's own value semantics: wires, cables of them, and control values."""

from xdsl.dialects.builtin import (
    I32,
    I64,
    ArrayAttr,
    FlatSymbolRefAttrConstr,
    IntegerAttr,
)
from xdsl.ir import SSAValue
from xdsl.irdl import (
    IRDLOperation,
    ParsePropInAttrDict,
    irdl_op_definition,
    operand_def,
    opt_prop_def,
    prop_def,
    result_def,
    var_operand_def,
    var_result_def,
)

from xquake.dialects.quake.types import CableType, ControlType, RefType, WireType, ref, wire
from xquake.dialects.traits import LinearType

_SIGNATURE = "`:` functional-type(operands, results) attr-dict"


@irdl_op_definition
class UnwrapOp(IRDLOperation):
    """The state of a referenced qubit, as a wire."""

    name = "quake.unwrap"
    reference = operand_def(RefType)
    result = result_def(WireType)
    assembly_format = f"$reference {_SIGNATURE}"

    def __init__(self, reference: SSAValue) -> None:
        super().__init__(operands=[reference], result_types=[wire])


@irdl_op_definition
class WrapOp(IRDLOperation):
    """Puts a wire back behind a reference."""

    name = "quake.wrap"
    wire = operand_def(WireType)
    reference = operand_def(RefType)
    assembly_format = "$wire `to` $reference `:` type(operands) attr-dict"

    def __init__(self, wire: SSAValue, reference: SSAValue) -> None:
        super().__init__(operands=[wire, reference])


@irdl_op_definition
class WrapNewOp(IRDLOperation):
    """Puts a wire behind a new reference, which no scope releases."""

    name = "quake.wrap_new"
    wire = operand_def(WireType)
    result = result_def(RefType)
    assembly_format = f"$wire {_SIGNATURE}"

    def __init__(self, wire: SSAValue) -> None:
        super().__init__(operands=[wire], result_types=[ref])


@irdl_op_definition
class NullWireOp(IRDLOperation):
    """A fresh qubit in |0>."""

    name = "quake.null_wire"
    result = result_def(WireType)
    assembly_format = "attr-dict"

    def __init__(self) -> None:
        super().__init__(result_types=[wire])


@irdl_op_definition
class SinkOp(IRDLOperation):
    """Discards a wire or cable."""

    name = "quake.sink"
    target = operand_def(LinearType)
    assembly_format = "$target `:` type($target) attr-dict"


@irdl_op_definition
class BorrowWireOp(IRDLOperation):
    """A numbered qubit of a wire set."""

    name = "quake.borrow_wire"
    set_name = prop_def(FlatSymbolRefAttrConstr)
    identity = prop_def(IntegerAttr[I32])
    result = result_def(WireType)
    assembly_format = "$set_name `[` $identity `]` `:` type($result) attr-dict"


@irdl_op_definition
class ReturnWireOp(IRDLOperation):
    """Gives a borrowed wire back."""

    name = "quake.return_wire"
    target = operand_def(WireType)
    assembly_format = "$target `:` type($target) attr-dict"


@irdl_op_definition
class ToControlOp(IRDLOperation):
    """A wire as a control value."""

    name = "quake.to_ctrl"
    wire = operand_def(WireType)
    result = result_def(ControlType)
    assembly_format = f"$wire {_SIGNATURE}"


@irdl_op_definition
class FromControlOp(IRDLOperation):
    """A control value as a wire again."""

    name = "quake.from_ctrl"
    control = operand_def(ControlType)
    result = result_def(WireType)
    assembly_format = f"$control {_SIGNATURE}"


@irdl_op_definition
class NullCableOp(IRDLOperation):
    """Fresh qubits in |0>."""

    name = "quake.null_cable"
    result = result_def(CableType)
    assembly_format = "type($result) attr-dict"


@irdl_op_definition
class BundleCableOp(IRDLOperation):
    """A cable of wires."""

    name = "quake.bundle_cable"
    wires = var_operand_def(WireType)
    result = result_def(CableType)
    assembly_format = f"$wires {_SIGNATURE}"


@irdl_op_definition
class SplitCableOp(IRDLOperation):
    """The wires of a cable."""

    name = "quake.split_cable"
    cable = operand_def(CableType)
    wires = var_result_def(WireType)
    assembly_format = f"$cable {_SIGNATURE}"


@irdl_op_definition
class DetachWireOp(IRDLOperation):
    """One wire of a cable, and a cable of the others."""

    name = "quake.detach_wire"
    cable = operand_def(CableType)
    index = prop_def(IntegerAttr[I64])
    wire = result_def(WireType)
    rest = result_def(CableType)
    assembly_format = f"$cable `[` $index `]` {_SIGNATURE}"


@irdl_op_definition
class AttachWireOp(IRDLOperation):
    """A cable with one more wire, at an index."""

    name = "quake.attach_wire"
    wire = operand_def(WireType)
    cable = operand_def(CableType)
    index = prop_def(IntegerAttr[I64])
    result = result_def(CableType)
    assembly_format = f"$wire `,` $cable `[` $index `]` {_SIGNATURE}"


@irdl_op_definition
class CallByRefOp(IRDLOperation):
    """Calls a kernel that takes references with wires, which come back after its results."""

    name = "quake.call_by_ref"
    callee = prop_def(FlatSymbolRefAttrConstr)
    arguments = var_operand_def()
    arg_attrs = opt_prop_def(ArrayAttr)
    res_attrs = opt_prop_def(ArrayAttr)
    outputs = var_result_def()
    irdl_options = (ParsePropInAttrDict(),)
    assembly_format = f"$callee `(` $arguments `)` {_SIGNATURE}"
