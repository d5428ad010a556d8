"""Track the bounds of the array that each address points into, and write the run-time checks.

An address past the end is harmless until it is used, so the check comes with the load or store.
Until then an index and a length are passed along with the address, wherever the module controls the
layout. Where it does not, the address is checked as it escapes.
"""

from collections.abc import Iterable
from typing import NamedTuple

from llvmlite import ir
from xdsl.dialects.builtin import FunctionType, i64
from xdsl.ir import Attribute

from xquake.dialects import cc
from xquake.dialects.cc.layout import size_of
from xquake.dialects.scalars import wrap
from xquake.lowering.qir.full.types import I64, number_in
from xquake.lowering.qir.full.writer import Writer

_OUT_OF_RANGE = "index {} is out of range for a list of length {}"
_ALL_BYTES = 2**48
"""An address without bounds travels as if this much lay on either side of it."""


class Bounds(NamedTuple):
    """Places an address in element `index` of `length` elements, which lie `stride` bytes apart."""

    index: ir.Value
    length: ir.Value
    stride: int
    outer: "Bounds | None" = None
    """Another index that led to the address, and that must be in range too."""
    offset: int = 0
    """From the start of the element to the address, in bytes."""

    @classmethod
    def start(cls, length: ir.Value, stride: int) -> "Bounds":
        return cls(I64(0), length, stride)

    @property
    def is_inside(self) -> bool:
        """Whether constants show that the index is in range."""
        index, length = number_in(self.index), number_in(self.length)
        return index is not None and length is not None and 0 <= index < length


def advance(
    writer: Writer, bounds: Bounds | None, index: ir.Value, stride: int, size: int | None
) -> Bounds | None:
    """Return the bounds of element `index` of an array, whose type may give its `size`."""
    if size is not None and (bounds is None or bounds.offset + size * stride <= bounds.stride):
        return Bounds(index, I64(size), stride, bounds)
    if bounds is None or not stride:
        return bounds
    bounds = _recounted(writer, bounds, stride)
    outer = bounds.outer if size is None else Bounds(index, I64(size), stride, bounds.outer)
    return Bounds(_sum(writer, bounds.index, index), bounds.length, stride, outer)


def check_access(writer: Writer, bounds: Bounds | None, size: int) -> None:
    """Check that `size` bytes can be read or written at an address."""
    if bounds is not None and size and bounds.offset + size > bounds.stride:
        bounds = _recounted(writer, bounds, size)
    for level in _undecided(bounds):
        inside = writer.icmp_unsigned("<", level.index, level.length)
        writer.require(inside, _OUT_OF_RANGE, level.index, level.length)


def check_escape(writer: Writer, bounds: Bounds | None) -> None:
    """Check an address that escapes without its bounds. It may be that of an empty list."""
    for level in _undecided(bounds):
        if number_in(level.index) != 0:
            inside = writer.icmp_unsigned("<", level.index, level.length)
            first = writer.icmp_unsigned("==", level.index, I64(0))
            writer.require(writer.or_(inside, first), _OUT_OF_RANGE, level.index, level.length)


def check_slice(writer: Writer, bounds: Bounds | None, length: ir.Value, stride: int) -> None:
    """Check that `length` elements of `stride` bytes can be taken from an address onwards."""
    if bounds is None or not stride:
        if (known := number_in(length)) is None or known < 0:
            proper = writer.icmp_signed(">=", length, I64(0))
            writer.require(proper, "a list cannot have the length {}", length)
        return
    index, size = _flattened(writer, bounds, stride)
    wanted, most = number_in(length), number_in(size)
    fits = length is size or (wanted is not None and most is not None and 0 <= wanted <= most)
    if number_in(index) != 0 or not fits:
        unit = "length {}" if stride > 1 else "{} bytes"
        message = f"a slice of {unit} from index {{}} is out of range for a list of {unit}"
        writer.require(slice_fits(writer, index, length, size), message, length, index, size)


def slice_fits(writer: Writer, start: ir.Value, length: ir.Value, size: ir.Value) -> ir.Value:
    """Test whether `length` elements from `start` fit in `size`. An empty slice always fits."""
    starts = writer.icmp_unsigned("<=", start, size)
    ends = writer.icmp_unsigned("<=", length, writer.sub(size, start))
    return writer.or_(writer.and_(starts, ends), writer.icmp_signed("==", length, I64(0)))


def with_bounds(types: Iterable[Attribute]) -> list[Attribute]:
    """Insert two i64 after each pointer type, for the index and length that are passed with it."""
    return [t for type in types for t in (type, *[i64] * 2 * isinstance(type, cc.PointerType))]


def has_bounds(type: FunctionType) -> bool:
    return any(isinstance(each, cc.PointerType) for each in (*type.inputs, *type.outputs))


def signature_with_bounds(type: FunctionType) -> FunctionType:
    return FunctionType.from_lists(with_bounds(type.inputs), with_bounds(type.outputs))


def as_words(writer: Writer, bounds: Bounds | None, type: cc.PointerType) -> list[ir.Value]:
    """Return the index and length to pass with an address of `type`."""
    stride = _stride_of(type)
    if bounds is None:
        return [I64(_ALL_BYTES // stride), I64(2 * _ALL_BYTES // stride)]
    return _flattened(writer, bounds, stride)


def from_words(index: ir.Value, length: ir.Value, type: cc.PointerType) -> Bounds:
    return Bounds(index, length, _stride_of(type))


def _stride_of(type: cc.PointerType) -> int:
    element = type.element_type
    while isinstance(element, cc.ArrayType):
        element = element.element_type
    return size_of(element) or 1


def _undecided(bounds: Bounds | None) -> list[Bounds]:
    """The indices that led to an address and may be out of range, the outermost first."""
    levels = []
    while bounds is not None:
        levels += [] if bounds.is_inside else [bounds]
        bounds = bounds.outer
    return levels[::-1]


def _flattened(writer: Writer, bounds: Bounds, stride: int) -> list[ir.Value]:
    """An index and a length, which is 0 if an outer index is out of range."""
    bounds = _recounted(writer, bounds, stride)
    length = bounds.length
    for level in _undecided(bounds.outer):
        length = writer.select(writer.icmp_unsigned("<", level.index, level.length), length, I64(0))
    return [bounds.index, length]


def _recounted(writer: Writer, bounds: Bounds, stride: int) -> Bounds:
    """The same memory in elements of `stride` bytes, one of which starts at the address."""
    if bounds.stride == stride and not bounds.offset:
        return bounds
    total = _product(writer, bounds.length, bounds.stride)
    before = _sum(writer, _product(writer, bounds.index, bounds.stride), I64(bounds.offset))
    index = _quotient(writer, before, stride)
    after = _sum(writer, total, _product(writer, before, -1))
    if bounds.offset and not (bounds.is_inside and bounds.offset <= bounds.stride):
        after = writer.select(writer.icmp_signed("<", after, I64(0)), I64(0), after)
    length = _sum(writer, index, _quotient(writer, after, stride))
    # These sums mean nothing if the old index is out of range, so that is checked first.
    return Bounds(index, length, stride, bounds.outer if number_in(bounds.index) == 0 else bounds)


def _sum(writer: Writer, a: ir.Value, b: ir.Value) -> ir.Value:
    first, second = number_in(a), number_in(b)
    if first is None or second is None:
        return b if first == 0 else a if second == 0 else writer.add(a, b)
    return I64(wrap(first + second, 64))


def _product(writer: Writer, value: ir.Value, factor: int) -> ir.Value:
    if (number := number_in(value)) is not None:
        return I64(wrap(number * factor, 64))
    return value if factor == 1 else writer.mul(value, I64(factor))


def _quotient(writer: Writer, value: ir.Value, divisor: int) -> ir.Value:
    if (number := number_in(value)) is not None:
        return I64(number // divisor)
    return value if divisor == 1 else writer.udiv(value, I64(divisor))
