"""Python's integers in 64 bits: floor division, shifts by any amount, and no silent overflow.

Constants fold, and a check is left out where the bounds of the operands prove it. The checks use
only what QIR's Adaptive Profile has, since outcomes of measurements flow through them.
"""

import operator
from collections.abc import Callable

from xdsl.dialects import arith
from xdsl.dialects.builtin import i1, i64
from xdsl.ir import Operation, SSAValue

from xquake.frontends.python.emitter import MAX, MIN, Emitter
from xquake.frontends.python.values import Integer

Truth = bool | SSAValue

_WIDTH = 64
_MOST_UNROLLED = 4
_PREDICATES = {"<": "slt", "<=": "sle", ">": "sgt", ">=": "sge", "==": "eq", "!=": "ne"}
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def _overflow(symbol: str) -> str:
    return f"integer overflow: the result of '{symbol}' does not fit in 64 bits"


def fitted(out: Emitter, a: Integer) -> Integer:
    """`a`, which may be a constant of any size, as a number of 64 bits."""
    if isinstance(a, int) and not MIN <= a <= MAX:
        shown = a if a.bit_length() < 200 else f"a number of {a.bit_length():,} bits"
        out.require(False, f"integer overflow: {shown} does not fit in 64 bits")
        return 0
    return a


def operand(out: Emitter, a: Integer) -> SSAValue:
    return out.operand(fitted(out, a))


def unchecked(
    out: Emitter,
    op: Callable[[SSAValue, SSAValue], Operation],
    a: Integer,
    b: Integer,
    *ends: int,
) -> SSAValue:
    """An op of the machine, whose result lies between the least and the most of `ends`."""
    result = out.value(op(operand(out, a), operand(out, b)))
    return out.bounded(result, min(ends), max(ends)) if ends else result


def compare(out: Emitter, symbol: str, a: Integer, b: Integer) -> Truth:
    (a_low, a_high), (b_low, b_high) = out.bounds(a), out.bounds(b)
    differences = [a_low - b_high, a_high - b_low]
    differences += [0] * (differences[0] < 0 < differences[1])
    answers = {bool(COMPARISONS[symbol](difference, 0)) for difference in differences}
    if len(answers) == 1:
        return answers.pop()
    return out.compare(_PREDICATES[symbol], operand(out, a), operand(out, b))


def both(out: Emitter, a: Truth, b: Truth) -> Truth:
    if isinstance(a, bool):
        return a and b
    return b and a if isinstance(b, bool) else out.value(arith.AndIOp(a, b))


def either(out: Emitter, a: Truth, b: Truth) -> Truth:
    if isinstance(a, bool):
        return a or b
    return b or a if isinstance(b, bool) else out.value(arith.OrIOp(a, b))


def opposite(out: Emitter, a: Truth) -> Truth:
    return not a if isinstance(a, bool) else out.negate(a)


def select(out: Emitter, condition: Truth, a: Integer, b: Integer) -> Integer:
    if isinstance(condition, bool):
        return a if condition else b
    ends = (*out.bounds(a), *out.bounds(b))
    return out.bounded(
        out.select(condition, operand(out, a), operand(out, b)), min(ends), max(ends)
    )


def from_truth(out: Emitter, truth: Truth) -> Integer:
    if isinstance(truth, bool):
        return int(truth)
    assert truth.type == i1
    return out.bounded(out.value(arith.ExtUIOp(truth, i64)), 0, 1)


def minimum(out: Emitter, a: Integer, b: Integer) -> Integer:
    (a_low, a_high), (b_low, b_high) = out.bounds(a), out.bounds(b)
    if a_high <= b_low or b_high <= a_low:
        return a if a_high <= b_low else b
    return unchecked(out, arith.MinSIOp, a, min(b, MAX) if isinstance(b, int) else b,
                     min(a_low, b_low), min(a_high, b_high))  # fmt: skip


def maximum(out: Emitter, a: Integer, b: Integer) -> Integer:
    (a_low, a_high), (b_low, b_high) = out.bounds(a), out.bounds(b)
    if a_low >= b_high or b_low >= a_high:
        return a if a_low >= b_high else b
    return unchecked(out, arith.MaxSIOp, a, b, max(a_low, b_low), max(a_high, b_high))


def add(out: Emitter, a: Integer, b: Integer, checked: bool = True) -> Integer:
    """With `checked` false, the caller knows that the sum fits."""
    a, b = (b, a) if isinstance(a, int) else (a, b)
    if isinstance(a, int) and isinstance(b, int):
        return a + b
    if (b := fitted(out, b)) == 0:
        return a
    low, high = map(operator.add, out.bounds(a), out.bounds(b))
    if checked and high > MAX:
        most = subtract(out, MAX, maximum(out, b, 0))
        out.require(compare(out, "<=", a, most), _overflow("+"))
    if checked and low < MIN:
        least = subtract(out, MIN, minimum(out, b, 0))
        out.require(compare(out, ">=", a, least), _overflow("+"))
    return unchecked(out, arith.AddiOp, a, b, low, high)


def subtract(out: Emitter, a: Integer, b: Integer, checked: bool = True) -> Integer:
    if isinstance(a, int) and isinstance(b, int):
        return a - b
    if (b := fitted(out, b)) == 0:
        return a
    a = fitted(out, a)
    low, high = map(operator.sub, out.bounds(a), out.bounds(b)[::-1])
    if checked and high > MAX:
        fits = (
            compare(out, ">=", b, a - MAX)
            if isinstance(a, int)
            else compare(out, "<=", a, add(out, MAX, minimum(out, b, 0)))
        )
        out.require(fits, _overflow("-"))
    if checked and low < MIN:
        out.require(compare(out, ">=", a, add(out, MIN, maximum(out, b, 0))), _overflow("-"))
    return unchecked(out, arith.SubiOp, a, b, low, high)


def multiply(out: Emitter, a: Integer, b: Integer, symbol: str | None = "*") -> Integer:
    """`symbol` names the operator in the error. With None, the result is known to fit."""
    a, b = (b, a) if isinstance(a, int) else (a, b)
    if isinstance(a, int) and isinstance(b, int):
        return a * b
    if (b := fitted(out, b)) in (0, 1):
        return a if b else 0
    ends = [x * y for x in out.bounds(a) for y in out.bounds(b)]
    if symbol and not MIN <= min(ends) <= max(ends) <= MAX:
        out.require(_product_fits(out, a, b), _overflow(symbol))
    return unchecked(out, arith.MuliOp, a, b, *ends)


def _product_fits(out: Emitter, a: Integer, b: Integer) -> Truth:
    if isinstance(b, int):
        first, last = (MIN, MAX) if b > 0 else (MAX, MIN)
        return both(out, compare(out, ">=", a, -(-first // b)), compare(out, "<=", a, last // b))
    # A product has wrapped round unless dividing it by `b` gives `a` again.
    is_zero, negates = compare(out, "==", b, 0), compare(out, "==", b, -1)
    is_special = either(out, is_zero, negates)
    product = unchecked(out, arith.MuliOp, a, b)
    undone = unchecked(out, arith.DivSIOp, product, select(out, is_special, 1, b))
    exact = either(out, is_special, compare(out, "==", undone, a))
    return both(out, exact, _quotient_fits(out, a, b))


def _quotient_fits(out: Emitter, a: Integer, b: Integer) -> Truth:
    if out.bounds(a)[0] > MIN or not out.bounds(b)[0] <= -1 <= out.bounds(b)[1]:
        return True
    return either(out, compare(out, "!=", a, MIN), compare(out, "!=", b, -1))


def _divisor(out: Emitter, b: Integer) -> Integer:
    b = fitted(out, b)
    out.require(compare(out, "!=", b, 0), "integer division or modulo by zero")
    return 1 if b == 0 else b


def _is_power_of_two(a: Integer) -> bool:
    return isinstance(a, int) and a > 0 and a.bit_count() == 1


def _remainder(out: Emitter, a: Integer, b: Integer) -> tuple[SSAValue, Truth]:
    """The remainder of C's division, and whether Python's has the other sign."""
    most = max(map(abs, out.bounds(b))) - 1
    ends = (-most * (out.bounds(a)[0] < 0), most * (out.bounds(a)[1] > 0))
    rest = unchecked(out, arith.RemSIOp, a, b, *ends)
    if out.bounds(b)[0] >= 0:
        return rest, compare(out, "<", rest, 0)
    differs = compare(out, "<", unchecked(out, arith.XOrIOp, rest, b), 0)
    return rest, both(out, compare(out, "!=", rest, 0), differs)


def floor_divide(out: Emitter, a: Integer, b: Integer) -> Integer:
    b = _divisor(out, b)
    if isinstance(a, int) and isinstance(b, int):
        return a // b
    a = fitted(out, a)
    if isinstance(b, int) and _is_power_of_two(b):
        return shift_right(out, a, b.bit_length() - 1)
    out.require(_quotient_fits(out, a, b), _overflow("//"))
    low, high = out.bounds(a)
    ends = (min(low, 0), max(high, 0)) if out.bounds(b)[0] >= 0 else ()
    quotient = unchecked(out, arith.DivSIOp, a, b, *ends)
    if low >= 0 and ends:
        return quotient
    return subtract(out, quotient, from_truth(out, _remainder(out, a, b)[1]), checked=False)


def modulo(out: Emitter, a: Integer, b: Integer) -> Integer:
    b = _divisor(out, b)
    if isinstance(a, int) and isinstance(b, int):
        return a % b
    a = fitted(out, a)
    if isinstance(b, int) and _is_power_of_two(b):
        return bitwise(out, "&", a, b - 1)
    low, high = out.bounds(b)
    # The machine's remainder of the least integer by -1 is undefined; by 1 it is the same, 0.
    b = select(out, compare(out, "==", b, -1), 1, b)
    rest, differs = _remainder(out, a, b)
    result = rest if differs is False else add(out, rest, select(out, differs, b, 0), checked=False)
    return out.bounded(operand(out, result), min(low + 1, 0), max(high - 1, 0))


def bitwise(out: Emitter, symbol: str, a: Integer, b: Integer) -> Integer:
    op, fold = {
        "&": (arith.AndIOp, operator.and_),
        "|": (arith.OrIOp, operator.or_),
        "^": (arith.XOrIOp, operator.xor),
    }[symbol]
    if isinstance(a, int) and isinstance(b, int):
        return int(fold(a, b))
    highs = [high for low, high in (out.bounds(a), out.bounds(b)) if low >= 0]
    if symbol == "&" and highs:
        return unchecked(out, op, a, b, 0, min(highs))
    ends = (0, (1 << max(highs).bit_length()) - 1) if len(highs) == 2 else ()
    return unchecked(out, op, a, b, *ends)


def _distance(out: Emitter, count: Integer) -> Integer:
    """How far the machine shifts: 63 places leave only the sign, as any more would."""
    out.require(compare(out, ">=", count, 0), "negative shift count")
    return maximum(out, minimum(out, count, _WIDTH - 1), 0)


def shift_right(out: Emitter, a: Integer, count: Integer) -> Integer:
    distance = _distance(out, count)
    if isinstance(a, int) and isinstance(count, int):
        return a >> max(count, 0)
    ends = [x >> y for x in out.bounds(a) for y in out.bounds(distance)]
    return a if distance == 0 else unchecked(out, arith.ShRSIOp, a, distance, *ends)


def shift_left(out: Emitter, a: Integer, count: Integer, symbol: str = "<<") -> Integer:
    distance, a = _distance(out, count), fitted(out, a)
    ends = [x << y for x in out.bounds(a) for y in out.bounds(distance)]
    result = unchecked(out, arith.ShLIOp, a, distance)
    if isinstance(a, int) and a > 0:
        fits = compare(out, "<", count, _WIDTH - a.bit_length())
    else:
        fits = either(out, compare(out, "<", count, _WIDTH), compare(out, "==", a, 0))
        if not MIN <= min(ends) <= max(ends) <= MAX:
            undone = unchecked(out, arith.ShRSIOp, result, distance)
            fits = both(out, fits, compare(out, "==", undone, a))
    out.require(fits, _overflow(symbol))
    return out.bounded(result, min(ends), max(ends))


def power(out: Emitter, base: Integer, exponent: Integer) -> Integer:
    message = "an int to a negative power is a float, but is used as an int"
    out.require(compare(out, ">=", exponent, 0), message)
    exponent = maximum(out, fitted(out, exponent), 0)
    if isinstance(base, int) and abs(base) > 1 and out.bounds(exponent)[0] >= _WIDTH:
        out.require(False, _overflow("**"))
    if base == 2:
        return shift_left(out, 1, exponent, "**")
    if isinstance(exponent, int) and exponent <= _MOST_UNROLLED:
        result: Integer = 1
        for _ in range(exponent):
            result = multiply(out, result, base, "**")
        return result
    # Past 64 factors, only 0, 1 and -1 have not overflowed, and only the parity counts.
    trips = minimum(out, exponent, add(out, bitwise(out, "&", exponent, 1), _WIDTH))
    (product,) = out.repeat(
        operand(out, trips),
        lambda _, so_far: [operand(out, multiply(out, so_far, base, "**"))],
        [out.constant(1)],
    )
    return product


def absolute(out: Emitter, a: Integer) -> Integer:
    return a if out.bounds(a)[0] >= 0 else maximum(out, maximum(out, a, subtract(out, 0, a)), 0)
