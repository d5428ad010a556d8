"""Evaluating numbers, aggregates, lists and memory."""

from collections.abc import Sequence
from typing import Any

from xdsl.dialects.builtin import (
    ArrayAttr,
    ComplexType,
    DenseArrayBase,
    DenseIntOrFPElementsAttr,
    FloatAttr,
    ModuleOp,
    StringAttr,
    i1,
    i8,
    i64,
)
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.dialects import cc, scalars
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.dialects.fast import operands_of
from xquake.dialects.kernels import MAIN, symbol_name
from xquake.dialects.locations import error_at, location_of
from xquake.passes.evaluation.control import ControlEvaluator, Handler, define, handles, values_in
from xquake.passes.evaluation.memory import Cell, Journal, Memory, Torn
from xquake.passes.evaluation.values import (
    NUMBERS,
    POISON,
    Environment,
    Function,
    Pointer,
    Span,
    Value,
    default_of,
    fault,
)
from xquake.support.diagnostics import count
from xquake.support.limits import exceeded

_AGGREGATES = (cc.ArrayType, cc.StructType, ComplexType)


class ClassicalEvaluator(ControlEvaluator):
    def __init__(self, module: ModuleOp) -> None:
        super().__init__(module)
        self.journal: Journal | None = None
        """Where writes are noted, while they may have to be undone."""
        self._sizes: dict[int, tuple[int, Attribute]] = {}
        self._globals: dict[str, Memory] = {}

    def number(self, value: Value) -> Any:
        """`value` as a number. Poison may flow through arithmetic whose result is not used."""
        return value if type(value) in NUMBERS else 0 if value is POISON else self.known(value)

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

    # Numbers

    def fallback_handler(self, op: Operation) -> Handler:
        function = scalars.meaning(op)
        if function is None:
            return super().fallback_handler(op)
        inputs, output = [id(value) for value in operands_of(op)], id(op.results[0])
        first, last, is_binary, number = inputs[0], inputs[-1], len(inputs) == 2, self.number

        def compute(op: Operation, env: Environment) -> None:
            try:
                if (
                    is_binary
                    and type(a := env[first]) in NUMBERS
                    and type(b := env[last]) in NUMBERS
                ):
                    env[output] = function(a, b)
                else:
                    env[output] = function(*[number(env[key]) for key in inputs])
            except scalars.UndefinedResult as reason:
                raise fault(op, str(reason)) from None

        return compute

    @handles("arith.constant", "complex.constant")
    def _constant(self, op: Operation, env: Environment) -> None:
        (result,) = op.results
        attribute = op.properties["value"]
        if type(attribute) is FloatAttr:
            env[id(result)] = attribute.value.data
        else:
            env[id(result)] = self.constant(attribute, result.type, op)

    @handles("arith.select")
    def _select(self, op: Operation, env: Environment) -> None:
        condition, first, second = values_in(env, operands_of(op))
        define(env, op.results, [first if self.truth(condition) else second])

    def _handler(self, op: Operation) -> Handler:
        if type(op) is cc.CastOp:
            return self._cast if scalars.meaning(op) is None else self.fallback_handler(op)
        return super()._handler(op)

    def _cast(self, op: cc.CastOp, env: Environment) -> None:
        """A cast of an address, a function or the outcome of a measurement."""
        value, source, target = env[id(op.value)], op.value.type, op.result.type
        if isinstance(source, cc.MeasureHandleType):
            value = self.widened(value, target, op)
        elif isinstance(target, cc.MeasureHandleType):
            value = self.narrowed(value, op)
        elif scalars.is_integer(target):
            value = self.known(value)
            if type(value) is not Function:
                raise error_at(op, "an address has no numeric value before the kernel runs")
            value = 1 + list(self.symbols).index(value.name)
        env[id(op.result)] = value

    def widened(self, bit: Value, type: Attribute, op: Operation) -> Value:
        """The outcome of a measurement as an integer of `type`."""
        return bit

    def narrowed(self, number: Value, op: Operation) -> Value:
        """The lowest bit of an integer."""
        return number & 1 if type(number) is int else number

    def constant(self, attribute: Attribute, type_: Attribute, op: Operation) -> Value:
        """The value of an attribute. An array or string where a list is wanted is put in memory."""
        if isinstance(type_, cc.SpanType):
            array = self.constant(attribute, cc.ArrayType(type_.element_type), op)
            return self.span_of(array, type_.element_type, op)
        if isinstance(attribute, StringAttr):
            return [scalars.wrap(byte, 8) for byte in attribute.data.encode() + b"\0"]
        if isinstance(attribute, ArrayAttr) and not isinstance(type_, ComplexType):
            members = enumerate(attribute.data)
            return [self.constant(item, cc.member_type(type_, k), op) for k, item in members]
        if isinstance(attribute, DenseIntOrFPElementsAttr | DenseArrayBase):
            flat = [complex(*v) if isinstance(v, tuple) else v for v in attribute.get_values()]
            return _reshaped(flat, type_)
        if (number := scalars.number_of(attribute)) is None:
            raise error_at(op, f"the constant {attribute} cannot be evaluated")
        if isinstance(number, int) and scalars.is_integer(type_):
            return scalars.wrap(number, scalars.bit_width(type_))
        return number

    # Aggregates

    @handles("cc.const_array")
    def _constant_array(self, op: cc.ConstantArrayOp, env: Environment) -> None:
        env[id(op.result)] = self.constant(op.values, op.result.type, op)

    @handles("cc.extract_value")
    def _extract(self, op: cc.ExtractValueOp, env: Environment) -> None:
        value = env[id(op.base)]
        for index in self._indices(op, env):
            value = self.known(value)
            if value is not POISON:
                members = [value.real, value.imag] if type(value) is complex else value
                value = members[_checked(index, len(members), op)]
        env[id(op.result)] = value

    @handles("cc.insert_value")
    def _insert(self, op: cc.InsertValueOp, env: Environment) -> None:
        def replaced(container: Value, type_: Attribute, path: Sequence[int], own: bool) -> Value:
            if not path:
                return env[id(op.value)]
            container = default_of(type_) if container is POISON else self.known(container)
            is_complex = isinstance(type_, ComplexType)
            members = [container.real, container.imag] if is_complex else container
            members = members if own else list(members)
            index = _checked(path[0], len(members), op)
            members[index] = replaced(members[index], cc.member_type(type_, index), path[1:], False)
            return complex(*map(self.number, members)) if is_complex else members

        # A chain of insertions into one array would otherwise take quadratic time.
        source = op.container.owner
        own = type(source) is cc.InsertValueOp and source.parent is op.parent
        own = own and op.container.has_one_use()
        env[id(op.result)] = replaced(env[id(op.container)], op.result.type, op.indices, own)

    def _indices(self, op: cc.IndexedOp, env: Environment) -> list[int]:
        return [self.number(env[id(i)]) if isinstance(i, SSAValue) else i for i in op.indices]

    @handles("cc.sizeof", "cc.offsetof")
    def _layout(self, op: cc.SizeOfOp | cc.OffsetOfOp, env: Environment) -> None:
        type = op.input_type
        is_size = isinstance(op, cc.SizeOfOp)
        env[id(op.result)] = size_of(type) if is_size else offset_of(type, op.indices)  # type: ignore[union-attr]

    # Memory

    def allocate(self, size: int, op: Operation) -> Pointer:
        if size < 0:
            raise fault(op, "the size of this allocation is negative")
        if size > self.limits.bytes:
            raise exceeded("bytes", f"an allocation of {size:,} bytes", location_of(op))
        return Pointer(Memory(size, op), 0)

    def free(self, allocated: Any, op: Operation) -> None:
        # The output is read after the entry point has returned, and may be one of its arguments.
        allocated.freed = MAIN not in allocated.allocation.parent_op().attributes

    def span_of(self, elements: list[Value], type: Attribute, op: Operation) -> Span:
        """A new list, which no scope frees."""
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
            parts = [self.load(t, Pointer(memory, offset + at), op) for t, at in self._parts(type_)]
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
            for member, (part, at) in zip(members, self._parts(type_)):
                self.store(member, part, Pointer(memory, offset + at), op)
            return
        try:
            memory.write(offset, Cell(value, type_, size), self.journal)
        except Torn:
            raise torn(op) from None

    def _parts(self, type: Attribute) -> list[tuple[Attribute, int]]:
        """The members of an aggregate, with their offsets."""
        if isinstance(type, cc.StructType):
            return [(member, offset_of(type, [k])) for k, member in enumerate(type.members)]
        element = cc.member_type(type, None)
        length = (type.size or 0) if isinstance(type, cc.ArrayType) else 2
        self.steps += length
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
            _checked(offset // step, min(memory.size // step, max(offset // step, 0)), op)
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


def _checked(index: int, length: int, op: Operation) -> int:
    if not 0 <= index < length:
        size = f" for {count(length, 'element')}" if index >= 0 else ""
        raise fault(op, f"index {index} is out of range{size}")
    return index


def torn(op: Operation) -> Exception:
    return error_at(op, "this reads or writes memory as another type than it holds")


def _reshaped(flat: list[Value], type: Attribute) -> Value:
    """The elements of a dense constant, nested as the arrays of `type` are."""
    if not isinstance(type, cc.ArrayType):
        return flat[0]
    length = type.size or len(flat)
    if len(flat) == 1:
        return [_reshaped(flat, type.element_type)] * length
    step = len(flat) // max(length, 1)
    return [_reshaped(flat[k * step : (k + 1) * step], type.element_type) for k in range(length)]
