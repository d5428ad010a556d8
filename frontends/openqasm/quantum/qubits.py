"""Represent qubits and registers, and broadcast an operation across registers."""

from collections.abc import Callable, Sequence

from xdsl.ir import SSAValue

from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.support.diagnostics import CompileError, count


class Qubits:
    """A register. The same qubit at a constant index is always the same SSA value."""

    size: Integer

    def at(self, builder: QasmBuilder, index: Integer) -> SSAValue:
        """Give the reference at `index`, which is in range."""
        return builder.value(quake.ExtractRefOp(self.whole(builder), index))

    def whole(self, builder: QasmBuilder) -> SSAValue:
        """Give the register as a `!quake.veq`."""
        raise NotImplementedError

    def members(self, builder: QasmBuilder) -> list[SSAValue]:
        if not isinstance(self.size, int):
            raise CompileError("the size of this slice must be known when it is compiled")
        builder.spend(self.size)
        return [self.at(builder, index) for index in range(self.size)]


class Register(Qubits):
    """A `!quake.veq`. `hoist` inserts its references where every later op can use them."""

    def __init__(self, value: SSAValue, size: Integer, hoist: Builder | None = None) -> None:
        self.size, self._value, self._hoist = size, value, hoist
        self._references: dict[int, SSAValue] = {}

    def at(self, builder: QasmBuilder, index: Integer) -> SSAValue:
        if self._hoist is None or not isinstance(index, int):
            return super().at(builder, index)
        if index not in self._references:
            hoist = self._hoist
            start, hoist.location = hoist.location, builder.location
            self._references[index] = hoist.extract_ref(self._value, index)
            hoist.location = start
        return self._references[index]

    def whole(self, builder: QasmBuilder) -> SSAValue:
        return self._value


class QubitList(Qubits):
    """A slice or a concatenation."""

    def __init__(self, references: Sequence[SSAValue]) -> None:
        self.size, self._references = len(references), references

    def at(self, builder: QasmBuilder, index: Integer) -> SSAValue:
        return self._references[index] if isinstance(index, int) else super().at(builder, index)

    def whole(self, builder: QasmBuilder) -> SSAValue:
        if not self._references:
            raise CompileError("this register has no qubits")
        return builder.value(quake.ConcatOp(self._references))


Operand = SSAValue | Qubits
"""An SSA value is a reference to one qubit."""


def size_of(operand: Operand) -> Integer:
    return operand.size if isinstance(operand, Qubits) else 1


def references_of(builder: QasmBuilder, operand: Operand) -> list[SSAValue]:
    return operand.members(builder) if isinstance(operand, Qubits) else [operand]


def common_size(builder: QasmBuilder, operands: Sequence[Operand], names: Sequence[str]) -> Integer:
    """Count how often an operation applies: once to qubits, or once for each index of registers."""
    sized = [(q.size, name) for q, name in zip(operands, names) if isinstance(q, Qubits)]
    size, first = next((pair for pair in sized if isinstance(pair[0], int)), None) or (
        sized[0] if sized else (1, "")
    )
    for other, name in sized:
        message = f"{first} and {name} differ in size"
        if isinstance(size, int) and isinstance(other, int):
            message += f": {count(size, 'qubit')} against {other:,}"
        if other is not size:
            builder.require(builder.compare_integers("==", size, other), message)
    return size


def broadcast(
    builder: QasmBuilder,
    operands: Sequence[Operand],
    size: Integer,
    action: Callable[[list[SSAValue]], None],
) -> None:
    """Run `action` on the operands' qubits at each index below `size`."""

    def apply(index: Integer) -> None:
        action([q.at(builder, index) if isinstance(q, Qubits) else q for q in operands])

    if isinstance(size, int):
        for index in range(size):
            apply(index)
    else:
        builder.repeat(builder.operand(size), apply)
