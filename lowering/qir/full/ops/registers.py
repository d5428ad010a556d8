"""Lower the ops that allocate, release and index qubits. A register is a runtime array."""

from collections.abc import Iterator, Sequence

from llvmlite import ir
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import quake
from xquake.ir import fast
from xquake.ir.effects import Effect
from xquake.lowering.qir.full.bounds import slice_fits
from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.types import I64, VOID, number_in
from xquake.lowering.qir.full.writer import Writer
from xquake.support.limits import limits

Part = tuple[ir.Value, ir.Value | None]
"""A qubit with None, or an array with its size."""


def element_address(writer: Writer, array: ir.Value, index: ir.Value) -> ir.Value:
    address = writer.runtime("array_get_element_ptr_1d", array, index)
    return writer.cast_pointer(address, writer.types.pointer_to(writer.types.qubit))


def _qubit_at(writer: Writer, array: ir.Value, index: ir.Value) -> ir.Value:
    """A register is filled before its first use and never changes, so equal loads can merge."""
    return writer.load(
        writer.types.qubit, element_address(writer, array, index), effect=Effect.NONE
    )


def set_qubit(writer: Writer, array: ir.Value, index: ir.Value, qubit: ir.Value) -> None:
    writer.store(qubit, element_address(writer, array, index))


def _copy_qubits(
    writer: Writer,
    target: ir.Value,
    at: ir.Value,
    source: ir.Value,
    start: ir.Value,
    size: ir.Value,
) -> None:
    def copy(index: ir.Value) -> None:
        qubit = _qubit_at(writer, source, writer.add(start, index))
        set_qubit(writer, target, writer.add(at, index), qubit)

    writer.repeat(size, copy)


def _size(frame: Frame, array: ir.Value, type: Attribute) -> ir.Value:
    if (size := quake.num_qubits(type)) is not None:
        return I64(size)
    return frame.writer.runtime("array_get_size_1d", array)


def _size_of(frame: Frame, register: SSAValue) -> ir.Value:
    return frame.sizes.get(register) or _size(frame, frame.values[register], register.type)


def parts_of(frame: Frame, references: Sequence[SSAValue]) -> Iterator[Part]:
    for reference in references:
        value, type = frame.values[reference], reference.type
        if isinstance(type, quake.StruqType):
            for member, kind in zip(frame.writer.members(value), type.members):
                is_register = isinstance(kind, quake.VeqType)
                yield member, _size(frame, member, kind) if is_register else None
        else:
            yield value, _size_of(frame, reference) if isinstance(type, quake.VeqType) else None


def starts_of(writer: Writer, parts: Sequence[Part]) -> list[ir.Value]:
    """Return the index at which each part starts in their concatenation, then the total size."""
    starts = [I64(0)]
    for _, size in parts:
        start, step = starts[-1], size or I64(1)
        known = number_in(start), number_in(step)
        starts.append(writer.add(start, step) if None in known else I64(sum(filter(None, known))))
    return starts


def gather(writer: Writer, array: ir.Value, parts: Sequence[Part], starts: list[ir.Value]) -> None:
    for (value, size), start in zip(parts, starts):
        if size is None:
            set_qubit(writer, array, start, value)
        else:
            writer.helper("copy_qubits", VOID, _copy_qubits, array, start, value, I64(0), size)


def _allocate(writer: Writer, type: Attribute, size: ir.Value | None = None) -> ir.Value:
    if isinstance(type, quake.StruqType):
        members = [_allocate(writer, member) for member in type.members]
        return writer.aggregate(writer.types.lower(type), members)
    if not isinstance(type, quake.VeqType):
        return writer.runtime("qubit_allocate")
    size = size or I64(type.size)
    if not 0 <= (number_in(size) or -1) <= limits().qubits:
        proper = writer.icmp_unsigned("<=", size, I64(limits().qubits))
        message = f"cannot allocate {{}} qubits: a register has from 0 to {limits().qubits}"
        writer.require(proper, message, size)
    return writer.runtime("qubit_allocate_array", size)


@lowers("quake.alloca")
def _alloca(frame: Frame, op: quake.AllocaOp) -> ir.Value:
    if op.size is not None:
        frame.sizes[op.result] = frame.index(op.size)
    return _allocate(frame.writer, op.result.type, frame.sizes.get(op.result))


def _release(writer: Writer, value: ir.Value, type: Attribute) -> None:
    if isinstance(type, quake.StruqType):
        for member, kind in zip(writer.members(value), type.members):
            _release(writer, member, kind)
    else:
        is_array = isinstance(type, quake.VeqType)
        writer.runtime("qubit_release_array" if is_array else "qubit_release", value)


@lowers("quake.dealloc")
def _dealloc(frame: Frame, op: quake.DeallocOp) -> None:
    _release(frame.writer, frame.values[op.reference], op.reference.type)


@lowers("quake.extract_ref")
def _extract_ref(frame: Frame, op: quake.ExtractRefOp) -> ir.Value:
    register, *dynamic = fast.operands_of(op)
    key = (register, dynamic[0] if dynamic else op.raw_index.value.data)
    if key not in frame.in_block:
        writer, index, size = frame.writer, frame.index(key[1]), _size_of(frame, register)
        known = number_in(index)
        if known is None or not 0 <= known < (number_in(size) or 0):
            message = "index {} is out of range for a register of size {}"
            writer.require(writer.icmp_unsigned("<", index, size), message, index, size)
        frame.in_block[key] = _qubit_at(writer, frame.values[register], index)
    return frame.in_block[key]


@lowers("quake.subveq")
def _subveq(frame: Frame, op: quake.SubveqOp) -> ir.Value:
    writer, lower, upper = frame.writer, frame.index(op.lower), frame.index(op.upper)
    size, available = writer.add(writer.sub(upper, lower), I64(1)), _size_of(frame, op.register)
    message = "the slice from {} to {} is out of range for a register of size {}"
    writer.require(slice_fits(writer, lower, size, available), message, lower, upper, available)
    if (declared := op.result.type.size) is not None and op.operands[1:]:
        message = f"the slice from {{}} to {{}} must have the size {declared}"
        writer.require(writer.icmp_signed("==", size, I64(declared)), message, lower, upper)
    frame.sizes[op.result] = size if declared is None else I64(declared)
    array = frame.array(op, size)
    source = frame.values[op.register]
    writer.helper("copy_qubits", VOID, _copy_qubits, array, I64(0), source, lower, size)
    return array


@lowers("quake.concat")
def _concat(frame: Frame, op: quake.ConcatOp) -> ir.Value:
    parts = [*parts_of(frame, op.parts)]
    starts = starts_of(frame.writer, parts)
    frame.sizes[op.result] = starts[-1]
    array = frame.array(op, starts[-1])
    gather(frame.writer, array, parts, starts)
    return array


@lowers("quake.relax_size")
def _relax_size(frame: Frame, op: quake.RelaxSizeOp) -> ir.Value:
    if op.register in frame.sizes or op.register.type != quake.veq:
        frame.sizes[op.result] = _size_of(frame, op.register)
    return frame.values[op.register]


@lowers("quake.veq_size")
def _veq_size(frame: Frame, op: quake.VeqSizeOp) -> ir.Value:
    return frame.writer.resize(_size_of(frame, op.register), frame.result_type(op))
