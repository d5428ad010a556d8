"""The exponents of `inv` and `pow`. They never wrap around, though other integers do."""

from xquake.frontends.openqasm import expressions
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.machine import Integer, Machine
from xquake.frontends.openqasm.classical.values import FLOAT, INT, UINT64, Power, Value
from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.syntax import tree

_TOO_HIGH = "the power of this gate does not fit in a signed 64-bit integer"


def powers(context: Context, node: tree.GateCall) -> list[Value]:
    """Innermost first, each an `int` or a `float`."""
    return [
        _exponent(context, argument) if argument else Value(INT, -1)
        for _, kind, argument in reversed(node.modifiers)
        if kind in ("inv", "pow")
    ]


def _exponent(context: Context, node: tree.Expression) -> Value:
    expressions.warn_of_truncation(context, node)
    machine, value = context.machine, expressions.evaluate(context, node)
    if value.type.form in ("truth", "integer"):
        whole = casts.pattern(machine, value)
        if value.type == UINT64:
            machine.require(machine.test("sge", whole, 0), _TOO_HIGH)
        elif isinstance(value.data, Power) and not value.is_known:
            machine.require(_fits(machine, value.data), _TOO_HIGH)
        return Value(INT, whole)
    number = casts.real(machine, value)
    if isinstance(number, float) and not abs(number) < 2**63:
        raise context.error(node.at, f"a gate cannot be raised to the power {number}")
    if isinstance(number, float) and number.is_integer():
        return Value(INT, int(number))
    return Value(FLOAT, number)


def _fits(machine: Machine, power: Power) -> Integer:
    base, exponent = power
    if not isinstance(base, int):
        size = machine.real("math.absf", casts.real(machine, Value(INT, power)))
        return machine.test_reals("olt", size, 2.0**63)
    if abs(base) < 2:
        return 1
    return machine.test("slt", exponent, next(k for k in range(64) if abs(base) ** k >= 2**63))


def times(machine: Machine, a: Integer, b: Integer) -> Integer:
    """The product of two exponents."""
    if isinstance(a, int):
        a, b = b, a
    product = machine.integer("muli", a, b)
    if isinstance(b, int) and b in (0, 1):
        return product
    # Dividing by b gives a back unless the product has wrapped. 0 and -1 are no safe divisors.
    is_zero, negates = machine.test("eq", b, 0), machine.test("eq", b, -1)
    divisor = machine.choose(machine.logic("ori", is_zero, negates), 1, b)
    is_undone = machine.test("eq", machine.integer("divsi", product, divisor), a)
    is_negated = machine.logic("andi", negates, machine.test("ne", a, -(2**63)))
    is_scaled = machine.logic("andi", machine.flip(negates), is_undone)
    machine.require(machine.fold_bits("ori", [is_zero, is_negated, is_scaled]), _TOO_HIGH)
    return product
