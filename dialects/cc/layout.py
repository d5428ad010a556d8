"""Compute the sizes and offsets of `cc` types, as C lays them out with 64-bit pointers."""

from collections.abc import Sequence

from xdsl.dialects.builtin import ComplexType
from xdsl.ir import Attribute

from xquake.dialects.cc.types import ArrayType, CallableType, SpanType, StructType, member_type
from xquake.dialects.scalars import bit_width, is_real

_POINTER_SIZE = 8


def size_of(type: Attribute) -> int:
    """Return the distance in bytes between neighbours in an array of `type`."""
    if is_real(type):
        return 1 << ((bit_width(type) + 7) // 8 - 1).bit_length()
    if isinstance(type, ArrayType):
        return (type.size or 0) * size_of(type.element_type)
    if isinstance(type, ComplexType):
        return 2 * size_of(type.element_type)
    if isinstance(type, StructType):
        return _aligned(_offsets(type)[-1], alignment_of(type))
    return 2 * _POINTER_SIZE if isinstance(type, SpanType | CallableType) else _POINTER_SIZE


def alignment_of(type: Attribute) -> int:
    if isinstance(type, ArrayType | ComplexType):
        return alignment_of(type.element_type)
    if isinstance(type, StructType):
        return 1 if type.packed.data else max(map(alignment_of, type.members), default=1)
    return size_of(type) if is_real(type) else _POINTER_SIZE


def offset_of(type: Attribute, indices: Sequence[int]) -> int:
    """Return the offset in bytes of the member at the end of a path into `type`."""
    offset = 0
    for index in indices:
        member = member_type(type, index)
        offset += _offsets(type)[index] if isinstance(type, StructType) else index * size_of(member)
        type = member
    return offset


def _offsets(struct: StructType) -> list[int]:
    """Where each member starts, and then where the last one ends."""
    offsets, end = [], 0
    for member in struct.members:
        offsets.append(end if struct.packed.data else _aligned(end, alignment_of(member)))
        end = offsets[-1] + size_of(member)
    return [*offsets, end]


def _aligned(offset: int, alignment: int) -> int:
    return -(-offset // alignment) * alignment
