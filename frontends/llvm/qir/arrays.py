"""Raise the runtime's arrays to memory: the length, the size of an element, and the elements."""

from collections.abc import Callable

from xdsl.ir import Operation, SSAValue
from xdsl.rewriter import Rewriter

from xquake.dialects import quake
from xquake.dialects.builder.folding import Integer
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.qir.qubits import Allocation, Qubits
from xquake.ir import fast

_STRIDE, _ELEMENTS = 8, 16
"""Offsets in an array."""
HANDLE_SIZE = 8


class Arrays:
    """An array of newly allocated qubits that nothing writes to is also known as its register."""

    def __init__(self, qubits: Qubits, holds_only_pointers: bool) -> None:
        self._qubits, self._holds_only_pointers = qubits, holds_only_pointers
        self._registers: dict[Scalar, Allocation] = {}
        self._members: dict[Scalar, tuple[Allocation, Integer]] = {}
        self._unless_used: list[tuple[SSAValue, list[Operation]]] = []

    def create(self, builder: RaisingBuilder, stride: Integer, length: Integer) -> SSAValue:
        builder.require(builder.compare_integers(">=", length, 0), "an array has a negative length")
        size = builder.integer("addi", builder.integer("muli", length, stride), _ELEMENTS)
        array = builder.allocate(size)
        builder.store(length, array)
        if not self._holds_only_pointers:
            builder.store(stride, array, offset=_STRIDE)
        return array

    def length(self, builder: RaisingBuilder, array: Scalar) -> Integer:
        return self._registers[array].size if array in self._registers else builder.load(array)

    def element(self, builder: RaisingBuilder, array: Scalar, index: Integer) -> Scalar:
        is_inside = builder.is_below(index, self.length(builder, array))
        builder.require(is_inside, "the index is out of range for the array")
        if array not in self._registers:
            return self.address(builder, array, index)
        address = self._removable(builder, lambda: self.address(builder, array, index))
        self._members[address] = self._registers[array], index
        return address

    def address(self, builder: RaisingBuilder, array: Scalar, index: Integer) -> Scalar:
        """Give the address of an element, without a check."""
        start, stride = builder.offset(array, _ELEMENTS), self._stride(builder, array)
        if isinstance(stride, int):
            return builder.offset(start, index, stride)
        return builder.offset(start, builder.integer("muli", index, stride))

    def known_member(self, builder: RaisingBuilder, address: Scalar) -> list[Scalar]:
        place = self._members.get(address)
        return [self._qubits.handle(builder, *place)] if place else []

    def concatenate(self, builder: RaisingBuilder, *parts: Scalar) -> SSAValue:
        starts: list[Integer] = [0]
        lengths, stride = [self.length(builder, p) for p in parts], self._stride(builder, parts[0])
        for length in lengths:
            starts.append(builder.integer("addi", starts[-1], length))
        whole = self.create(builder, stride, starts[-1])
        for part, start, length in zip(parts, starts, lengths):
            size = builder.integer("muli", length, stride)
            builder.copy(self.address(builder, whole, start), self.address(builder, part, 0), size)
        return whole

    def slice(
        self, builder: RaisingBuilder, array: Scalar, start: Integer, step: Integer, end: Integer
    ) -> SSAValue:
        """Copy the elements from `start` up to and including `end`."""
        reach = builder.integer("addi", builder.integer("subi", end, start), step)
        length = builder.integer("maxsi", builder.integer("divsi", reach, step), 0)
        part = self.create(builder, stride := self._stride(builder, array), length)

        def copy(index: SSAValue) -> None:
            place = builder.integer("addi", start, builder.integer("muli", index, step))
            builder.copy(
                self.address(builder, part, index), self.element(builder, array, place), stride
            )

        builder.repeat(builder.operand(length), copy)
        return part

    def of_qubits(self, builder: RaisingBuilder, size: Integer, is_constant: bool) -> SSAValue:
        """Allocate qubits, and give their array."""
        allocation = self._qubits.allocate(builder, size)

        def build() -> SSAValue:
            array = self.create(builder, HANDLE_SIZE, size)
            self.number(builder, allocation, self.address(builder, array, 0))
            return array

        array = self._removable(builder, build)
        if is_constant:
            self._registers[array] = allocation
        self._qubits.name(builder, allocation, array)
        return array

    def number(self, builder: RaisingBuilder, allocation: Allocation, address: Scalar) -> None:
        """Store the numbers of the qubits of `allocation` side by side."""

        def store(index: SSAValue) -> None:
            number = builder.integer("addi", allocation.first, index)
            builder.store(number, builder.offset(address, index, HANDLE_SIZE))

        builder.repeat(builder.operand(allocation.size), store)

    def register(self, builder: RaisingBuilder, array: Scalar) -> SSAValue:
        """Give the qubits in an array as a register. CUDA-Q passes null for no controls."""
        if array in self._registers:
            return self._qubits.register(builder, self._registers[array])

        def append(index: SSAValue, before: SSAValue) -> list[SSAValue]:
            qubit = self._qubits.reference(
                builder, builder.load(self.address(builder, array, index))
            )
            return [builder.value(quake.ConcatOp([before, qubit], quake.veq))]

        empty = builder.value(quake.AllocaOp(quake.veq, builder.constant(0)))
        return empty if array == 0 else builder.repeat(builder.load(array), append, [empty])[0]

    def _stride(self, builder: RaisingBuilder, array: Scalar) -> Integer:
        return HANDLE_SIZE if self._holds_only_pointers else builder.load(array, offset=_STRIDE)

    def _removable(self, builder: RaisingBuilder, build: Callable[[], SSAValue]) -> SSAValue:
        """Build a value with ops that `finish` removes if nothing else uses that value."""
        before, ops = builder.block.last_op, []
        value, op = build(), builder.block.last_op
        while op is not None and op is not before:
            ops.append(op)
            op = op.prev_op
        self._unless_used.append((value, ops))
        return value

    def finish(self) -> None:
        for value, ops in reversed(self._unless_used):
            inside = {inner for op in ops for inner in fast.walk(op)}
            if all(use.operation in inside for use in value.uses):
                for op in ops:
                    Rewriter.erase_op(op)
