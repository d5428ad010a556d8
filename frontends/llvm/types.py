"""Convert LLVM's types to `cc` types, and its constants to numbers.

The raiser holds a struct or an array as its leaves: the scalars within it, in order.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from xdsl.dialects.builtin import IntegerType, f32, f64, i1, i8, i64
from xdsl.ir import Attribute

from xquake.dialects import cc
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.lowering.qir.listing import Listing, Operand, operand, split, string_bytes
from xquake.support.limits import exceeded, limits

POINTER = cc.PointerType(i8)
"""LLVM's `ptr`. Where it holds a handle and not an address, it becomes an i64."""
ZEROS = ("zeroinitializer", "undef", "poison", "null")
"""The constants that are read as zero."""
_MOST_LEAVES = 100_000


class Unsupported(Exception):
    """Something cannot be raised. The caller that knows the statement locates the error."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.message, self.hint = message, hint


class Leaf(NamedTuple):
    type: Attribute
    offset: int


class Types:
    """The types of one module, by their spelling."""

    def __init__(self, listing: Listing) -> None:
        self._named = listing.types
        self._known: dict[str, Attribute] = {"ptr": POINTER, "double": f64, "float": f32}
        self._known |= {"i1": i1, "i8": i8, "i64": i64}
        self._leaves: dict[str, list[Leaf]] = {"void": []}
        self._depth = 0

    def __getitem__(self, text: str) -> Attribute:
        if text not in self._known:
            if self._depth > limits().nesting:
                raise exceeded("nesting", "this type", None)
            self._depth += 1
            self._known[text] = self._parse(text)
            self._depth -= 1
        return self._known[text]

    def _parse(self, text: str) -> Attribute:
        if re.fullmatch(r"i[0-9]+", text):
            return IntegerType(int(text[1:]))
        if found := re.fullmatch(r"\[([0-9]+) x (.*)\]", text):
            return cc.ArrayType(self[found[2]], int(found[1]))
        if text[0] == "{":
            return cc.StructType([self[member] for member in split(text[1:])])
        if self._named.get(text, "opaque") != "opaque":
            return self[self._named[text]]
        hint = (
            "xquake reads integers, float, double, pointers, arrays and structs that are not packed"
        )
        raise Unsupported(f"the type {text} cannot be raised", hint)

    def leaves(self, text: str) -> list[Leaf]:
        if text not in self._leaves:
            if _count(self[text]) > _MOST_LEAVES:
                message = f"a value of the type {text} has more than {_MOST_LEAVES:,} members"
                raise Unsupported(message, "keep it in memory")
            self._leaves[text] = [*_leaves(self[text], 0)]
        return self._leaves[text]

    def span(self, text: str, indices: Sequence[int]) -> slice:
        """Find the leaves of the member that `extractvalue` or `insertvalue` names."""
        type, start = self[text], 0
        for index in indices:
            member = cc.member_type(type, index)
            before = type.members[:index] if isinstance(type, cc.StructType) else None
            start += index * _count(member) if before is None else sum(map(_count, before))
            type = member
        return slice(start, start + _count(type))


def _count(type: Attribute) -> int:
    if isinstance(type, cc.ArrayType):
        return (type.size or 0) * _count(type.element_type)
    return sum(map(_count, type.members)) if isinstance(type, cc.StructType) else 1


def _leaves(type: Attribute, offset: int) -> Iterator[Leaf]:
    if isinstance(type, cc.ArrayType):
        inner, stride = [*_leaves(type.element_type, offset)], size_of(type.element_type)
        for index in range(type.size or 0) if inner else ():
            yield from (Leaf(leaf.type, leaf.offset + index * stride) for leaf in inner)
    elif isinstance(type, cc.StructType):
        for index, member in enumerate(type.members):
            yield from _leaves(member, offset + offset_of(type, [index]))
    else:
        yield Leaf(type, offset)


def members_of(constant: Operand) -> list[Operand] | None:
    """Return the members of a struct, array or string that is written out, or else None."""
    if constant.value.startswith('c"'):
        data = string_bytes(constant.value[1:])
        return [Operand("i8", str(byte - 256 * (byte > 127))) for byte in data]
    return [*map(operand, split(constant.value[1:]))] if constant.value[0] in "[{" else None


def number_of(constant: Operand) -> int | float | None:
    """Return the value of a scalar constant. That of a pointer is its address, if it has one."""
    text, is_float = constant.value, constant.type in ("float", "double")
    if text in ZEROS:
        return 0.0 if is_float else 0
    if text in ("true", "false"):
        return text == "true"
    if text[0] not in "-0123456789":
        return constant.address
    return float_of(text) if is_float else int(text)


def float_of(text: str) -> float:
    """Read a decimal number, or the bits of a double in hexadecimal."""
    if not text.startswith("0x"):
        return float(text)
    number: float = struct.unpack(">d", int(text, 16).to_bytes(8))[0]
    return number
