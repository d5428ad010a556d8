"""Allocate, read and write typed values in the evaluator's memory."""

from collections.abc import Sequence

from xdsl.dialects.builtin import (
    ArrayAttr,
    ComplexType,
    DenseArrayBase,
    DenseIntOrFPElementsAttr,
    StringAttr,
    i1,
    i8,
)
from xdsl.ir import Attribute, Operation

from xquake.analysis.evaluation.evaluator import Evaluator
from xquake.analysis.evaluation.memory import Cell, Memory, Torn
from xquake.analysis.evaluation.values import POISON, Fault, Pointer, Span, Value, default_of
from xquake.dialects import cc, scalars
from xquake.dialects.cc import layout
from xquake.ir.locations import error_at, location_of
from xquake.support.diagnostics import count
from xquake.support.limits import exceeded

_AGGREGATES = (cc.ArrayType, cc.StructType, ComplexType)


def size_of(evaluator: Evaluator, type: Attribute) -> int:
    if id(type) not in evaluator.sizes:
        evaluator.sizes[id(type)] = layout.size_of(type), type
    return evaluator.sizes[id(type)][0]


def allocate(evaluator: Evaluator, size: int, op: Operation) -> Pointer:
    """Allocate `size` bytes, which no scope frees."""
    if size < 0:
        raise Fault(op, "the size of this allocation is negative")
    if size > evaluator.limits.bytes:
        raise exceeded("bytes", f"an allocation of {size:,} bytes", location_of(op))
    evaluator.num_allocations += 1
    return Pointer(Memory(size, op, evaluator.num_allocations), 0)


def checked_pointer(
    evaluator: Evaluator, pointer: Value, size: int, op: Operation, writing: bool = False
) -> Pointer:
    """Resolve `pointer`, and check that `op` may access `size` bytes there."""
    place = pointer if type(pointer) is Pointer else evaluator.known(pointer)
    if type(place) is not Pointer:
        raise Fault(op, "the address has no value here")
    memory, offset = place
    if memory.freed:
        raise Fault(op, "the memory is used after the end of its scope")
    if offset < 0 or offset + size > memory.size:
        step = max(size, 1)
        checked_index(offset // step, min(memory.size // step, max(offset // step, 0)), op)
    if writing:
        if memory.constant:
            raise Fault(op, "a constant cannot be changed")
        evaluator.changes += 1
    return place


def checked_index(index: int, length: int, op: Operation) -> int:
    if not 0 <= index < length:
        size = f" for {count(length, 'element')}" if index >= 0 else ""
        raise Fault(op, f"index {index} is out of range{size}")
    return index


def load(evaluator: Evaluator, type_: Attribute, pointer: Value, op: Operation) -> Value:
    size = size_of(evaluator, type_)
    memory, offset = checked_pointer(evaluator, pointer, size, op)
    if type(type_) in _AGGREGATES:
        members = _layout(evaluator, type_, op)
        parts = [load(evaluator, t, Pointer(memory, offset + at), op) for t, at in members]
        return aggregate(evaluator, parts, type_)
    try:
        cell = memory.read(offset, type_, size)
    except Torn:
        raise torn(op) from None
    if cell is None:
        return default_of(type_)
    if cell.type is type_ or cell.type == type_:
        return cell.value
    if scalars.is_real(cell.type) != scalars.is_real(type_):
        raise torn(op)
    if not scalars.is_real(type_):
        return cell.value
    if type_ == i1:
        return evaluator.domain.truncated(cell.value, op)
    if cell.type == i1:
        return evaluator.domain.extended(cell.value, type_, op)
    if (symbolic := evaluator.domain.bitcast(cell.value, type_, op)) is not None:
        return symbolic
    return scalars.reinterpret(evaluator.number(cell.value), cell.type, type_)


def store(
    evaluator: Evaluator, value: Value, type_: Attribute, pointer: Value, op: Operation
) -> None:
    size = size_of(evaluator, type_)
    memory, offset = checked_pointer(evaluator, pointer, size, op, writing=True)
    if type(type_) in _AGGREGATES:
        members = members_of(evaluator, value, type_)
        for member, (part, at) in zip(members, _layout(evaluator, type_, op)):
            store(evaluator, member, part, Pointer(memory, offset + at), op)
        return
    try:
        memory.write(offset, Cell(value, type_, size), evaluator.journal)
    except Torn:
        raise torn(op) from None


def torn(op: Operation) -> Exception:
    return error_at(op, "this reads or writes memory as another type than it holds")


def _layout(evaluator: Evaluator, type: Attribute, op: Operation) -> list[tuple[Attribute, int]]:
    """The type and the offset of each member of an aggregate."""
    if isinstance(type, cc.StructType):
        return [(member, layout.offset_of(type, [k])) for k, member in enumerate(type.members)]
    element = cc.member_type(type, None)
    length = (type.size or 0) if isinstance(type, cc.ArrayType) else 2
    evaluator.steps += length
    evaluator.check_limits(op)
    return [(element, k * size_of(evaluator, element)) for k in range(length)]


def members_of(evaluator: Evaluator, value: Value, type: Attribute) -> list[Value]:
    """The members of a struct or an array, which the caller must not change, or of a complex."""
    value = default_of(type) if value is POISON else evaluator.known(value)
    if isinstance(value, scalars.Number):
        return [value.real, value.imag]
    assert isinstance(value, list)
    return value


def aggregate(evaluator: Evaluator, members: list[Value], type: Attribute) -> Value:
    """The inverse of `members_of`."""
    return complex(*map(evaluator.number, members)) if isinstance(type, ComplexType) else members


def span_of(
    evaluator: Evaluator, elements: Sequence[Value], type: Attribute, op: Operation
) -> Span:
    """Make a list with elements of `type`, which no scope frees."""
    pointer = allocate(evaluator, len(elements) * size_of(evaluator, type), op)
    store(evaluator, list(elements), cc.ArrayType(type, len(elements)), pointer, op)
    return Span(pointer, len(elements))


def elements_of(evaluator: Evaluator, span: Value, type: Attribute, op: Operation) -> list[Value]:
    span = evaluator.known(span)
    if not isinstance(span, Span) or (length := evaluator.integer(span.length)) <= 0:
        return []
    array = cc.ArrayType(type, length)
    return members_of(evaluator, load(evaluator, array, span.pointer, op), array)


def text_of(evaluator: Evaluator, value: Value, op: Operation) -> str:
    """The string in a charspan or at an address, up to any zero byte."""
    value = evaluator.known(value)
    if type(value) is Pointer:
        value = Span(value, value.memory.size - value.offset)
    data = bytes(evaluator.integer(byte) % 256 for byte in elements_of(evaluator, value, i8, op))
    return data.partition(b"\0")[0].decode(errors="replace")


def constant(evaluator: Evaluator, attribute: Attribute, type: Attribute, op: Operation) -> Value:
    """The value of an attribute. If `type` is a list or a string, the value is put in memory."""
    if isinstance(type, cc.SpanType):
        array = constant(evaluator, attribute, cc.ArrayType(type.element_type), op)
        assert isinstance(array, list)
        return span_of(evaluator, array, type.element_type, op)
    if isinstance(attribute, StringAttr):
        return [scalars.wrap(byte, 8) for byte in attribute.data.encode() + b"\0"]
    if isinstance(attribute, ArrayAttr) and not isinstance(type, ComplexType):
        members = enumerate(attribute.data)
        return [constant(evaluator, item, cc.member_type(type, k), op) for k, item in members]
    if isinstance(attribute, DenseIntOrFPElementsAttr | DenseArrayBase):
        flat = [complex(*v) if isinstance(v, tuple) else v for v in attribute.get_values()]
        return _reshaped(flat, type)
    if (number := scalars.number_of(attribute)) is None:
        raise error_at(op, f"the constant {attribute} cannot be evaluated")
    if isinstance(number, int) and scalars.is_integer(type):
        return scalars.wrap(number, scalars.bit_width(type))
    return number


def _reshaped(flat: Sequence[scalars.Number], type: Attribute) -> Value:
    """Nest the elements of a dense constant as the arrays of `type` are nested."""
    if not isinstance(type, cc.ArrayType):
        return flat[0]
    length = type.size or len(flat)
    if len(flat) == 1:
        return [_reshaped(flat, type.element_type)] * length
    step = len(flat) // max(length, 1)
    return [_reshaped(flat[k * step : (k + 1) * step], type.element_type) for k in range(length)]
