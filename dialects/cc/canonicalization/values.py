"""These patterns fold arithmetic on constants, casts, lists and aggregates."""

from xdsl.dialects import arith, math
from xdsl.dialects.builtin import ArrayAttr, FloatAttr, IntegerAttr
from xdsl.ir import Attribute, Operation
from xdsl.pattern_rewriter import PatternRewriter

from xquake.dialects import scalars
from xquake.dialects.cc.aggregates import (
    ConstantArrayOp,
    ExtractValueOp,
    IndexedOp,
    InsertValueOp,
    as_constant,
)
from xquake.dialects.cc.memory import ComputePtrOp
from xquake.dialects.cc.sequences import ReifySpanOp, SequenceDataOp, SequenceInitOp, SequenceSizeOp
from xquake.dialects.cc.types import ArrayType, PointerType, SequenceType, member_type, pointee
from xquake.dialects.cc.values import CastOp
from xquake.dialects.scalars import constant_of, integer_of
from xquake.ir.canonicalization import Fold, Folding, Rule, replace

_MAX_INSERTIONS = 256
"""How far back a member is looked for, which keeps the time linear."""


def _evaluate(op: Operation) -> Folding:
    """An op whose result is undefined, such as a division by zero, is left for run time."""
    numbers = [constant_of(operand) for operand in op.operands]
    if not numbers or None in numbers or not all(map(scalars.has_constants, op.result_types)):
        return None
    if (function := scalars.semantics(op)) is None:
        return None
    try:
        return scalars.attribute_of(function(*numbers), op.results[0].type)
    except scalars.UndefinedResult:
        return None


def _double_negation(op: arith.NegfOp) -> Folding:
    return inner.operand if isinstance(inner := op.operand.owner, arith.NegfOp) else None


def _idle_cast(op: CastOp) -> Folding:
    return op.value if op.value.type == op.result.type else None


def _join_pointer_casts(op: CastOp, rewriter: PatternRewriter) -> None:
    inner = op.value.owner
    if isinstance(inner, CastOp) and all(
        isinstance(value.type, PointerType) for value in (inner.value, op.value, op.result)
    ):
        replace(op, rewriter, CastOp(inner.value, op.result.type))


def _sequence_size(op: SequenceSizeOp) -> Folding:
    source = op.sequence.owner
    if isinstance(source, SequenceInitOp) and source.length is not None:
        return source.length if source.length.type == op.result.type else None
    if not isinstance(source, SequenceInitOp | ReifySpanOp):
        return None
    array = source.operands[0].type
    array = array.element_type if isinstance(array, PointerType) else array
    # The array of a string literal also holds the zero that ends it.
    if isinstance(array, ArrayType) and isinstance(op.sequence.type, SequenceType):
        return None if array.size is None else scalars.attribute_of(array.size, op.result.type)
    return None


def _sequence_data(op: SequenceDataOp, rewriter: PatternRewriter) -> None:
    source = op.sequence.owner
    if isinstance(source, SequenceInitOp) and all(
        isinstance(value.type, PointerType) for value in (source.buffer, op.result)
    ):
        replace(op, rewriter, CastOp(source.buffer, op.result.type))


def _literal_indices(op: ExtractValueOp | ComputePtrOp, rewriter: PatternRewriter) -> None:
    """An index that is out of range stays an operand: it may be in code that never runs."""
    indices, type_ = op.indices, op.base.type
    aggregate = pointee(type_) if isinstance(op, ComputePtrOp) else type_
    for position, number in enumerate(map(integer_of, indices)):
        size = aggregate.size if isinstance(aggregate, ArrayType) else 2
        if number is not None and 0 <= number < min(2**31, 2**31 if size is None else size):
            indices[position] = number
        aggregate = member_type(aggregate, number)
    if indices != op.indices:
        new = type(op).__new__(type(op))
        IndexedOp.__init__(new, op.base, indices, op.result.type)
        replace(op, rewriter, new)


def _member(op: ExtractValueOp) -> Folding:
    if op.dynamic_indices:
        return None
    path, source = tuple(op.indices), op.base.owner
    for _ in range(_MAX_INSERTIONS):
        if not isinstance(source, InsertValueOp):
            break
        if all(a == b for a, b in zip(source.indices, path)):
            is_same = source.indices == path and source.value.type == op.result.type
            return source.value if is_same else None
        source = source.container.owner
    if not isinstance(source, ConstantArrayOp):
        return None
    member: Attribute = source.values
    for index in map(integer_of, path):
        if index is None or not isinstance(member, ArrayAttr) or not 0 <= index < len(member):
            return None
        member = member.data[index]
    member = as_constant(member, op.result.type)
    is_number = isinstance(member, IntegerAttr | FloatAttr) and member.type == op.result.type
    return member if is_number and scalars.has_constants(op.result.type) else None


RULES = (
    Fold((*arith.Arith.operations, *math.Math.operations, CastOp), _evaluate),
    Fold((arith.NegfOp,), _double_negation),
    Fold((CastOp,), _idle_cast),
    Rule((CastOp,), _join_pointer_casts),
    Fold((SequenceSizeOp,), _sequence_size),
    Rule((SequenceDataOp,), _sequence_data),
    Rule((ExtractValueOp, ComputePtrOp), _literal_indices),
    Fold((ExtractValueOp,), _member),
)
