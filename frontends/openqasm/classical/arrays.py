"""Store each array flat in memory. A slice or a parameter is a strided view of that memory."""

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import NamedTuple

from xdsl.dialects.builtin import i64
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.places import Cell, Place, ReadOnly, packed
from xquake.frontends.openqasm.classical.values import Type, Value
from xquake.support.diagnostics import CompileError

# What copying one element counts for, in evaluation steps.
_STEPS_PER_ELEMENT = 16


class Axis(NamedTuple):
    size: Integer
    stride: Integer


class Span(NamedTuple):
    """The indices `start`, `start + step` and so on, `size` in all."""

    start: Integer
    step: Integer
    size: Integer


class Array(Place):
    def __init__(
        self,
        element: Type,
        address: SSAValue,
        axes: Sequence[Axis],
        offset: Integer = 0,
        readonly: bool = False,
    ) -> None:
        sizes = tuple(axis.size if isinstance(axis.size, int) else None for axis in axes)
        self.type = Type(element.kind, element.width, sizes)
        self.address, self.axes, self.offset, self.readonly = address, axes, offset, readonly

    @classmethod
    def allocate(cls, builder: QasmBuilder, type: Type) -> "Array":
        """Allocate an array of known sizes, row by row, with undefined content."""
        sizes = _known_sizes(type)
        memory = builder.value(cc.AllocaOp(cc.ArrayType(type.element.stored, max(prod(sizes), 1))))
        return cls(type, memory, [Axis(n, prod(sizes[k + 1 :])) for k, n in enumerate(sizes)])

    def part(self, builder: QasmBuilder, indices: Sequence[Integer | Span]) -> Place:
        """Select an element or a view by indices into the leading axes, which must be in range."""
        offset, axes = self.offset, []
        for index, (_, stride) in zip(indices, self.axes):
            if isinstance(index, Span):
                axes.append(Axis(index.size, builder.integer("muli", index.step, stride)))
                index = index.start
            offset = builder.integer("addi", offset, builder.integer("muli", index, stride))
        if axes := [*axes, *self.axes[len(indices) :]]:
            return Array(self.type, self.address, axes, offset, self.readonly)
        address = builder.value(cc.ComputePtrOp(self.address, [offset]))
        return (ReadOnly if self.readonly else Cell)(self.type.element, address)

    def _cells(self, builder: QasmBuilder) -> list[Place]:
        sizes = _known_sizes(self.type)
        builder.spend(_STEPS_PER_ELEMENT * prod(sizes), "copying this array")
        return [self.part(builder, at) for at in product(*map(range, sizes))] if all(sizes) else []

    def load(self, builder: QasmBuilder) -> Value:
        return Value(self.type, tuple(cell.load(builder).data for cell in self._cells(builder)))

    def store(self, builder: QasmBuilder, value: Value) -> None:
        for cell, data in zip(self._cells(builder), value.data):
            cell.store(builder, Value(cell.type, data))

    def whole(self, builder: QasmBuilder) -> SSAValue:
        """Load the content as one value of the type `self.type.stored`."""
        size = _known_sizes(self.type)[0]
        builder.spend(_STEPS_PER_ELEMENT * size, "copying this array")
        rows = [self.part(builder, [index]) for index in range(size)]
        members = [
            row.whole(builder) if isinstance(row, Array) else packed(builder, row.load(builder))
            for row in rows
        ]
        return builder.aggregate(self.type.stored, members)

    def as_arguments(self, builder: QasmBuilder, parameter: Type) -> list[SSAValue]:
        """Give the values that a call passes for this array. `reference_types` has their types."""
        address, wanted = self.address, reference_types(parameter)[0]
        if address.type != wanted:
            address = builder.value(cc.CastOp(address, wanted))
        sizes = [axis.size for axis in self.axes] if None in parameter.shape else []
        numbers = [self.offset, *(axis.stride for axis in self.axes), *sizes]
        return [address, *map(builder.operand, numbers)]

    @classmethod
    def from_arguments(cls, type: Type, values: Sequence[SSAValue], readonly: bool) -> "Array":
        address, offset, *rest = values
        strides, sizes = rest[: len(type.shape)], rest[len(type.shape) :] or _known_sizes(type)
        return cls(type, address, list(map(Axis, sizes, strides)), offset, readonly)


def reference_types(type: Type) -> list[Attribute]:
    """Give the types for an array parameter: address, offset, strides, and any unknown sizes."""
    numbers = 1 + len(type.shape) + type.shape.count(None)
    return [cc.PointerType(cc.ArrayType(type.element.stored)), *[i64] * numbers]


def _known_sizes(type: Type) -> list[int]:
    if None in type.shape:
        hint = "copy the elements in a loop"
        raise CompileError("an array is copied only if its size is a constant", hint=hint)
    return [size or 0 for size in type.shape]
