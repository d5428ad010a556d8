"""Emit Python's integers in 64 bits: floor division, shifts by any amount, no silent overflow.

A check is left out where integer range analysis proves it. The checks use only the ops of QIR's
Adaptive Profile, since outcomes of measurements flow through them.
"""

from functools import partial
from typing import TypeGuard

from xdsl.dialects.builtin import i1, i64
from xdsl.ir import SSAValue

from xquake.analysis.integer_ranges import Interval, decide, exact_interval
from xquake.dialects.builder.folding import Integer, Truth
from xquake.frontends.python.builder import MAX, MIN, FunctionBuilder

_WIDTH = 64
_MOST_UNROLLED = 4
PREDICATES = {"<": "slt", "<=": "sle", ">": "sgt", ">=": "sge", "==": "eq", "!=": "ne"}
BIT_OPS = {"&": "andi", "|": "ori", "^": "xori"}


def _overflow(symbol: str) -> str:
    return f"integer overflow: the result of '{symbol}' does not fit in 64 bits"


def fitted(out: FunctionBuilder, a: Integer) -> Integer:
    """Check that `a`, which may be a constant of any size, fits in 64 bits, and give it back."""
    if isinstance(a, int) and not MIN <= a <= MAX:
        shown = a if a.bit_length() < 200 else f"a number of {a.bit_length():,} bits"
        out.require(False, f"integer overflow: {shown} does not fit in 64 bits")
        return 0
    return a


def operand(out: FunctionBuilder, a: Integer) -> SSAValue:
    return out.operand(fitted(out, a))


def _interval(out: FunctionBuilder, name: str, a: Integer, b: Integer) -> Interval:
    """Bound the exact result of an op, which may not fit in 64 bits."""
    return exact_interval(f"arith.{name}", out.interval(a), out.interval(b)) or (MIN, MAX)


def unchecked(out: FunctionBuilder, name: str, a: Integer, b: Integer) -> Integer:
    """Apply an op such as "addi" whose result is known to fit, and record its interval."""
    a, b = fitted(out, a), fitted(out, b)
    low, high = _interval(out, name, a, b)
    return out.computed_within(lambda: out.integer(name, a, b), low, high)


def compare(out: FunctionBuilder, symbol: str, a: Integer, b: Integer) -> Truth:
    known = decide(PREDICATES[symbol], out.interval(a), out.interval(b))
    return out.compare_integers(symbol, a, b) if known is None else known


def select(out: FunctionBuilder, condition: Truth, a: Integer, b: Integer) -> Integer:
    if isinstance(condition, bool):
        return a if condition else b
    ends = (*out.interval(a), *out.interval(b))
    return out.bound(out.select(condition, operand(out, a), operand(out, b)), min(ends), max(ends))


def from_truth(out: FunctionBuilder, truth: Truth) -> Integer:
    return out.computed_within(lambda: out.convert(truth, i1, i64), 0, 1)


def minimum(out: FunctionBuilder, a: Integer, b: Integer) -> Integer:
    if out.interval(a)[1] <= out.interval(b)[0]:
        return a
    return b if out.interval(b)[1] <= out.interval(a)[0] else unchecked(out, "minsi", a, b)


def maximum(out: FunctionBuilder, a: Integer, b: Integer) -> Integer:
    if out.interval(a)[0] >= out.interval(b)[1]:
        return a
    return b if out.interval(b)[0] >= out.interval(a)[1] else unchecked(out, "maxsi", a, b)


def add(out: FunctionBuilder, a: Integer, b: Integer, checked: bool = True) -> Integer:
    """Emit `a + b`. With `checked` false, the caller knows that the sum fits."""
    a, b = (b, a) if isinstance(a, int) else (a, b)
    if isinstance(a, int) and isinstance(b, int):
        return a + b
    low, high = _interval(out, "addi", a, b := fitted(out, b))
    if checked and high > MAX:
        most = subtract(out, MAX, maximum(out, b, 0))
        out.require(compare(out, "<=", a, most), _overflow("+"))
    if checked and low < MIN:
        least = subtract(out, MIN, minimum(out, b, 0))
        out.require(compare(out, ">=", a, least), _overflow("+"))
    return unchecked(out, "addi", a, b)


def subtract(out: FunctionBuilder, a: Integer, b: Integer, checked: bool = True) -> Integer:
    if isinstance(a, int) and isinstance(b, int):
        return a - b
    a, b = fitted(out, a), fitted(out, b)
    low, high = _interval(out, "subi", a, b)
    if checked and high > MAX and isinstance(a, int):
        out.require(compare(out, ">=", b, a - MAX), _overflow("-"))
    elif checked and high > MAX:
        out.require(compare(out, "<=", a, add(out, MAX, minimum(out, b, 0))), _overflow("-"))
    if checked and low < MIN:
        out.require(compare(out, ">=", a, add(out, MIN, maximum(out, b, 0))), _overflow("-"))
    return unchecked(out, "subi", a, b)


def multiply(out: FunctionBuilder, a: Integer, b: Integer, symbol: str | None = "*") -> Integer:
    """Emit `a * b`. `symbol` names the operator in the error; None says that the result fits."""
    a, b = (b, a) if isinstance(a, int) else (a, b)
    if isinstance(a, int) and isinstance(b, int):
        return a * b
    if (b := fitted(out, b)) == 0:
        return 0
    low, high = _interval(out, "muli", a, b)
    if symbol and not MIN <= low <= high <= MAX:
        out.require(_product_fits(out, a, b), _overflow(symbol))
    return unchecked(out, "muli", a, b)


def _product_fits(out: FunctionBuilder, a: Integer, b: Integer) -> Truth:
    if isinstance(b, int):
        first, last = (MIN, MAX) if b > 0 else (MAX, MIN)
        return out.both(compare(out, ">=", a, -(-first // b)), compare(out, "<=", a, last // b))
    # A product has wrapped round unless dividing it by `b` gives `a` again.
    is_zero, negates = compare(out, "==", b, 0), compare(out, "==", b, -1)
    is_special = out.either(is_zero, negates)
    undone = out.integer("divsi", out.integer("muli", a, b), select(out, is_special, 1, b))
    exact = out.either(is_special, compare(out, "==", undone, a))
    return out.both(exact, _quotient_fits(out, a, b))


def _quotient_fits(out: FunctionBuilder, a: Integer, b: Integer) -> Truth:
    if out.interval(a)[0] > MIN or not out.interval(b)[0] <= -1 <= out.interval(b)[1]:
        return True
    return out.either(compare(out, "!=", a, MIN), compare(out, "!=", b, -1))


def _divisor(out: FunctionBuilder, b: Integer) -> Integer:
    b = fitted(out, b)
    out.require(compare(out, "!=", b, 0), "integer division or modulo by zero")
    return 1 if b == 0 else b


def _is_power_of_two(a: Integer) -> TypeGuard[int]:
    return isinstance(a, int) and a > 0 and a.bit_count() == 1


def _remainder(out: FunctionBuilder, a: Integer, b: Integer) -> tuple[Integer, Truth]:
    """Give the remainder of C's division, and whether Python's has the other sign."""
    rest = unchecked(out, "remsi", a, b)
    if out.interval(b)[0] >= 0:
        return rest, compare(out, "<", rest, 0)
    differs = compare(out, "<", unchecked(out, "xori", rest, b), 0)
    return rest, out.both(compare(out, "!=", rest, 0), differs)


def floor_divide(out: FunctionBuilder, a: Integer, b: Integer) -> Integer:
    b = _divisor(out, b)
    if isinstance(a, int) and isinstance(b, int):
        return a // b
    a = fitted(out, a)
    if _is_power_of_two(b):
        return shift_right(out, a, b.bit_length() - 1)
    out.require(_quotient_fits(out, a, b), _overflow("//"))
    quotient = unchecked(out, "divsi", a, b)
    if out.interval(a)[0] >= 0 and out.interval(b)[0] >= 0:
        return quotient
    return subtract(out, quotient, from_truth(out, _remainder(out, a, b)[1]), checked=False)


def modulo(out: FunctionBuilder, a: Integer, b: Integer) -> Integer:
    b = _divisor(out, b)
    if isinstance(a, int) and isinstance(b, int):
        return a % b
    a = fitted(out, a)
    if _is_power_of_two(b):
        return bitwise(out, "&", a, b - 1)
    low, high = out.interval(b)
    # `remsi` of the least integer by -1 is undefined; by 1 it is the same, 0.
    b = select(out, compare(out, "==", b, -1), 1, b)
    rest, differs = _remainder(out, a, b)
    moved = partial(add, out, rest, select(out, differs, b, 0), checked=False)
    return out.computed_within(moved, min(low + 1, 0), max(high - 1, 0))


def bitwise(out: FunctionBuilder, symbol: str, a: Integer, b: Integer) -> Integer:
    if isinstance(a, int) and isinstance(b, int):
        return {"&": a & b, "|": a | b, "^": a ^ b}[symbol]
    return unchecked(out, BIT_OPS[symbol], a, b)


def _distance(out: FunctionBuilder, count: Integer) -> Integer:
    """Clamp a shift count: 63 places leave only the sign, as any more would."""
    out.require(compare(out, ">=", count, 0), "negative shift count")
    return maximum(out, minimum(out, count, _WIDTH - 1), 0)


def shift_right(out: FunctionBuilder, a: Integer, count: Integer) -> Integer:
    distance = _distance(out, count)
    if isinstance(a, int) and isinstance(count, int):
        return a >> max(count, 0)
    return unchecked(out, "shrsi", a, distance)


def shift_left(out: FunctionBuilder, a: Integer, count: Integer, symbol: str = "<<") -> Integer:
    distance, a = _distance(out, count), fitted(out, a)
    low, high = _interval(out, "shli", a, distance)
    result = out.integer("shli", a, distance)
    if isinstance(a, int) and a > 0:
        fits = compare(out, "<", count, _WIDTH - a.bit_length())
    else:
        fits = out.either(compare(out, "<", count, _WIDTH), compare(out, "==", a, 0))
        if not MIN <= low <= high <= MAX:
            fits = out.both(fits, compare(out, "==", unchecked(out, "shrsi", result, distance), a))
    out.require(fits, _overflow(symbol))
    return result if isinstance(result, int) or result is a else out.bound(result, low, high)


def power(out: FunctionBuilder, base: Integer, exponent: Integer) -> Integer:
    message = "an int to a negative power is a float, but is used as an int"
    out.require(compare(out, ">=", exponent, 0), message)
    exponent = maximum(out, fitted(out, exponent), 0)
    if isinstance(base, int) and abs(base) > 1 and out.interval(exponent)[0] >= _WIDTH:
        out.require(False, _overflow("**"))
    if base == 2:
        return shift_left(out, 1, exponent, "**")
    if isinstance(exponent, int) and exponent <= _MOST_UNROLLED:
        result: Integer = 1
        for _ in range(exponent):
            result = multiply(out, result, base, "**")
        return result
    # Past 64 factors, only 0, 1 and -1 have not overflowed, and only the parity counts.
    trip_count = minimum(out, exponent, add(out, bitwise(out, "&", exponent, 1), _WIDTH))
    (product,) = out.repeat(
        operand(out, trip_count),
        lambda _, so_far: [operand(out, multiply(out, so_far, base, "**"))],
        [out.constant(1)],
    )
    return product


def absolute(out: FunctionBuilder, a: Integer) -> Integer:
    return a if out.interval(a)[0] >= 0 else maximum(out, maximum(out, a, subtract(out, 0, a)), 0)
