"""Compute the exponents of `inv` and `pow`. They never wrap around, though other integers do."""

from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm import expressions
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.values import FLOAT, INT, UINT64, Power, Value
from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.disagreements import warn_of_constant_quotients
from xquake.frontends.openqasm.syntax import tree

_TOO_HIGH = "the power of this gate does not fit in a signed 64-bit integer"


def powers(context: Context, node: tree.GateCall) -> list[Value]:
    """Evaluate the exponents of a call, innermost first, each as an `int` or a `float`."""
    return [
        _exponent(context, argument) if argument else Value(INT, -1)
        for _, kind, argument in reversed(node.modifiers)
        if kind in ("inv", "pow")
    ]


def _exponent(context: Context, node: tree.Expression) -> Value:
    warn_of_constant_quotients(context, node)
    builder, value = context.builder, expressions.evaluate(context, node)
    if value.type.form in ("truth", "integer"):
        whole = casts.pattern(builder, value)
        if value.type == UINT64:
            builder.require(builder.compare_integers(">=", whole, 0), _TOO_HIGH)
        elif isinstance(value.data, Power) and not value.is_known:
            builder.require(_fits(builder, value.data), _TOO_HIGH)
        return Value(INT, whole)
    number = casts.real(builder, value)
    if isinstance(number, float) and not abs(number) < 2**63:
        raise context.error(node.at, f"a gate cannot be raised to the power {number}")
    if isinstance(number, float) and number.is_integer():
        return Value(INT, int(number))
    return Value(FLOAT, number)


def _fits(builder: QasmBuilder, power: Power) -> Integer:
    base, exponent = power
    if not isinstance(base, int):
        size = builder.real("math.absf", casts.real(builder, Value(INT, power)))
        return builder.compare_reals("<", size, 2.0**63)
    if abs(base) < 2:
        return 1
    too_high = next(k for k in range(64) if abs(base) ** k >= 2**63)
    return builder.compare_integers("<", exponent, too_high)


def times(builder: QasmBuilder, a: Integer, b: Integer) -> Integer:
    """Multiply two exponents, and check that the product fits in 64 bits."""
    if isinstance(a, int):
        a, b = b, a
    product = builder.integer("muli", a, b)
    if isinstance(b, int) and b in (0, 1):
        return product
    # Dividing by b gives a back unless the product has wrapped. 0 and -1 are no safe divisors.
    is_zero, negates = builder.compare_integers("==", b, 0), builder.compare_integers("==", b, -1)
    divisor = builder.choose(builder.either(is_zero, negates), 1, b)
    is_undone = builder.compare_integers("==", builder.integer("divsi", product, divisor), a)
    is_negated = builder.both(negates, builder.compare_integers("!=", a, -(2**63)))
    is_scaled = builder.both(builder.invert(negates), is_undone)
    builder.require(builder.reduce("ori", [is_zero, is_negated, is_scaled]), _TOO_HIGH)
    return product
