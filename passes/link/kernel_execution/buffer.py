"""The packed buffer in which a host hands a thunk its arguments, and finds the results.

It opens with a C struct of the kernel's parameters and then its results. A list or string in it is
`{address, length}`. The elements of the arguments follow the struct; those of a result lie on the
runtime's heap.
"""

import ctypes
import struct
from collections.abc import Sequence
from typing import Any

from xdsl.dialects.builtin import AnyFloat, ComplexType, FunctionType
from xdsl.ir import Attribute

from xquake.dialects import cc, quake
from xquake.dialects.builder.shaped import shaped_type
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.dialects.scalars import bit_width, is_real, rounded, unsigned, wrap

_SPAN = struct.Struct("<Qq")
_ALIGNMENT = 16


def can_be_packed(signature: FunctionType) -> bool:
    return all(map(_is_plain, [*signature.inputs, *signature.outputs]))


def _is_plain(type: Attribute) -> bool:
    """Whether `type` is made of numbers, outcomes, strings, lists and structs."""
    if isinstance(type, cc.StructType):
        return shaped_type(type) is None and all(map(_is_plain, type.members))
    if isinstance(type, cc.SpanType | cc.ArrayType | ComplexType):
        return _is_plain(type.element_type)
    return is_real(type) or isinstance(type, cc.MeasureHandleType | quake.MeasureType)


def buffer_type(signature: FunctionType) -> cc.StructType:
    return cc.StructType([*signature.inputs, *signature.outputs])


class Buffer:
    """The buffer for one call of a kernel: pass `address` to its thunk, then read `results()`.

    The arguments must fit their types. A kernel may write to its lists, so pack anew for each call.
    """

    def __init__(self, signature: FunctionType, arguments: Sequence[Any]) -> None:
        self._type, self._num_inputs = buffer_type(signature), len(signature.inputs)
        self._data = bytearray(size_of(self._type))
        self._spans: list[tuple[int, int, int]] = []
        for index, (value, type) in enumerate(zip(arguments, signature.inputs, strict=True)):
            self._pack(value, type, offset_of(self._type, [index]))
        self._data.append(0)
        self.size = len(self._data)
        """In bytes, with the elements of the arguments."""
        self._memory = (ctypes.c_char * self.size).from_buffer(self._data)
        self.address = ctypes.addressof(self._memory)
        for place, start, length in self._spans:
            _SPAN.pack_into(self._data, place, self.address + start, length)

    def results(self) -> list[Any]:
        """One value for each result. Structs and arrays are lists, and bits are bools."""
        return [
            _unpack(type, self.address + offset_of(self._type, [index]))
            for index, type in enumerate(self._type.members)
            if index >= self._num_inputs
        ]

    def _pack(self, value: Any, type: Attribute, place: int) -> None:
        if isinstance(type, cc.SpanType):
            elements = value.encode() if isinstance(value, str) else value
            start = -(-len(self._data) // _ALIGNMENT) * _ALIGNMENT
            end = start + len(elements) * size_of(type.element_type) + 1
            self._data += bytes(end - len(self._data))
            self._spans.append((place, start, len(elements)))
            self._pack(elements, cc.ArrayType(type.element_type, len(elements)), start)
        elif isinstance(type, cc.StructType | cc.ArrayType | ComplexType):
            parts = (value.real, value.imag) if isinstance(value, int | float | complex) else value
            for member, (kind, offset) in zip(parts, _members(type), strict=True):
                self._pack(member, kind, place + offset)
        else:
            if isinstance(type, AnyFloat):
                data = type.pack([rounded(value, type)])
            else:
                data = unsigned(int(value), _width(type)).to_bytes(size_of(type), "little")
            self._data[place : place + len(data)] = data


def _width(type: Attribute) -> int:
    return bit_width(type) if is_real(type) else 1


def _members(type: cc.StructType | cc.ArrayType | ComplexType) -> list[tuple[Attribute, int]]:
    if isinstance(type, cc.StructType):
        return [(member, offset_of(type, [index])) for index, member in enumerate(type.members)]
    length = (type.size or 0) if isinstance(type, cc.ArrayType) else 2
    stride = size_of(type.element_type)
    return [(type.element_type, index * stride) for index in range(length)]


def _unpack(type: Attribute, address: int) -> Any:
    if isinstance(type, cc.SpanType):
        start, length = _SPAN.unpack(ctypes.string_at(address, _SPAN.size))
        if isinstance(type, cc.CharspanType):
            return ctypes.string_at(start, length).rstrip(b"\0").decode(errors="replace")
        return _unpack(cc.ArrayType(type.element_type, length), start)
    if isinstance(type, cc.StructType | cc.ArrayType | ComplexType):
        members = [_unpack(member, address + offset) for member, offset in _members(type)]
        return complex(*members) if isinstance(type, ComplexType) else members
    data = ctypes.string_at(address, size_of(type))
    if isinstance(type, AnyFloat):
        return type.unpack(data, 1)[0]
    number = wrap(int.from_bytes(data, "little"), _width(type))
    return bool(number) if _width(type) == 1 else number
