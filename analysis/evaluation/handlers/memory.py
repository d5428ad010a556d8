"""Handlers for variables, globals, lists and strings."""

from xdsl.dialects.builtin import i64
from xdsl.ir import Attribute, Operation

from xquake.analysis.evaluation import storage
from xquake.analysis.evaluation.evaluator import Evaluator, evaluates, handles
from xquake.analysis.evaluation.handlers.aggregates import indices_of
from xquake.analysis.evaluation.values import POISON, Environment, Function, Pointer, Span, Value
from xquake.dialects import cc
from xquake.dialects.cc.layout import offset_of
from xquake.dialects.kernels import symbol_name
from xquake.ir.fast import operands_of
from xquake.ir.locations import error_at


@evaluates("cc.alloca")
def _alloca(evaluator: Evaluator, op: cc.AllocaOp, length: Value = 1) -> list[Value]:
    size = evaluator.integer(length) * storage.size_of(evaluator, op.element_type)
    pointer = storage.allocate(evaluator, size, op)
    evaluator.live.append(pointer.memory)
    return [pointer]


@handles("cc.load")
def _load(evaluator: Evaluator, op: cc.LoadOp, env: Environment) -> None:
    (address,), (result,) = operands_of(op), op.results
    env[id(result)] = storage.load(evaluator, result.type, env[id(address)], op)


@handles("cc.store")
def _store(evaluator: Evaluator, op: cc.StoreOp, env: Environment) -> None:
    value, address = operands_of(op)
    storage.store(evaluator, env[id(value)], value.type, env[id(address)], op)


@handles("cc.compute_ptr")
def _compute_pointer(evaluator: Evaluator, op: cc.ComputePtrOp, env: Environment) -> None:
    base = evaluator.known(env[id(op.base)])
    indices = indices_of(evaluator, op, env)
    if type(base) is Pointer:
        base = Pointer(base.memory, base.offset + offset_of(cc.pointee(op.base.type), indices))
    env[id(op.result)] = base


@evaluates("cc.address_of")
def address_of(evaluator: Evaluator, op: cc.AddressOfOp) -> list[Value]:
    """A global gets its memory when its address is first taken."""
    name = symbol_name(op.global_name)
    symbol = evaluator.symbols[name]
    if symbol.name == "func.func":
        return [Function(name)]
    if name not in evaluator.globals:
        if not isinstance(symbol, cc.GlobalOp) or (symbol.external and symbol.value is None):
            raise error_at(op, f"the value of '{name}' is not in this module")
        journal, evaluator.journal, type = evaluator.journal, None, symbol.global_type
        pointer = storage.allocate(evaluator, storage.size_of(evaluator, type), symbol)
        if symbol.value is not None:
            value = storage.constant(evaluator, symbol.value, type, symbol)
            storage.store(evaluator, value, type, pointer, symbol)
        pointer.memory.constant, evaluator.journal = symbol.constant is not None, journal
        evaluator.globals[name] = pointer.memory
    return [Pointer(evaluator.globals[name], 0)]


@evaluates("cc.string_literal")
def _string(evaluator: Evaluator, op: cc.StringLiteralOp) -> list[Value]:
    text = storage.constant(evaluator, op.text, cc.CharspanType(), op)
    assert isinstance(text, Span)
    return [text.pointer]


@evaluates("cc.reify_span")
def _reify(evaluator: Evaluator, op: cc.ReifySpanOp, elements: Value) -> list[Value]:
    def reified(array: Value, type: Attribute) -> Value:
        if not isinstance(type, cc.SpanType) or not isinstance(array, list):
            return array
        items = [reified(item, type.element_type) for item in array]
        return storage.span_of(evaluator, items, type.element_type, op)

    return [reified(evaluator.known(elements), op.result.type)]


@evaluates("cc.sequence_init")
def _sequence(
    evaluator: Evaluator, op: cc.SequenceInitOp, buffer: Value, length: Value = 1
) -> list[Value]:
    if op.length is not None:
        length = length if op.length.type == i64 else evaluator.integer(length)
    elif isinstance(array := cc.pointee(op.buffer.type), cc.ArrayType):
        length = array.size or 0
    return [Span(buffer, length)]


@evaluates("cc.sequence_data", "cc.sequence_size")
def _sequence_part(evaluator: Evaluator, op: Operation, sequence: Value) -> list[Value]:
    span = evaluator.known(sequence)
    pointer, length = span if type(span) is Span else Span(POISON, 0)
    if type(op) is not cc.SequenceSizeOp:
        return [pointer]
    return [length if op.results[0].type == i64 else evaluator.integer(length)]
