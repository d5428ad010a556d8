"""Write the instructions of one LLVM function: memory, loops, checks and runtime calls."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from llvmlite import ir

from xquake.ir.effects import Effect
from xquake.lowering.qir.full.llvm.builder import Builder
from xquake.lowering.qir.full.llvm.values import Block
from xquake.lowering.qir.full.runtime import EFFECTS, runtime_function
from xquake.lowering.qir.full.types import I1, I8, I64, VOID, number_in
from xquake.lowering.qir.full.unit import Unit


class Writer(Builder):
    """A `Builder` with helpers for QIR."""

    def __init__(self, unit: Unit, block: Block) -> None:
        super().__init__(block)
        self.unit = unit
        self.types = unit.types
        self.context = ""
        """What opens the message of a failed check, such as the name of the kernel."""

    def runtime(self, name: str, *arguments: ir.Value) -> ir.Value:
        """Call `__quantum__rt__<name>`."""
        return self.call(
            runtime_function(self.unit, name), arguments, EFFECTS.get(name, Effect.ANY)
        )

    def intrinsic(self, name: str, *arguments: ir.Value, result: ir.Type = None) -> ir.Value:
        """Call `llvm.<name>`, which is overloaded on the type of its first argument."""
        first = arguments[0].type
        parameters = [argument.type for argument in arguments]
        name = f"llvm.{name}.{first.intrinsic_name}"
        return self.call(
            self.unit.declare(name, result or first, parameters), arguments, Effect.NONE
        )

    def helper(
        self, name: str, result: ir.Type, write: Callable[..., ir.Value], *arguments: ir.Value
    ) -> ir.Value:
        """Call an internal function. On first use, `write(writer, *parameters)` gives its body."""
        type = ir.FunctionType(result, [argument.type for argument in arguments])

        def make() -> ir.Value:
            function = self.unit.function(self.unit.fresh_name(f"xquake.{name}"), type, "internal")
            writer = Writer(self.unit, function.new_block())
            value = write(writer, *function.args)
            if writer.block.end is None:
                writer.ret(value)
            return function

        return self.call(self.unit.once((name, str(type)), make), arguments)

    def call_address(
        self, address: ir.Value, type: ir.FunctionType, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        pointer = self.cast_pointer(address, self.types.pointer_to(type))
        return self.append("call", type.return_type, [pointer, *arguments], None, Effect.ANY)

    # Values

    def resize(self, value: ir.Value, type: ir.Type = I64, signed: bool = True) -> ir.Value:
        """Truncate or extend an integer to `type`."""
        if value.type.width >= type.width:
            return self.trunc(value, type)
        if signed and value.type != I1 and (number := number_in(value)) is not None:
            return type(number)
        return self.sext(value, type) if signed else self.zext(value, type)

    def aggregate(self, type: ir.Type, members: Sequence[ir.Value]) -> ir.Value:
        whole = type(None)
        for index, member in enumerate(members):
            whole = self.insert_value(whole, member, index)
        return whole

    def span(self, address: ir.Value, length: ir.Value) -> ir.Value:
        return self.aggregate(self.types.span, [address, length])

    def members(self, whole: ir.Value) -> list[ir.Value]:
        return [self.extract_value(whole, index) for index in range(len(whole.type))]

    # Memory

    def cast_pointer(self, pointer: ir.Value, type: ir.Type) -> ir.Value:
        return pointer if self.types.opaque else self.bitcast(pointer, type)

    def stack(self, size: int) -> ir.Value:
        """Allocate `size` bytes on the stack, aligned for any type."""
        type = ir.ArrayType(I8, size)
        buffer = self.alloca(type, self.types.pointer_to(type), 16 if size >= 16 else 8)
        return self.cast_pointer(buffer, self.types.address)

    def offset(self, address: ir.Value, index: ir.Value | int, stride: int = 1) -> ir.Value:
        """Return the address `index * stride` bytes further on."""
        number = index if isinstance(index, int) else number_in(index)
        if number == 0:
            return address
        distance = self.mul(index, I64(stride)) if number is None else I64(number * stride)
        return self.add_bytes(address, distance)

    def read(self, type: ir.Type, address: ir.Value) -> ir.Value:
        """Load a value unaligned, since a struct may be packed. A bool takes a whole byte."""
        if type == I1:
            return self.icmp_unsigned("!=", self.read(I8, address), I8(0))
        return self.load(type, self.cast_pointer(address, self.types.pointer_to(type)), align=1)

    def write(self, value: ir.Value, address: ir.Value) -> None:
        value = self.zext(value, I8) if value.type == I1 else value
        self.store(value, self.cast_pointer(address, self.types.pointer_to(value.type)), align=1)

    def fill(self, address: ir.Value, byte: ir.Value, size: ir.Value) -> None:
        if number_in(byte) == 0 and (known := number_in(size)) in (1, 2, 4, 8):
            return self.write(ir.IntType(8 * known)(0), address)
        self._bulk(f"memset.{address.type.intrinsic_name}", address, byte, size)

    def copy(self, target: ir.Value, source: ir.Value, size: ir.Value) -> None:
        pointer = target.type.intrinsic_name
        self._bulk(f"memmove.{pointer}.{pointer}", target, source, size)

    def _bulk(self, name: str, *arguments: ir.Value) -> None:
        arguments = (*arguments, I1(0))
        parameters = [argument.type for argument in arguments]
        self.call(self.unit.declare(f"llvm.{name}.i64", VOID, parameters), arguments)

    def is_null(self, pointer: ir.Value) -> ir.Value:
        return self.icmp_unsigned("==", pointer, pointer.type(None))

    # Control

    @contextmanager
    def when(self, condition: ir.Value) -> Iterator[None]:
        then, after = self.new_block(), self.new_block()
        self.cbranch(condition, then, after)
        self.block = then
        yield
        if self.block.end is None:
            self.branch(after)
        self.block = after

    def repeat(
        self, count: ir.Value, body: Callable[..., Sequence[ir.Value] | None], *initial: ir.Value
    ) -> list[ir.Value]:
        """Write a loop of `count` iterations of `body(i, *carried)`. Return the final values."""
        start = self.block
        head, inside, after = self.new_block(), self.new_block(), self.new_block()
        self.branch(head)
        self.block = head
        initial = (count.type(0), *initial)
        index, *carried = phis = [self.phi(value.type, head) for value in initial]
        self.cbranch(self.icmp_signed("<", index, count), inside, after)
        self.block = inside
        following = body(index, *carried) or ()
        following = (self.add(index, count.type(1)), *following)
        for phi, first, later in zip(phis, initial, following):
            phi.incoming = {start: first, self.block: later}
        self.branch(head)
        self.block = after
        return carried

    def require(self, condition: ir.Value, message: str, *numbers: ir.Value) -> None:
        """Stop the program unless `condition` holds. An i64 of `numbers` fills each `{}`."""
        first, *rest = message.split("{}") if numbers else [message]
        self.append("check", VOID, [condition, *numbers], (self.context + first, *rest), Effect.ANY)

    def fail(self, message: str, *numbers: ir.Value) -> None:
        """Stop the program. This ends the block."""
        self.require(I1(0), message, *numbers)
        self.unreachable()
