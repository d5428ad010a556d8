"""Implement the functions of the C library and of CUDA-Q that a kernel declares and calls."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from llvmlite import ir

from xquake.dialects.kernels import BARRIER_FUNCTION
from xquake.lowering.qir.full import heap
from xquake.lowering.qir.full.elementary import FUNCTIONS, elementary
from xquake.lowering.qir.full.types import DOUBLE, I1, I64, VOID, Unsupported
from xquake.lowering.qir.full.writer import Writer

_OVERLOAD = re.compile(r"_ZSt(\d{1,2})")
_SIGNED_TYPES = re.compile(r"I[ilxfd]+E|[ilfd]+$")
"""The Itanium ABI's spelling of a function of `std`, and of parameters that are signed numbers."""


def library_call(
    writer: Writer, name: str, type: ir.FunctionType, arguments: Sequence[ir.Value]
) -> list[ir.Value] | None:
    """Write the code for the function `name` and return its results, or None if it is unknown."""
    if name == BARRIER_FUNCTION:
        return []
    if (name := _without_types(name)) in _MEMORY:
        signature, write = _MEMORY[name]
        if type != (expected := writer.types.parse_signature(signature)):
            raise Unsupported(f"'{name}' must have the type {expected}, not {type}")
        value = write(writer, *arguments)
        return [] if type.return_type == VOID else [value]
    if mathematical := _mathematical(name, type):
        doubles = [_as_double(writer, argument) for argument in arguments]
        return [writer.fptrunc(elementary(writer, mathematical, *doubles), type.return_type)]
    return None


class Reach(NamedTuple):
    """Describes the bytes that a library function reads, writes or allocates, for bounds checks."""

    num_addresses: int
    """How many of its first arguments point to them."""
    factors: tuple[int, ...]
    """The places of the arguments whose product is their number."""


def reach_of(name: str) -> Reach | None:
    return _REACHES.get(_without_types(name))


def _without_types(name: str) -> str:
    return ".".join(name.split(".")[:2]) if name.startswith("llvm.") else name


def _mathematical(name: str, type: ir.FunctionType) -> str | None:
    """The elementary function that is a function of `math.h`, or one of its overloads in C++."""
    real = type.return_type
    if overload := _OVERLOAD.match(name):
        end = overload.end() + int(overload[1])
        name = name[overload.end() : end] if _SIGNED_TYPES.match(name, end) else ""
    elif any(parameter != real for parameter in type.args):
        return None
    elif real != DOUBLE:
        name = name.removesuffix("f")
    name = {"abs": "absf", "fabs": "absf", "pow": "powf"}.get(name, name)
    arity = 3 if name == "fma" else 2 if name in ("atan2", "powf", "copysign", "hypot") else 1
    fits = real in (DOUBLE, ir.FloatType()) and len(type.args) == arity
    return name if fits and name in FUNCTIONS else None


def _as_double(writer: Writer, value: ir.Value) -> ir.Value:
    convert = writer.sitofp if isinstance(value.type, ir.IntType) else writer.fpext
    return convert(value, DOUBLE)


def _copy_to_heap(writer: Writer, source: ir.Value, length: ir.Value, stride: ir.Value) -> ir.Value:
    size = writer.mul(length, stride)
    target = heap.allocate(writer, size)
    writer.copy(target, source, size)
    return target


def _move_from_heap(writer: Writer, target: ir.Value, source: ir.Value, size: ir.Value) -> None:
    writer.copy(target, source, size)
    heap.free(writer, source)


def _bits_to_integer(writer: Writer, bits: ir.Value) -> ir.Value:
    """The first bit is the least significant."""
    address, length = writer.members(bits)

    def add_bit(index: ir.Value, total: ir.Value, weight: ir.Value) -> list[ir.Value]:
        term = writer.select(writer.read(I1, writer.offset(address, index)), weight, I64(0))
        return [writer.or_(total, term), writer.shl(weight, I64(1))]

    return writer.repeat(length, add_bit, I64(0), I64(1))[0]


_MEMORY: dict[str, tuple[str, Callable[..., ir.Value]]] = {
    "malloc": ("ptr i64", heap.allocate),
    "free": ("void ptr", heap.free),
    "llvm.memcpy": ("void ptr ptr i64 i1", lambda writer, *arguments: writer.copy(*arguments[:3])),
    "llvm.memmove": ("void ptr ptr i64 i1", lambda writer, *arguments: writer.copy(*arguments[:3])),
    "llvm.memset": ("void ptr i8 i64 i1", lambda writer, *arguments: writer.fill(*arguments[:3])),
    # No frame grows after its prologue, so there is nothing to save or restore.
    "llvm.stacksave": ("ptr", lambda writer: writer.types.address(None)),
    "llvm.stackrestore": ("void ptr", lambda writer, address: None),
    "__nvqpp_cleanup_arrays": ("void", lambda writer: None),
    "__nvqpp_vectorCopyCtor": ("ptr ptr i64 i64", _copy_to_heap),
    "__nvqpp_vectorCopyToStack": ("void ptr ptr i64", _move_from_heap),
    "__nvqpp_cudaqConvertToInteger": ("i64 list", _bits_to_integer),
}
"""The result and parameters of each, and what writes its code."""
_REACHES = {
    "malloc": Reach(0, (0,)),
    "llvm.memset": Reach(1, (2,)),
    "__nvqpp_vectorCopyCtor": Reach(1, (1, 2)),
    **dict.fromkeys(("llvm.memcpy", "llvm.memmove", "__nvqpp_vectorCopyToStack"), Reach(2, (2,))),
}
