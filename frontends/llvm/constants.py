"""Raise constants and global variables."""

import re

from xdsl.dialects.builtin import ArrayAttr, i64
from xdsl.ir import Attribute

from xquake.dialects import cc
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.dialects.kernels import fresh_name
from xquake.dialects.scalars import attribute_of
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.program import Program
from xquake.frontends.llvm.types import POINTER, ZEROS, Unsupported, members_of, number_of
from xquake.lowering.qir.listing import Operand, operand, split, unquote
from xquake.support.limits import exceeded, limits


def stored_type(type: Attribute) -> Attribute:
    """Give a type of the same layout that has an i64 for each pointer."""
    if isinstance(type, cc.ArrayType):
        return cc.ArrayType(stored_type(type.element_type), type.size)
    if isinstance(type, cc.StructType):
        return cc.StructType([*map(stored_type, type.members)])
    return i64 if type is POINTER else type


def check_size(type: Attribute) -> None:
    if size_of(type) > limits().bytes:
        raise exceeded("bytes", f"a variable of {size_of(type):,} bytes", None)


class Constants:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._globals: dict[str, cc.GlobalOp] = {}

    def leaves(self, builder: RaisingBuilder, constant: Operand) -> list[Scalar]:
        if (members := members_of(constant)) is not None:
            return [leaf for member in members for leaf in self.leaves(builder, member)]
        if constant.value in ZEROS:
            return [0] * len(self._program.types.leaves(constant.type))
        if (number := self._number(constant)) is not None:
            return [number]
        if constant.value[0] == "@":
            variable = self._global(builder, constant.value)
            type = cc.PointerType(variable.global_type)
            address = builder.cast(builder.value(cc.AddressOfOp(variable.sym_name.data, type)))
            builder.allocations.add(address)
            return [address]
        if constant.value.startswith("getelementptr "):
            text = split(constant.value, " ")[-1]
            element, base, *indices = map(operand, split(text[1:]))
            (address,) = self.leaves(builder, base)
            numbers = [self.leaves(builder, index)[0] for index in indices]
            for index, stride in steps_of(self._program.types[element.type], numbers):
                is_number = isinstance(address, int)
                address = (
                    address + index * stride
                    if is_number
                    else builder.offset(address, index, stride)
                )
            return [address]
        raise Unsupported(f"the constant '{constant.value}' cannot be raised")

    def _number(self, constant: Operand) -> int | float | None:
        if constant.value[0] == "@":
            return self._program.pointed_to.get(unquote(constant.value[1:]))
        return number_of(constant)

    def _global(self, builder: RaisingBuilder, name: str) -> cc.GlobalOp:
        if name not in self._globals:
            definition = self._program.listing.globals.get(name, "")
            found = re.match(r"(?:[\w()]+ )*?(global|constant) ", definition)
            value = operand(split(definition[found.end() :])[0]) if found else None
            if not found or not value or not value.value:
                raise Unsupported(f"the value of '{name}' is not in this module")
            type = stored_type(self._program.types[value.type])
            check_size(type)
            content = None if value.value in ZEROS else self._attribute(value, type, name)
            symbol = fresh_name(f"global.{unquote(name[1:])}", builder.symbols)
            variable = cc.GlobalOp(symbol, type, content, found[1] == "constant")
            variable.location = builder.location
            self._globals[name] = builder.symbols[symbol] = variable
        return self._globals[name]

    def _attribute(self, constant: Operand, type: Attribute, name: str) -> Attribute:
        if isinstance(type, cc.ArrayType | cc.StructType):
            size = len(type.members) if isinstance(type, cc.StructType) else type.size or 0
            members = members_of(constant) or [Operand("", "undef")] * size
            types = (cc.member_type(type, index) for index in range(size))
            return ArrayAttr([self._attribute(m, t, name) for m, t in zip(members, types)])
        if (number := self._number(constant)) is None:
            raise Unsupported(f"'{name}' starts with an address in it, which cannot be raised")
        return attribute_of(number, type)


def steps_of(element: Attribute, indices: list[Scalar]) -> list[tuple[Scalar, int]]:
    """Turn the indices of a `getelementptr` into pairs of an index and a stride in bytes."""
    steps: list[tuple[Scalar, int]] = []
    type: Attribute = cc.ArrayType(element)
    for index in indices:
        if isinstance(type, cc.StructType):
            steps.append((offset_of(type, [index]), 1))
            type = type.members[index]
        else:
            type = cc.member_type(type, None)
            steps.append((index, size_of(type)))
    return steps
