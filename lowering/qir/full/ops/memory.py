"""Lower the ops on variables, globals, addresses and lists."""

from collections.abc import Sequence

from llvmlite import ir
from xdsl.ir import Attribute, SSAValue

from xquake.analysis.addresses import origin_of
from xquake.dialects import cc
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.dialects.kernels import symbol_name
from xquake.lowering.qir.full import heap
from xquake.lowering.qir.full.bounds import Bounds, advance, check_access, check_slice
from xquake.lowering.qir.full.constants import constant, elements_of, global_variable
from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.types import I1, I8, I64, POINTER_SIZE, Unsupported
from xquake.lowering.qir.full.unit import Expression
from xquake.lowering.qir.full.writer import Writer


@lowers("cc.alloca")
def _alloca(frame: Frame, op: cc.AllocaOp) -> ir.Value:
    type, length = op.element_type, I64(1) if op.size is None else frame.index(op.size)
    frame.bounds[op.result] = Bounds.start(length, size_of(type))
    return frame.memory(op, length, size_of(type))


@lowers("cc.load")
def _load(frame: Frame, op: cc.LoadOp) -> ir.Value:
    writer, address = frame.writer, frame.values[op.address]
    check_access(writer, frame.bounds.get(op.address), size := size_of(op.result.type))
    if op.result in frame.program.retyped:
        writer.copy(copy := heap.allocate(writer, I64(size)), address, I64(size))
        return writer.span(copy, I64(len(frame.types.lower(op.result.type))))
    return writer.read(frame.result_type(op), address)


@lowers("cc.store")
def _store(frame: Frame, op: cc.StoreOp) -> None:
    writer, address = frame.writer, frame.values[op.address]
    if _is_constant(frame, op.address):
        writer.require(I1(0), "a constant cannot be changed")
    (value,) = frame.send_bare([op.value])
    check_access(writer, frame.bounds.get(op.address), _size(op.value.type, value.type))
    put(writer, value, op.value.type, address)


def _is_constant(frame: Frame, address: SSAValue) -> bool:
    origin = origin_of(address).owner
    if isinstance(origin, cc.AddressOfOp):
        source = frame.program.symbols[symbol_name(origin.global_name)]
        return isinstance(source, cc.GlobalOp) and source.constant is not None
    return isinstance(origin, cc.StringLiteralOp)


def _size(type: Attribute, lowered: ir.Type) -> int:
    """In bytes. The type of a constant array may leave its length open."""
    is_array = isinstance(type, cc.ArrayType)
    return size_of(cc.member_type(type, None)) * len(lowered) if is_array else size_of(type)


def put(writer: Writer, value: ir.Value, type: Attribute, address: ir.Value) -> None:
    """Store a value. A constant array is copied, or LLVM would compile a store for each element."""
    if isinstance(type, cc.ArrayType) and isinstance(value, Expression):
        writer.copy(address, writer.unit.constant_address(value), I64(_size(type, value.type)))
    elif isinstance(type, cc.ArrayType) and isinstance(value, ir.Constant) and not value.constant:
        writer.fill(address, I8(0), I64(size_of(type)))
    else:
        writer.write(value, address)


def member_address(
    frame: Frame,
    address: ir.Value,
    type: Attribute,
    indices: Sequence[int | SSAValue],
    bounds: Bounds | None = None,
) -> tuple[ir.Value, Bounds | None]:
    """Follow `indices` into the `type` at `address`. Return the member's address and bounds."""
    writer = frame.writer
    for index in indices:
        member = cc.member_type(type, index if isinstance(index, int) else None)
        if isinstance(type, cc.StructType):
            assert isinstance(index, int)
            address = writer.offset(address, offset := offset_of(type, [index]))
            bounds = bounds and bounds._replace(offset=bounds.offset + offset)
        else:
            place, stride = frame.index(index), size_of(member)
            size = type.size if isinstance(type, cc.ArrayType) else 2
            address = writer.offset(address, place, stride)
            bounds = advance(writer, bounds, place, stride, size)
        type = member
    return address, bounds


@lowers("cc.compute_ptr")
def _compute_ptr(frame: Frame, op: cc.ComputePtrOp) -> ir.Value:
    base, type = frame.values[op.base], cc.pointee(op.base.type)
    bounds = frame.bounds_to_index(op, op.base)
    address, bounds = member_address(frame, base, type, op.indices, bounds)
    if bounds is not None:
        frame.bounds[op.result] = bounds
    return address


@lowers("cc.address_of")
def _address_of(frame: Frame, op: cc.AddressOfOp) -> ir.Value:
    name = symbol_name(op.global_name)
    source = frame.program.symbols.get(name)
    if not isinstance(source, cc.GlobalOp):
        raise Unsupported(f"'{name}' is not a cc.global, so its address cannot be lowered to QIR")
    variable = global_variable(frame.unit, source)
    if variable.initializer is None:
        frame.program.allow_external(name)
    else:
        size = _size(source.global_type, variable.value_type)
        frame.bounds[op.result] = Bounds.start(I64(1), size)
    return frame.unit.address_of(variable)


@lowers("cc.string_literal")
def _string_literal(frame: Frame, op: cc.StringLiteralOp) -> ir.Value:
    frame.bounds[op.result] = Bounds.start(I64(1), len(elements_of(op.text)) + 1)
    return frame.unit.string(op.text.data)


@lowers("cc.sequence_init")
def _sequence_init(frame: Frame, op: cc.SequenceInitOp) -> ir.Value:
    assert isinstance(op.result.type, cc.SpanType)
    array = getattr(op.buffer.type, "element_type", None)
    stride = size_of(op.result.type.element_type)
    bounds = frame.bounds.get(op.buffer)
    size = array.size if isinstance(array, cc.ArrayType) else None
    if isinstance(array, cc.ArrayType) and size is not None:
        bounds = advance(frame.writer, bounds, I64(0), size_of(array.element_type), size)
    if not isinstance(op.buffer.type, cc.PointerType) or (op.length is None and size is None):
        raise Unsupported("a list needs the address of its elements, and their number")
    length = I64(size) if op.length is None else frame.index(op.length)
    check_slice(frame.writer, bounds, length, stride)
    return frame.writer.span(frame.values[op.buffer], length)


@lowers("cc.sequence_data")
def _sequence_data(frame: Frame, op: cc.SequenceDataOp) -> ir.Value:
    address, length = frame.writer.members(frame.values[op.sequence])
    assert isinstance(op.sequence.type, cc.SpanType)
    frame.bounds[op.result] = Bounds.start(length, size_of(op.sequence.type.element_type))
    return address


@lowers("cc.sequence_size")
def _sequence_size(frame: Frame, op: cc.SequenceSizeOp) -> ir.Value:
    length = frame.writer.extract_value(frame.values[op.sequence], 1)
    return frame.writer.resize(length, frame.result_type(op))


@lowers("cc.const_array")
def _const_array(frame: Frame, op: cc.ConstantArrayOp) -> ir.Value:
    if all(isinstance(use.operation, cc.ReifySpanOp) for use in op.result.uses):
        # Its rows may differ in length, which no LLVM array can express.
        return I64(0)
    return constant(frame.unit, op.elements, op.result.type)


@lowers("cc.reify_span")
def _reify_span(frame: Frame, op: cc.ReifySpanOp) -> ir.Value:
    """Each run makes a copy, as the kernel may write to the list."""
    type, array, source = op.result.type, op.elements.type, op.elements.owner
    if isinstance(source, cc.ConstantArrayOp):
        address = frame.memory(op, I64(_bytes_for(source.elements, type)), 1)
        return _reify(frame, source.elements, type, address)
    assert isinstance(array, cc.ArrayType)
    if array.size is None or array.element_type != type.element_type:
        raise Unsupported("only a constant array can become a nested list")
    address = frame.memory(op, I64(1), size_of(array))
    put(frame.writer, frame.values[op.elements], array, address)
    return frame.writer.span(address, I64(array.size))


def _own_bytes(length: int, type: cc.SequenceType) -> int:
    return -(-length * size_of(type.element_type) // POINTER_SIZE) * POINTER_SIZE


def _bytes_for(value: object, type: cc.SequenceType) -> int:
    """The room for a list, and after it for the lists within it."""
    rows, inner = elements_of(value), type.element_type
    nested = [_bytes_for(row, inner) for row in rows] if isinstance(inner, cc.SequenceType) else []
    return _own_bytes(len(rows), type) + sum(nested)


def _reify(frame: Frame, value: object, type: cc.SequenceType, address: ir.Value) -> ir.Value:
    writer, rows, inner = frame.writer, elements_of(value), type.element_type
    if isinstance(inner, cc.SequenceType):
        start = _own_bytes(len(rows), type)
        for index, row in enumerate(rows):
            span = _reify(frame, row, inner, writer.offset(address, start))
            writer.write(span, writer.offset(address, index, size_of(inner)))
            start += _bytes_for(row, inner)
    elif rows:
        array = cc.ArrayType(inner, len(rows))
        put(writer, constant(frame.unit, rows, array), array, address)
    return writer.span(address, I64(len(rows)))
