"""Evaluating the ops on memory and lists."""

from typing import Any

from xdsl.dialects.builtin import (
    ComplexType,
    ModuleOp,
    i1,
    i8,
    i64,
)
from xdsl.ir import Attribute, Operation

from xquake.dialects import cc, scalars
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.dialects.fast import operands_of
from xquake.dialects.kernels import MAIN, symbol_name
from xquake.dialects.locations import error_at, location_of
from xquake.passes.evaluation.classical import ClassicalEvaluator, checked_index
from xquake.passes.evaluation.control import define, handles, values_in
from xquake.passes.evaluation.memory import Cell, Journal, Memory, Torn
from xquake.passes.evaluation.values import (
    POISON,
    Environment,
    Function,
    Pointer,
    Span,
    Value,
    default_of,
    fault,
)
from xquake.support.limits import exceeded

_AGGREGATES = (cc.ArrayType, cc.StructType, ComplexType)


class StorageEvaluator(ClassicalEvaluator):
    def __init__(self, module: ModuleOp) -> None:
        super().__init__(module)
        self.journal: Journal | None = None
        """Where writes are noted, while they may have to be undone."""
        self.num_allocations = 0
        self._sizes: dict[int, tuple[int, Attribute]] = {}
        self._globals: dict[str, Memory] = {}

    def converted(self, value: Value, source: Attribute, target: Attribute, op: Operation) -> Value:
        """What is read as `target` from memory that was written as `source`, of the same size."""
        if target == i1:
            return self.narrowed(value, op)
        if source == i1:
            return self.widened(value, target, op)
        return scalars.reinterpret(self.number(value), source, target)

    def size_of(self, type: Attribute) -> int:
        if id(type) not in self._sizes:
            self._sizes[id(type)] = size_of(type), type
        return self._sizes[id(type)][0]

    # Memory

    def allocate(self, size: int, op: Operation) -> Pointer:
        if size < 0:
            raise fault(op, "the size of this allocation is negative")
        if size > self.limits.bytes:
            raise exceeded("bytes", f"an allocation of {size:,} bytes", location_of(op))
        self.num_allocations += 1
        return Pointer(Memory(size, op, self.num_allocations), 0)

    def free(self, allocated: Any, op: Operation) -> None:
        # The output is read after the entry point has returned, and may be one of its arguments.
        allocated.freed = MAIN not in allocated.allocation.parent_op().attributes

    def span_of(self, elements: list[Value], type: Attribute, op: Operation) -> Span:
        pointer = self.allocate(len(elements) * self.size_of(type), op)
        self.store(elements, cc.ArrayType(type, len(elements)), pointer, op)
        return Span(pointer, len(elements))

    def elements_of(self, span: Value, type: Attribute, op: Operation) -> list[Value]:
        span = self.known(span)
        length = 0 if span is POISON else self.number(span.length)
        return self.load(cc.ArrayType(type, length), span.pointer, op) if length > 0 else []

    def load(self, type_: Attribute, pointer: Value, op: Operation) -> Any:
        size = self.size_of(type_)
        memory, offset = self.place(pointer, size, op)
        if type(type_) in _AGGREGATES:
            parts = [
                self.load(t, Pointer(memory, offset + at), op) for t, at in self._parts(type_, op)
            ]
            return complex(*map(self.number, parts)) if type(type_) is ComplexType else parts
        try:
            cell = memory.read(offset, type_, size)
        except Torn:
            raise torn(op) from None
        if cell is None:
            return default_of(type_)
        if cell.type is type_ or cell.type == type_:
            return cell.value
        if scalars.is_real(cell.type) and scalars.is_real(type_):
            return self.converted(cell.value, cell.type, type_, op)
        if scalars.is_real(cell.type) or scalars.is_real(type_):
            raise torn(op)
        return cell.value

    def store(self, value: Value, type_: Attribute, pointer: Value, op: Operation) -> None:
        size = self.size_of(type_)
        memory, offset = self.place(pointer, size, op, writing=True)
        if type(type_) in _AGGREGATES:
            value = default_of(type_) if value is POISON else self.known(value)
            members = [value.real, value.imag] if type(type_) is ComplexType else value
            for member, (part, at) in zip(members, self._parts(type_, op)):
                self.store(member, part, Pointer(memory, offset + at), op)
            return
        try:
            memory.write(offset, Cell(value, type_, size), self.journal)
        except Torn:
            raise torn(op) from None

    def _parts(self, type: Attribute, op: Operation) -> list[tuple[Attribute, int]]:
        """The members of an aggregate, with their offsets."""
        if isinstance(type, cc.StructType):
            return [(member, offset_of(type, [k])) for k, member in enumerate(type.members)]
        element = cc.member_type(type, None)
        length = (type.size or 0) if isinstance(type, cc.ArrayType) else 2
        self.steps += length
        self.check_limits(op)
        return [(element, k * self.size_of(element)) for k in range(length)]

    def place(self, pointer: Value, size: int, op: Operation, writing: bool = False) -> Pointer:
        place = pointer if type(pointer) is Pointer else self.known(pointer)
        if type(place) is not Pointer:
            raise fault(op, "the address has no value here")
        memory, offset = place
        if memory.freed:
            raise fault(op, "the memory is used after the end of its scope")
        if offset < 0 or offset + size > memory.size:
            step = max(size, 1)
            checked_index(offset // step, min(memory.size // step, max(offset // step, 0)), op)
        if writing:
            if memory.constant:
                raise fault(op, "a constant cannot be changed")
            self.changes += 1
        return place

    @handles("cc.alloca")
    def _alloca(self, op: cc.AllocaOp, env: Environment) -> None:
        length = 1 if op.size is None else self.number(env[id(op.size)])
        pointer = env[id(op.result)] = self.allocate(length * self.size_of(op.element_type), op)
        self.live.append(pointer.memory)

    @handles("cc.load")
    def _load(self, op: cc.LoadOp, env: Environment) -> None:
        (address,), (result,) = operands_of(op), op.results
        env[id(result)] = self.load(result.type, env[id(address)], op)

    @handles("cc.store")
    def _store(self, op: cc.StoreOp, env: Environment) -> None:
        value, address = operands_of(op)
        self.store(env[id(value)], value.type, env[id(address)], op)

    @handles("cc.compute_ptr")
    def _compute_pointer(self, op: cc.ComputePtrOp, env: Environment) -> None:
        base = self.known(env[id(op.base)])
        indices = self._indices(op, env)
        if type(base) is Pointer:
            base = Pointer(base.memory, base.offset + offset_of(cc.pointee(op.base.type), indices))
        env[id(op.result)] = base

    @handles("cc.func_ptr")
    def _same(self, op: Operation, env: Environment) -> None:
        define(env, op.results, values_in(env, operands_of(op)))

    @handles("cc.address_of")
    def _address_of(self, op: cc.AddressOfOp, env: Environment) -> None:
        name = symbol_name(op.global_name)
        symbol = self.symbols[name]
        if symbol.name == "func.func":
            env[id(op.result)] = Function(name)
            return
        if name not in self._globals:
            if not isinstance(symbol, cc.GlobalOp) or (symbol.external and symbol.value is None):
                raise error_at(op, f"the value of '{name}' is not in this module")
            journal, self.journal = self.journal, None
            pointer = self.allocate(self.size_of(symbol.global_type), symbol)
            if symbol.value is not None:
                value = self.constant(symbol.value, symbol.global_type, symbol)
                self.store(value, symbol.global_type, pointer, symbol)
            pointer.memory.constant, self.journal = symbol.constant is not None, journal
            self._globals[name] = pointer.memory
        env[id(op.result)] = Pointer(self._globals[name], 0)

    # Lists

    @handles("cc.string_literal")
    def _string(self, op: cc.StringLiteralOp, env: Environment) -> None:
        env[id(op.result)] = self.constant(op.text, cc.CharspanType(), op).pointer

    @handles("cc.reify_span")
    def _reify(self, op: cc.ReifySpanOp, env: Environment) -> None:
        def reified(array: Value, type_: Attribute) -> Value:
            if not isinstance(type_, cc.SpanType) or type(array) is not list:
                return array
            element = type_.element_type
            return self.span_of([reified(item, element) for item in array], element, op)

        env[id(op.result)] = reified(self.known(env[id(op.elements)]), op.result.type)

    @handles("cc.sequence_init")
    def _sequence(self, op: cc.SequenceInitOp, env: Environment) -> None:
        if op.length is None:
            array = cc.pointee(op.buffer.type)
            length = array.size if isinstance(array, cc.ArrayType) else 1
        else:
            length = self.resized(env[id(op.length)], op.length.type, i64, op)
        env[id(op.result)] = Span(env[id(op.buffer)], length)

    @handles("cc.sequence_data", "cc.sequence_size")
    def _sequence_part(self, op: Operation, env: Environment) -> None:
        (operand,), (result,) = operands_of(op), op.results
        span = self.known(env[id(operand)])
        pointer, length = (POISON, 0) if span is POISON else span
        is_size = type(op) is cc.SequenceSizeOp
        env[id(result)] = self.resized(length, i64, result.type, op) if is_size else pointer

    def resized(self, length: Value, source: Attribute, target: Attribute, op: Operation) -> Value:
        """A length as an integer of another type."""
        return length if source == target else self.number(length)

    def text_of(self, value: Value, op: Operation) -> str:
        """The string in a charspan or at an address, up to any zero byte."""
        value = self.known(value)
        if type(value) is Pointer:
            value = Span(value, value.memory.size - value.offset)
        data = bytes(self.number(byte) % 256 for byte in self.elements_of(value, i8, op))
        return data.partition(b"\0")[0].decode(errors="replace")


def torn(op: Operation) -> Exception:
    return error_at(op, "this reads or writes memory as another type than it holds")
