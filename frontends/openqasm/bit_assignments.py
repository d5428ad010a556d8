"""Translate the assignments that Quantinuum's include files add to version 2.

A register counts as an unsigned integer of 64 bits, and the target keeps the low bits of the
result. Values stay loose bits as long as they can, so that logic alone needs no integers.
"""

from xquake.frontends.openqasm import expressions
from xquake.frontends.openqasm.classical import casts, operators
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.values import BIT, Type, Value
from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.syntax import tree
from xquake.support.diagnostics import CompileError

_WIDTH = 64
_ON_BITS = ("&", "|", "^", "==", "!=")


def assign_bits(context: Context, node: tree.Assignment) -> None:
    builder, place = context.builder, expressions.place(context, node.target)
    if place.type.kind != "bit":
        raise CompileError(f"{tree.spelled(node.target)} is a constant, and cannot be assigned to")
    targets, value = place.bits(builder), _evaluate(context, node.value)
    if isinstance(node.value, tree.Literal) and any(value.data[len(targets) :]):
        raise context.error(node.value.at, f"{node.value.value} does not fit in {place.type}")
    for target, bit in zip(targets, casts.bits_of(builder, value, len(targets))):
        target.store(builder, Value(BIT, bit))


def _evaluate(context: Context, node: tree.Expression) -> Value:
    builder = context.builder
    try:
        match node:
            case tree.Literal(_, int()):
                value = expressions.evaluate(context, node)
                width = max(_WIDTH, value.type.bit_count)
                return Value(Type("bit", width), casts.bits_of(builder, value, width))
            case tree.Name() | tree.Index():
                value = expressions.evaluate(context, node)
                return value if value.type == BIT else _widened(builder, value)
            case tree.Unary(_, "~" | "-", operand):
                value = _evaluate(context, operand)
                value = value if node.operator == "~" else _widened(builder, value)
                return operators.unary(builder, node.operator, value)
            case tree.Chain(_, first, links):
                value = _evaluate(context, first)
                for _, operator, operand in links:
                    value = _binary(builder, operator, value, _evaluate(context, operand))
                return value
            case tree.Call():
                raise CompileError(f"xquake cannot compile the external function '{node.name}'")
        raise CompileError("an assignment of OpenQASM 2 takes only bits, registers and integers")
    except CompileError as error:
        raise context.located(error, node.at) from None


def _binary(builder: QasmBuilder, operator: str, a: Value, b: Value) -> Value:
    """Logic on single bits gives a single bit, so that `~` flips only that."""
    if operator in _ON_BITS and "truth" in (a.type.form, b.type.form):
        bits = [casts.truth(builder, value) for value in (a, b) if _is_one_bit(builder, value)]
        if len(bits) == 2:
            return operators.binary(builder, operator, Value(BIT, bits[0]), Value(BIT, bits[1]))
    if operator in ("&&", "||", "++"):
        raise CompileError(f"'{operator}' is not part of OpenQASM 2")
    width = max(_WIDTH, a.type.bit_count, b.type.bit_count) if operator in _ON_BITS else _WIDTH
    a, b = _widened(builder, a, width), _widened(builder, b, width)
    return operators.binary(builder, operator, a, b)


def _is_one_bit(builder: QasmBuilder, value: Value) -> bool:
    return value.type.form == "truth" or casts.known_integer(builder, value) in (0, 1)


def _widened(builder: QasmBuilder, value: Value, width: int = _WIDTH) -> Value:
    if value.type.form not in ("truth", "bits", "integer"):
        raise CompileError(f"an assignment of OpenQASM 2 cannot take a {value.type}")
    if (value.type.width or 0) >= width:
        return value
    return Value(Type("bit", width), casts.bits_of(builder, value, width))
