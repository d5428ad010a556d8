"""Allocate, read and write lists in memory, and check how long lists and qubits live.

A list starts on the stack, and moves to the heap once it is seen that it may outlive its region.
"""

from xdsl.dialects import arith, func
from xdsl.dialects.builtin import i8, i64
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.builder import BodyBuilder, Values, constant_of
from xquake.dialects.builder.folding import Integer
from xquake.dialects.cc.layout import size_of
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import integers
from xquake.frontends.python.types import holds_callable, lists_within
from xquake.ir import fast
from xquake.ir.traits import is_quantum
from xquake.support.limits import exceeded, limits

LONGEST = 2**48
"""No address space holds a longer list or register."""
LONGEST_FIXED = 2**16


def allocate(out: FunctionBuilder, element: Attribute, size: Integer) -> tuple[SSAValue, SSAValue]:
    """Give a new list and the address of its elements. `size` must not be negative."""
    if isinstance(size, int) and size * size_of(element) > limits().bytes:
        raise exceeded("bytes", "this list", out.where)
    if isinstance(size, int) and 0 < size <= LONGEST_FIXED:
        data = out.value(cc.AllocaOp(cc.ArrayType(element, size)))
    else:
        out.require(integers.compare(out, "<=", size, LONGEST), "the list is too long for memory")
        data = out.value(cc.AllocaOp(element, integers.operand(out, size)))
    sequence = as_list(out, data, element, size)
    return out.own(sequence), data


def as_list(out: FunctionBuilder, data: SSAValue, element: Attribute, size: Integer) -> SSAValue:
    pointer = cc.PointerType(cc.ArrayType(element))
    data = data if data.type == pointer else out.value(cc.CastOp(data, pointer))
    return out.value(cc.SequenceInitOp(data, out.operand(size), cc.SequenceType(element)))


def length(out: FunctionBuilder, value: SSAValue) -> Integer:
    """Give the length of a list, a string or a register."""
    owner, known = value.owner, None
    if isinstance(value.type, quake.VeqType):
        known = value.type.size
    elif isinstance(owner, quake.DiscriminateOp) and isinstance(
        owner.outcome.owner, quake.MeasureOp
    ):
        known = quake.total_qubits(owner.outcome.owner.operand_types)
    elif isinstance(owner, cc.SequenceInitOp) and owner.length is not None:
        known = None if (number := constant_of(owner.length)) is None else int(number)
    size_op = quake.VeqSizeOp if isinstance(value.type, quake.VeqType) else cc.SequenceSizeOp
    return out.bound(out.value(size_op(value)), 0, LONGEST) if known is None else known


def _address(out: FunctionBuilder, place: SSAValue, index: Integer) -> SSAValue:
    data = place if isinstance(place.type, cc.PointerType) else out.value(cc.SequenceDataOp(place))
    is_long = isinstance(index, int) and index >= 2**31
    return out.value(cc.ComputePtrOp(data, [out.operand(index) if is_long else index]))


def load(out: FunctionBuilder, place: SSAValue, index: Integer) -> SSAValue:
    """Load the element at a valid index of a list, or of the array at an address."""
    return out.value(cc.LoadOp(_address(out, place, index)))


def store(out: FunctionBuilder, place: SSAValue, index: Integer, value: SSAValue) -> None:
    out.insert(cc.StoreOp(value, _address(out, place, index)))


def for_each(
    out: FunctionBuilder, count: Integer, body: BodyBuilder, initial: Values = ()
) -> Values:
    """Emit `Builder.repeat`, and let the body know the bounds of the index."""
    last, limit = out.interval(count)[1] - 1, integers.operand(out, count)
    return out.repeat(limit, lambda i, *rest: body(out.bound(i, 0, last), *rest), initial)


def outlive(
    out: FunctionBuilder, value: SSAValue, mark: int, subject: str = "the value"
) -> SSAValue:
    """Prepare for `value` to leave the region that began at `mark`, and give it back.

    Any list of that region which it might hold, going by the types, moves to the heap.
    """
    is_closure = isinstance(value.owner, cc.CreateLambdaOp)
    if (is_quantum(value.type) or is_closure) and _uses_qubits_since(out, value, mark):
        message = f"{subject} holds qubits that are released where their block ends"
        raise out.error(message, "allocate them before the block")
    types, holds_any = lists_within(value.type), holds_callable([value.type])
    if not (types or holds_any):
        return value
    for owned in out.owned_since(mark):
        is_on_stack = out.owned[owned] >= 0 and isinstance(owned.type, cc.SequenceType)
        if is_on_stack and (holds_any or owned.type in types):
            out.owned[owned] = -1
            _move_to_heap(out, owned)
    return value


def _uses_qubits_since(out: FunctionBuilder, value: SSAValue, mark: int) -> bool:
    pending, seen = [value], set()
    while pending:
        value = pending.pop()
        if out.owned.get(value, -1) >= mark:
            return True
        if isinstance(owner := value.owner, Operation) and owner not in seen:
            seen.add(owner)
            exits = [op for op in fast.walk(owner) if op is owner or isinstance(op, cc.ExitOp)]
            used = [v for op in exits for v in op.operands]
            used += fast.free_values(owner) if isinstance(owner, cc.CreateLambdaOp) else ()
            pending += [v for v in used if is_quantum(v.type)]
    return False


def _malloc(out: FunctionBuilder, element: Attribute, size: SSAValue, type: Attribute) -> SSAValue:
    malloc = out.module.declare("malloc", [i64], [pointer := cc.PointerType(i8)])
    stride = size_of(element) or 1  # An empty tuple needs an address too.
    address = out.value(func.CallOp(malloc, [out.binary(arith.MuliOp, size, stride)], [pointer]))
    return out.value(cc.CastOp(address, type))


def _move_to_heap(out: FunctionBuilder, sequence: SSAValue) -> None:
    owner = sequence.owner
    assert isinstance(sequence.type, cc.SequenceType) and isinstance(owner, cc.SequenceInitOp)
    element = sequence.type.element_type
    data = owner.buffer
    data = data.owner.value if isinstance(data.owner, cc.CastOp) else data
    source = data.owner
    assert isinstance(source, cc.AllocaOp | cc.SequenceDataOp) and source.parent is not None
    with out.inside(source.parent), out.at(source.location):
        out.anchor = source
        if isinstance(source, cc.SequenceDataOp):
            size = integers.operand(out, length(out, source.sequence))
            heap = _malloc(out, element, size, data.type)
            for_each(out, size, lambda i: store(out, heap, i, load(out, source.sequence, i)))
        else:
            array = source.element_type
            fixed = array.size if isinstance(array, cc.ArrayType) else None
            size = source.size or out.constant(fixed or 0)
            heap = _malloc(out, element, size, data.type)
    data.replace_all_uses_with(heap)
    fast.remove(source)


def adopt(out: FunctionBuilder, sequence: SSAValue) -> SSAValue:
    """Take over a list that an op such as `quake.discriminate` made, so that it can escape."""
    assert isinstance(sequence.type, cc.SequenceType)
    size = length(out, sequence)
    data = out.value(cc.SequenceDataOp(sequence))
    return out.own(as_list(out, data, sequence.type.element_type, size))
