"""Write the instructions of one LLVM function: memory, loops, checks and runtime calls."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from llvmlite import ir

from xquake.lowering.qir.full.runtime import runtime_function
from xquake.lowering.qir.full.types import I1, I8, I32, I64, VOID, number_in
from xquake.lowering.qir.full.unit import Unit

_TRAP_UNREACHABLE = 2
"""The code with which NVQIR reports that a program went where it must not."""
_STANDARD_ERROR = 2


class _Pointee(NamedTuple):
    """A function pointer as llvmlite's `call` wants to see it."""

    function_type: ir.FunctionType
    get_reference: Callable[[], str]


class Writer(ir.IRBuilder):  # type: ignore[misc]
    """An `IRBuilder` with helpers for QIR. It always writes at the end of its block."""

    def __init__(self, unit: Unit, block: ir.Block) -> None:
        super().__init__(block)
        self.unit = unit
        self.types = unit.types
        self.context = ""
        """What opens the message of a failed check, such as the name of the kernel."""

    def new_block(self, name: str) -> ir.Block:
        return self.function.append_basic_block(name)

    def call_as_text(self, callee: str, arguments: str) -> None:
        """Write a void call as text, at a tenth of the cost of an instruction object."""
        node = self.debug_metadata
        place = "" if node is None else f", !dbg {node.get_reference()}"
        self._block.instructions.append(f"call void {callee}({arguments}){place}")
        self._anchor += 1

    def runtime(self, name: str, *arguments: ir.Value) -> ir.Value:
        """Call `__quantum__rt__<name>`."""
        return self.call(runtime_function(self.unit, name), arguments)

    def intrinsic(self, name: str, *arguments: ir.Value, result: ir.Type = None) -> ir.Value:
        """Call `llvm.<name>`, which is overloaded on the type of its first argument."""
        first = arguments[0].type
        parameters = [argument.type for argument in arguments]
        name = f"llvm.{name}.{first.intrinsic_name}"
        return self.call(self.unit.declare(name, result or first, parameters), arguments)

    def helper(
        self, name: str, result: ir.Type, write: Callable[..., ir.Value], *arguments: ir.Value
    ) -> ir.Value:
        """Call an internal function. On first use, `write(writer, *parameters)` gives its body."""
        type = ir.FunctionType(result, [argument.type for argument in arguments])

        def make() -> ir.Function:
            function = self.unit.function(self.unit.fresh_name(f"xquake.{name}"), type, "internal")
            writer = Writer(self.unit, function.append_basic_block("entry"))
            value = write(writer, *function.args)
            if not writer.block.is_terminated:
                writer.ret_void() if result == VOID else writer.ret(value)
            return function

        return self.call(self.unit.once((name, str(type)), make), arguments)

    def call_address(
        self, address: ir.Value, type: ir.FunctionType, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        pointer = self.cast_pointer(address, self.types.pointer_to(type))
        bools = {index: "zeroext" for index, value in enumerate(arguments) if value.type == I1}
        return self.call(_Pointee(type, pointer.get_reference), arguments, arg_attrs=bools)

    # Values

    def resize(self, value: ir.Value, type: ir.Type = I64, signed: bool = True) -> ir.Value:
        """Truncate or extend an integer to `type`."""
        if getattr(value, "opname", "") == "zext" and value.operands[0].type == type:
            return value.operands[0]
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
        buffer = self.alloca(ir.ArrayType(I8, size))
        buffer.align = 16 if size >= 16 else 8
        buffer.type = self.types.pointer_to(buffer.allocated_type)
        return self.cast_pointer(buffer, self.types.address)

    def offset(self, address: ir.Value, index: ir.Value | int, stride: int = 1) -> ir.Value:
        """Return the address `index * stride` bytes further on."""
        number = index if isinstance(index, int) else number_in(index)
        if number == 0:
            return address
        distance = self.mul(index, I64(stride)) if number is None else I64(number * stride)
        return self.gep(address, [distance], source_etype=I8)

    def read(self, type: ir.Type, address: ir.Value) -> ir.Value:
        """Load a value unaligned, since a struct may be packed. A bool takes a whole byte."""
        if type == I1:
            return self.icmp_unsigned("!=", self.read(I8, address), I8(0))
        return self.load(self.cast_pointer(address, self.types.pointer_to(type)), align=1, typ=type)

    def write(self, value: ir.Value, address: ir.Value) -> None:
        value = self.zext(value, I8) if value.type == I1 else value
        self.store(value, self.cast_pointer(address, self.types.pointer_to(value.type)), align=1)

    def fill(self, address: ir.Value, byte: ir.Value, size: ir.Value) -> None:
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
        then, after = self.new_block("then"), self.new_block("after")
        self.cbranch(condition, then, after)
        self.position_at_end(then)
        yield
        if not self.block.is_terminated:
            self.branch(after)
        self.position_at_end(after)

    def repeat(
        self, count: ir.Value, body: Callable[..., Sequence[ir.Value] | None], *initial: ir.Value
    ) -> list[ir.Value]:
        """Write a loop of `count` iterations of `body(i, *carried)`. Return the final values."""
        start = self.block
        head, inside, after = map(self.new_block, ("head", "iteration", "done"))
        self.branch(head)
        self.position_at_end(head)
        initial = (count.type(0), *initial)
        index, *carried = phis = [self.phi(value.type) for value in initial]
        self.cbranch(self.icmp_signed("<", index, count), inside, after)
        self.position_at_end(inside)
        following = body(index, *carried) or ()
        following = (self.add(index, count.type(1)), *following)
        for phi, first, later in zip(phis, initial, following):
            phi.add_incoming(first, start)
            phi.add_incoming(later, self.block)
        self.branch(head)
        self.position_at_end(after)
        return carried

    def require(self, condition: ir.Value, message: str, *numbers: ir.Value) -> None:
        """Stop the program unless `condition` holds. An i64 of `numbers` fills each `{}`."""
        if number_in(condition):
            return
        failed, passed = self.new_block("failed"), self.new_block("passed")
        self.cbranch(condition, passed, failed)
        self.position_at_end(failed)
        self.fail(message, *numbers)
        self.position_at_end(passed)

    def fail(self, message: str, *numbers: ir.Value) -> None:
        """Stop the program. This ends the block."""
        first, *rest = message.split("{}") if numbers else [message]
        texts = (self.context + first, *rest)
        pieces = [self.unit.string(text.replace("\0", " ")) for text in texts]
        self.helper("fail", VOID, _report, *pieces, *numbers).callee.attributes.add("noreturn")
        self.unreachable()


def _report(writer: Writer, *arguments: ir.Value) -> None:
    """The arguments are the pieces of a message, and then the numbers that go between them."""
    split = len(arguments) // 2 + 1
    parts = [arguments[0]]
    for number, piece in zip(arguments[split:], arguments[1:split]):
        parts += number, piece
    unit = writer.unit
    if unit.options.qis == "nvqir":
        template = "error: " + "".join("%lld" if part.type == I64 else "%s" for part in parts)
        dprintf = unit.declare("dprintf", I32, [I32, unit.types.address], variadic=True)
        writer.call(dprintf, [I32(_STANDARD_ERROR), unit.string(template + "\n"), *parts])
        writer.call(unit.declare("__quantum__qis__trap", VOID, [I64]), [I64(_TRAP_UNREACHABLE)])
        writer.call(unit.declare("llvm.trap", VOID, []), [])
    else:
        text, *rest = [
            writer.runtime("int_to_string" if part.type == I64 else "string_create", part)
            for part in parts
        ]
        for following in rest:
            text = writer.runtime("string_concatenate", text, following)
        writer.runtime("fail", text)
    writer.unreachable()
