"""What is known about the array into which an address points.

An address past the end is harmless until it is used, so the check comes with the load or store.
"""

from typing import NamedTuple

from llvmlite import ir

from xquake.lowering.qir.full.types import I64, number_in
from xquake.lowering.qir.full.writer import Writer


class Bounds(NamedTuple):
    """The address is that of element `index` among `length`, which lie `stride` bytes apart."""

    index: ir.Value
    length: ir.Value
    stride: int
    outer: "Bounds | None" = None
    """The bounds of the element, of another array, within which this array lies."""

    @classmethod
    def start(cls, length: ir.Value, stride: int) -> "Bounds":
        return cls(I64(0), length, stride)


def whole(outer: Bounds | None) -> Bounds | None:
    """The bounds of an address within one element, from which no index is followed."""
    return outer and Bounds(I64(0), I64(1), 0, outer)


def advance(
    writer: Writer, bounds: Bounds | None, index: ir.Value, stride: int, size: int | None
) -> Bounds | None:
    """The bounds of element `index` of the array at an address. Its type may give its `size`."""
    if size is not None:
        return Bounds(index, I64(size), stride, bounds if size else None)
    if bounds is None or not bounds.stride or not stride:
        return bounds
    at_start = number_in(bounds.index) == 0
    if bounds.stride == stride:
        return bounds._replace(index=index if at_start else writer.add(bounds.index, index))
    if not at_start:
        return whole(bounds)
    length = writer.udiv(writer.mul(bounds.length, I64(bounds.stride)), I64(stride))
    return Bounds(index, length, stride, bounds.outer)


def check_access(writer: Writer, bounds: Bounds | None) -> None:
    if bounds is None:
        return
    check_access(writer, bounds.outer)
    index, length = number_in(bounds.index), number_in(bounds.length)
    if index is None or length is None or not 0 <= index < length:
        inside = writer.icmp_unsigned("<", bounds.index, bounds.length)
        message = "index {} is out of range for a list of length {}"
        writer.require(inside, message, bounds.index, bounds.length)


def check_slice(writer: Writer, bounds: Bounds | None, length: ir.Value, stride: int) -> None:
    """A list of `length` elements is made over the memory at an address."""
    if bounds is None or bounds.stride != stride:
        if number_in(length) is None:
            proper = writer.icmp_signed(">=", length, I64(0))
            writer.require(proper, "a list cannot have the length {}", length)
    elif number_in(bounds.index) != 0 or length is not bounds.length:
        message = "a slice of length {} from index {} is out of range for a list of length {}"
        inside = slice_fits(writer, bounds.index, length, bounds.length)
        writer.require(inside, message, length, bounds.index, bounds.length)


def slice_fits(writer: Writer, start: ir.Value, length: ir.Value, size: ir.Value) -> ir.Value:
    """Whether `length` elements from `start` lie among `size`. No elements fit anywhere."""
    starts = writer.icmp_unsigned("<=", start, size)
    ends = writer.icmp_unsigned("<=", length, writer.sub(size, start))
    return writer.or_(writer.and_(starts, ends), writer.icmp_signed("==", length, I64(0)))
