"""Lower gates, measurements and resets. An op on wires returns its qubits as its results."""

from collections.abc import Sequence

from llvmlite import ir
from xdsl.ir import Operation, SSAValue

from xquake.analysis.instruction_sets import native_call
from xquake.dialects import cc, qtx, quake
from xquake.dialects.cc.layout import size_of
from xquake.ir import fast
from xquake.lowering.qir.full import heap
from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.ops.registers import element_address, gather, parts_of, starts_of
from xquake.lowering.qir.full.types import DOUBLE, I1, I64, VOID, Unsupported, number_in

MEASURE = "__quantum__qis__mz__body"


def _call(frame: Frame, name: str, arguments: Sequence[ir.Value]) -> None:
    """Call `__quantum__qis__<name>`."""
    callee = frame.in_function.get(name)
    if callee is None:
        parameters = [argument.type for argument in arguments]
        callee = frame.unit.declare(f"__quantum__qis__{name}", VOID, parameters)
        frame.in_function[name] = callee
    frame.writer.call(callee, arguments)


@lowers(*(cls.name for cls in (*quake.GATE_OPS.values(), *qtx.GATE_OPS.values())))
def _gate(frame: Frame, op: quake.GateOp | qtx.GateOp) -> list[ir.Value] | None:
    values, gate = frame.values, op.GATE
    native = native_call(op, frame.unit.options.qis)
    if isinstance(op, qtx.GateOp):
        angles = [values[a] if isinstance(a, SSAValue) else DOUBLE(a) for a in op.angles]
        qubits = [*op.wires]
    else:
        qubits = [*fast.operands_of(op)]
        angles = [frame.writer.fpext(values[qubits.pop(0)], DOUBLE) for _ in range(gate.num_angles)]
    name, takes_array = native or ("", False)
    if takes_array:
        _call_with_array(frame, name, angles, qubits, len(qubits) - (gate.num_targets or 0))
    elif name:
        _call(frame, name, angles + [values[qubit] for qubit in qubits])
    elif gate.name != "phase" or len(qubits) > 1:
        raise Unsupported(f"'{op.name}' is not in the instruction set", "run expand-gates first")
    if not op.results:
        return None
    return [values[qubit] for qubit in qubits if qubit.type in (quake.wire, qtx.wire)]


def _call_with_array(
    frame: Frame, name: str, angles: list[ir.Value], qubits: list[SSAValue], num_controls: int
) -> None:
    writer, controls = frame.writer, qubits[:num_controls]
    targets = [frame.values[qubit] for qubit in qubits[num_controls:]]
    if len(controls) == 1 and isinstance(controls[0].type, quake.VeqType):
        return _call(frame, name, [*angles, frame.values[controls[0]], *targets])
    parts = [*parts_of(frame, controls)]
    starts = starts_of(writer, parts)
    size = number_in(starts[-1])
    array = heap.new_array(writer, starts[-1]) if size is None else _shared_array(frame, size)
    if all(length is None for _, length in parts):
        for index, (qubit, _) in enumerate(parts):
            writer.store(qubit, _shared_element(frame, len(parts), index))
    else:
        gather(writer, array, parts, starts)
    _call(frame, name, [*angles, array, *targets])
    if size is None:
        heap.free_array(writer, array)


def _shared_array(frame: Frame, size: int) -> ir.Value:
    """All gates of a function that have `size` controls fill the same array."""
    if (key := ("controls", size)) not in frame.in_function:
        array = frame.in_function[key] = heap.new_array(frame.prologue, I64(size))
        frame.at_exit(lambda: heap.free_array(frame.writer, array))
    return frame.in_function[key]


def _shared_element(frame: Frame, size: int, index: int) -> ir.Value:
    if (key := ("control", size, index)) not in frame.in_function:
        frame.in_function[key] = element_address(
            frame.prologue, _shared_array(frame, size), I64(index)
        )
    return frame.in_function[key]


def _single_qubit(frame: Frame, op: Operation) -> ir.Value:
    qubit, *others = fast.operands_of(op)
    if others or isinstance(qubit.type, quake.VeqType) or op.name in ("quake.mx", "quake.my"):
        raise Unsupported(f"'{op.name}' is not expanded", "run expand-measurements first")
    return frame.values[qubit]


@lowers("quake.mx", "quake.my", "quake.mz", "qtx.mz")
def _measure(frame: Frame, op: Operation) -> list[ir.Value]:
    """The one result, number 0, is read at once, so an outcome is a plain number."""
    qubit, result = _single_qubit(frame, op), frame.types.result(None)
    _call(frame, "mz__body", [qubit, result])
    is_read = op.results[0].first_use is not None
    bit = frame.writer.runtime("read_result", result) if is_read else I1(0)
    return [frame.writer.zext(bit, frame.result_type(op)) if is_read else bit, qubit]


@lowers("quake.reset", "qtx.reset")
def _reset(frame: Frame, op: Operation) -> list[ir.Value]:
    qubit = _single_qubit(frame, op)
    _call(frame, "reset__body", [qubit])
    return [qubit]


@lowers("quake.discriminate")
def _discriminate(frame: Frame, op: quake.DiscriminateOp) -> ir.Value:
    writer, outcome, type = frame.writer, frame.values[op.outcome], op.result.type
    if not isinstance(type, cc.SequenceType):
        return writer.resize(outcome, frame.result_type(op), signed=False)
    (source, length), stride = writer.members(outcome), size_of(type.element_type)
    target, element = frame.memory(op, length, stride), frame.types.lower(type.element_type)

    def convert(index: ir.Value) -> None:
        bit = writer.read(I64, writer.offset(source, index, size_of(cc.measure_handle)))
        number = writer.resize(bit, element, signed=False)
        writer.write(number, writer.offset(target, index, stride))

    writer.repeat(length, convert)
    return writer.span(target, length)
