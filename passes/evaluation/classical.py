"""Evaluating numbers, constants and aggregates."""

from collections.abc import Sequence
from typing import Any

from xdsl.dialects.builtin import (
    ArrayAttr,
    ComplexType,
    DenseArrayBase,
    DenseIntOrFPElementsAttr,
    FloatAttr,
    IntegerAttr,
    StringAttr,
)
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.dialects import cc, scalars
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.dialects.fast import operands_of
from xquake.dialects.locations import error_at, location_of
from xquake.passes.evaluation.calls import CallEvaluator
from xquake.passes.evaluation.control import Handler, define, handles, values_in
from xquake.passes.evaluation.values import (
    NUMBERS,
    POISON,
    Environment,
    Function,
    Span,
    Value,
    default_of,
    fault,
)
from xquake.support.diagnostics import count
from xquake.support.limits import exceeded


class ClassicalEvaluator(CallEvaluator):
    def number(self, value: Value) -> Any:
        """`value` as a number. Poison may flow through arithmetic whose result is not used."""
        return value if type(value) in NUMBERS else 0 if value is POISON else self.known(value)

    def span_of(self, elements: list[Value], type: Attribute, op: Operation) -> Span:
        """A new list, which no scope frees."""
        raise NotImplementedError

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
        elif type(attribute) is IntegerAttr and 0 <= attribute.value.data < 2**63:
            # xDSL has brought it into the range of its type.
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

    @handles("cc.undef")
    def _undefined(self, op: cc.UndefOp, env: Environment) -> None:
        if size_of(op.result.type) > self.limits.bytes:
            raise exceeded("bytes", "this value", location_of(op))
        env[id(op.result)] = default_of(op.result.type)

    @handles("cc.poison")
    def _poison(self, op: cc.PoisonOp, env: Environment) -> None:
        env[id(op.result)] = POISON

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
                value = members[checked_index(index, len(members), op)]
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
            index = checked_index(path[0], len(members), op)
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


def checked_index(index: int, length: int, op: Operation) -> int:
    if not 0 <= index < length:
        size = f" for {count(length, 'element')}" if index >= 0 else ""
        raise fault(op, f"index {index} is out of range{size}")
    return index


def _reshaped(flat: list[Value], type: Attribute) -> Value:
    """The elements of a dense constant, nested as the arrays of `type` are."""
    if not isinstance(type, cc.ArrayType):
        return flat[0]
    length = type.size or len(flat)
    if len(flat) == 1:
        return [_reshaped(flat, type.element_type)] * length
    step = len(flat) // max(length, 1)
    return [_reshaped(flat[k * step : (k + 1) * step], type.element_type) for k in range(length)]
