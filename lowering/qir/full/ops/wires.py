"""Lower wires and cables. A wire is the pointer of its qubit, so most of these ops cost nothing."""

from llvmlite import ir
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.dialects import quake
from xquake.dialects.kernels import symbol_name
from xquake.ir.traits import is_linear
from xquake.lowering.qir.full import heap
from xquake.lowering.qir.full.frame import Frame, lowers, refuse
from xquake.lowering.qir.full.ops.calls import call_symbol
from xquake.lowering.qir.full.ops.registers import set_qubit
from xquake.lowering.qir.full.types import I64


@lowers("quake.null_wire", "quake.borrow_wire", "qtx.alloc")
def _fresh_wire(frame: Frame, op: Operation) -> ir.Value:
    return frame.writer.runtime("qubit_allocate")


@lowers("quake.null_cable")
def _fresh_cable(frame: Frame, op: Operation) -> ir.Value:
    type = frame.result_type(op)
    return frame.writer.aggregate(type, [_fresh_wire(frame, op) for _ in range(len(type))])


def _qubits(frame: Frame, value: ir.Value) -> list[ir.Value]:
    return frame.writer.members(value) if isinstance(value.type, ir.ArrayType) else [value]


@lowers("quake.sink", "quake.return_wire", "qtx.release")
def _discard(frame: Frame, op: Operation) -> None:
    for qubit in _qubits(frame, frame.operands(op)[0]):
        frame.writer.runtime("qubit_release", qubit)


@lowers("quake.split_cable")
def _split(frame: Frame, op: quake.SplitCableOp) -> list[ir.Value]:
    return _qubits(frame, frame.values[op.cable])


@lowers("quake.detach_wire")
def _detach(frame: Frame, op: quake.DetachWireOp) -> list[ir.Value]:
    qubits = _qubits(frame, frame.values[op.cable])
    qubit = qubits.pop(op.index.value.data)
    return [qubit, frame.writer.aggregate(frame.types.lower(op.rest.type), qubits)]


@lowers("quake.attach_wire")
def _attach(frame: Frame, op: quake.AttachWireOp) -> ir.Value:
    qubits = _qubits(frame, frame.values[op.cable])
    qubits.insert(op.index.value.data, frame.values[op.wire])
    return frame.writer.aggregate(frame.result_type(op), qubits)


@lowers("quake.call_by_ref")
def _call_by_ref(frame: Frame, op: quake.CallByRefOp) -> list[ir.Value]:
    writer, callee = frame.writer, frame.program.symbols.get(symbol_name(op.callee))
    if not isinstance(callee, FuncOp):
        raise refuse(op)
    arguments, arrays = frame.send_bare(op.operands), []
    wires = [value for value, type in zip(arguments, op.operand_types) if is_linear(type)]
    for index, (given, wanted) in enumerate(zip(op.operand_types, callee.function_type.inputs)):
        if is_linear(given) and isinstance(wanted, quake.StruqType):
            raise refuse(op)
        if is_linear(given) and isinstance(wanted, quake.VeqType):
            qubits = _qubits(frame, arguments[index])
            arguments[index] = heap.new_array(writer, I64(len(qubits)))
            arrays.append(arguments[index])
            for place, qubit in enumerate(qubits):
                set_qubit(writer, arguments[index], I64(place), qubit)
    results = call_symbol(frame, op.callee, arguments)
    for array in arrays:
        heap.free_array(writer, array)
    return results + wires
