"""Build what LLVM's instructions and a language's functions are raised to."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from xdsl.dialects import func
from xdsl.dialects.builtin import IntegerType, f32, f64, i1, i8, i64
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder.folding import FoldingBuilder, Integer
from xquake.frontends.llvm.instructions import Instruction
from xquake.frontends.llvm.types import POINTER

Scalar: TypeAlias = Any
"""A number that is known now, or an SSA value. A handle is an i64, and a null address is 0."""


class RaisingBuilder(FoldingBuilder):
    """A folding builder that also has LLVM's memory, which is addressed in bytes."""

    is_certain = False
    instruction: Instruction
    """The instruction that is being raised."""
    result_type: Attribute
    """The type that it gives, if that is a scalar."""

    def __init__(self, block: Block, symbols: dict[str, Operation]) -> None:
        super().__init__(block)
        self.symbols = symbols
        self.allocations: set[SSAValue] = set()
        """Some of the addresses that cannot be null."""

    def operand(self, value: SSAValue | complex, type: Attribute = i64) -> SSAValue:
        if isinstance(type, cc.PointerType) and not isinstance(value, SSAValue):
            return self.value(cc.CastOp(super().operand(value), type))
        return super().operand(value, type)

    def cast(self, address: Scalar, element: Attribute = i8) -> SSAValue:
        """Give `address` as a pointer to `element`."""
        type, value = cc.PointerType(element), self.operand(address, POINTER)
        if isinstance(value.owner, cc.CastOp) and value.owner.value.type == type:
            return value.owner.value
        return value if value.type == type else self.value(cc.CastOp(value, type))

    def offset(self, address: Scalar, index: Integer, stride: int = 1) -> Scalar:
        """Advance an address by `index` times `stride` bytes."""
        if index == 0 or not stride:
            return address
        if isinstance(index, int):
            index, stride = self.operand(self.integer("muli", index, stride)), 1
        elements = self.cast(address, cc.ArrayType(i8 if stride == 1 else cc.ArrayType(i8, stride)))
        return self.cast(self.value(cc.ComputePtrOp(elements, [index])))

    def load(self, address: Scalar, type: Attribute = i64, offset: int = 0) -> SSAValue:
        return self.value(cc.LoadOp(self.cast(self.offset(address, offset), type)))

    def store(self, value: Scalar, address: Scalar, type: Attribute = i64, offset: int = 0) -> None:
        place = self.cast(self.offset(address, offset), type)
        self.insert(cc.StoreOp(self.operand(value, type), place))

    def allocate(self, size: Integer) -> SSAValue:
        """Allocate zeroed memory that lasts for the shot."""
        (address,) = self.call_library("malloc", [self.operand(size)], [POINTER])
        self.allocations.add(address)
        return address

    def copy(self, target: Scalar, source: Scalar, size: Integer) -> None:
        """Copy bytes. The two ranges may overlap."""
        arguments = [self.cast(target), self.cast(source), self.operand(size), self.truth(False)]
        self.call_library("llvm.memmove.p0.p0.i64", arguments)

    def fill(self, target: Scalar, byte: Integer, size: Integer) -> None:
        arguments = [self.cast(target), self.operand(byte, i8), self.operand(size)]
        self.call_library("llvm.memset.p0.i64", [*arguments, self.truth(False)])

    def truth(self, value: Scalar) -> SSAValue:
        return self.operand(value, i1)

    def call_library(
        self, name: str, arguments: Sequence[SSAValue], results: Sequence[Attribute] = ()
    ) -> Sequence[SSAValue]:
        """Call a function that every output format knows, and declare it on first use."""
        if name not in self.symbols:
            self.symbols[name] = func.FuncOp.external(name, [a.type for a in arguments], results)
            self.symbols[name].location = self.location
        return self.insert(func.CallOp(name, arguments, results)).results

    def argument_type(self, position: int) -> Attribute:
        """Give the type of an argument of the call that is being raised, which is a number."""
        text = self.instruction.operands[position].type
        return IntegerType(int(text[1:])) if text[0] == "i" else f32 if text == "float" else f64

    def widened(self, value: Scalar, position: int, signed: bool = True) -> Scalar:
        """Convert such an argument to an i64 or an f64."""
        type = self.argument_type(position)
        return self.convert(value, type, i64 if isinstance(type, IntegerType) else f64, signed)

    def when(self, condition: Scalar, then: Callable[[], object]) -> None:
        """Run `then` if `condition` holds."""

        def body() -> None:
            then()

        if isinstance(condition, SSAValue):
            self.branch(condition, body)
        elif condition:
            then()
