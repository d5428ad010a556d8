"""Load and store classical values. A `Place` is what can be read, assigned, indexed or aliased."""

from collections.abc import Sequence

from xdsl.dialects.builtin import f64, i1
from xdsl.ir import SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.values import BIT, Type, Value
from xquake.ir import fast
from xquake.support.diagnostics import CompileError

# What reading or writing one bit of a register counts for, in evaluation steps.
_STEPS_PER_BIT = 4


class Place:
    type: Type
    label: str | None = None
    """How the source spells a bit, such as "c[2]", if that is known."""

    def load(self, builder: QasmBuilder) -> Value:
        raise NotImplementedError

    def store(self, builder: QasmBuilder, value: Value) -> None:
        """Assign `value`, which has the type of the place."""
        raise NotImplementedError

    def bit(self, builder: QasmBuilder, index: Integer) -> "Place":
        """Select one bit of a register, an integer or an `angle[n]`. The index is in range."""
        return _PackedBit(self, index)

    def bits(self, builder: QasmBuilder) -> list["Place"]:
        """List each bit of a register, or the place itself if it is one bit."""
        if self.type.form == "truth":
            return [self]
        builder.spend(_STEPS_PER_BIT * self.type.bit_count)
        return [self.bit(builder, index) for index in range(self.type.bit_count)]


class Fixed(Place):
    """A constant, or any other value that has no storage."""

    def __init__(self, value: Value, name: str | None = None) -> None:
        self.type, self.value, self.name = value.type, value, name

    def load(self, builder: QasmBuilder) -> Value:
        builder.spend(len(self.value.data) if isinstance(self.value.data, tuple) else 0)
        return self.value

    def store(self, builder: QasmBuilder, value: Value) -> None:
        subject = f"'{self.name}' is a constant, and" if self.name else "this expression"
        raise CompileError(f"{subject} cannot be assigned to")

    def bit(self, builder: QasmBuilder, index: Integer) -> Place:
        if self.type.form != "bits":
            return super().bit(builder, index)
        if isinstance(index, int):
            return Fixed(Value(BIT, self.value.data[index]), self.name)
        return _ChosenBit(self.bits(builder), index)


class Cell(Place):
    """A scalar in memory."""

    def __init__(self, type: Type, address: SSAValue, label: str | None = None) -> None:
        self.type, self.address, self.label = type, address, label

    def load(self, builder: QasmBuilder) -> Value:
        load = fast.create(cc.LoadOp, [self.address], [self.type.stored], {}, builder.location)
        return unpacked(builder, builder.value(load), self.type)

    def store(self, builder: QasmBuilder, value: Value) -> None:
        operands = [packed(builder, value), self.address]
        builder.insert(fast.create(cc.StoreOp, operands, (), {}, builder.location))


class ReadOnly(Cell):
    """An element of a `readonly` array."""

    def store(self, builder: QasmBuilder, value: Value) -> None:
        raise CompileError("this array is 'readonly'", hint="declare the parameter 'mutable'")


class _Bits(Place):
    def load(self, builder: QasmBuilder) -> Value:
        return Value(self.type, tuple([bit.load(builder).data for bit in self.bits(builder)]))

    def store(self, builder: QasmBuilder, value: Value) -> None:
        for bit, data in zip(self.bits(builder), value.data):
            bit.store(builder, Value(BIT, data))


class BitRegister(_Bits):
    """A `bit[n]` in memory."""

    def __init__(self, type: Type, address: SSAValue, name: str, hoist: Builder | None) -> None:
        """The address of each bit is computed once, by `hoist`, if that is given."""
        self.type, self.address, self._name, self._hoist = type, address, name, hoist
        self._cells: dict[int, Cell] = {}

    def bit(self, builder: QasmBuilder, index: Integer) -> Place:
        if not isinstance(index, int):
            return Cell(BIT, builder.value(cc.ComputePtrOp(self.address, [index])))
        if not (cell := self._cells.get(index)):
            address = (self._hoist or builder).value(cc.ComputePtrOp(self.address, [index]))
            cell = Cell(BIT, address, f"{self._name}[{index}]")
            if self._hoist:
                self._cells[index] = cell
        return cell


class BitList(_Bits):
    """A slice or a concatenation: bits that live in other places."""

    def __init__(self, members: Sequence[Place]) -> None:
        self.type, self._members = Type("bit", len(members)), members

    def bit(self, builder: QasmBuilder, index: Integer) -> Place:
        if isinstance(index, int):
            return self._members[index]
        return _ChosenBit(self.bits(builder), index)


class _ChosenBit(Place):
    """The one of several bits that an index picks at run time."""

    type = BIT

    def __init__(self, members: Sequence[Place], index: Integer) -> None:
        self._members, self._index = members, index

    def load(self, builder: QasmBuilder) -> Value:
        picked = [
            builder.both(builder.compare_integers("==", self._index, k), bit.load(builder).data)
            for k, bit in enumerate(self._members)
        ]
        return Value(BIT, builder.reduce("ori", picked))

    def store(self, builder: QasmBuilder, value: Value) -> None:
        for k, bit in enumerate(self._members):
            is_picked, old = builder.compare_integers("==", self._index, k), bit.load(builder).data
            bit.store(builder, Value(BIT, builder.choose(is_picked, value.data, old, i1)))


class _PackedBit(Place):
    """One bit of an integer or an `angle[n]`."""

    type = BIT

    def __init__(self, whole: Place, index: Integer) -> None:
        self._whole, self._index = whole, index

    def load(self, builder: QasmBuilder) -> Value:
        number = casts.pattern(builder, self._whole.load(builder))
        return Value(BIT, builder.bit_at(number, self._index))

    def store(self, builder: QasmBuilder, value: Value) -> None:
        type, number = self._whole.type, casts.pattern(builder, self._whole.load(builder))
        number = builder.with_bit(number, self._index, value.data)
        self._whole.store(builder, Value(type, casts.fitted(builder, number, type)))


def packed(builder: QasmBuilder, value: Value) -> SSAValue:
    """Pack a scalar or a bit register into one SSA value of the type `value.type.stored`."""
    type, form = value.type, value.type.form
    if form in ("bits", "complex"):
        builder.spend(_STEPS_PER_BIT * len(value.data))
        parts = [builder.operand(part, i1 if form == "bits" else f64) for part in value.data]
        return builder.aggregate(type.stored, parts)
    data = casts.pattern(builder, value) if form == "integer" else value.data
    return builder.operand(data, type.stored)


def unpacked(builder: QasmBuilder, whole: SSAValue, type: Type) -> Value:
    """Unpack an SSA value that `packed` made."""
    if type.form not in ("bits", "complex"):
        return Value(type, whole)
    size = type.bit_count if type.form == "bits" else 2
    builder.spend(_STEPS_PER_BIT * size)
    return Value(type, tuple(builder.value(cc.ExtractValueOp(whole, [k])) for k in range(size)))
