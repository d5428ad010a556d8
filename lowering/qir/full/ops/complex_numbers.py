"""Lower the ops on complex numbers to formulas on doubles. A pole stops the program."""

from collections.abc import Callable

from llvmlite import ir
from xdsl.ir import Operation

from xquake.lowering.qir.full.elementary import Real
from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.types import DOUBLE

_Pair = tuple[Real, Real]


def _is_zero(a: Real, b: Real) -> ir.Value:
    return a.writer.and_(a.holds("==", 0), b.holds("==", 0))


def _multiply(a: Real, b: Real, c: Real, d: Real) -> _Pair:
    return a * c - b * d, a * d + b * c


def _divide(a: Real, b: Real, c: Real, d: Real) -> _Pair:
    a.writer.require(a.writer.not_(_is_zero(c, d)), "complex division by zero")
    length = c.apply("hypot", d)
    real, imaginary = _multiply(a, b, c / length, -d / length)
    return real / length, imaginary / length


def _exp(a: Real, b: Real) -> _Pair:
    length = a.apply("exp")
    return length * b.apply("cos"), length * b.apply("sin")


def _unchecked_log(a: Real, b: Real) -> _Pair:
    return a.apply("hypot", b).apply("log"), b.apply("atan2", a)


def _log(a: Real, b: Real) -> _Pair:
    a.writer.require(a.writer.not_(_is_zero(a, b)), "the complex logarithm of zero has no value")
    return _unchecked_log(a, b)


def _power(a: Real, b: Real, c: Real, d: Real) -> _Pair:
    writer, zero, constant = a.writer, _is_zero(a, b), _is_zero(c, d)
    proper = writer.and_(c.holds(">=", 0), d.holds("==", 0))
    writer.require(writer.or_(writer.not_(zero), proper), "this complex power of zero has no value")
    real, imaginary = _exp(*_multiply(c, d, *_unchecked_log(a, b)))
    return real.unless(zero, 0).unless(constant, 1), imaginary.unless(zero, 0)


def _sqrt(a: Real, b: Real) -> _Pair:
    """The larger part is found without cancellation, and the smaller from it."""
    larger = ((a.apply("hypot", b) + abs(a)) / 2).apply("sqrt")
    smaller = (abs(b) / (larger * 2)).unless(larger.holds("==", 0), 0)
    left = a.holds("<", 0)
    return larger.unless(left, smaller), smaller.unless(left, larger).apply("copysign", b)


def _tanh(a: Real, b: Real) -> _Pair:
    t, u, secant = a.apply("tanh"), b.apply("tan"), a.like(1) / a.apply("cosh")
    denominator = t * u * t * u + 1
    return t * (u * u + 1) / denominator, u / denominator * secant * secant


def _tan(a: Real, b: Real) -> _Pair:
    real, imaginary = _tanh(-b, a)
    return imaginary, -real


_FORMULAS: dict[str, Callable[..., _Pair | Real]] = {
    "create": lambda a, b: (a, b),
    "re": lambda a, b: a,
    "im": lambda a, b: b,
    "abs": lambda a, b: a.apply("hypot", b),
    "angle": lambda a, b: b.apply("atan2", a),
    "conj": lambda a, b: (a, -b),
    "neg": lambda a, b: (-a, -b),
    "add": lambda a, b, c, d: (a + c, b + d),
    "sub": lambda a, b, c, d: (a - c, b - d),
    "mul": _multiply,
    "div": _divide,
    "pow": _power,
    "exp": _exp,
    "log": _log,
    "sqrt": _sqrt,
    "sin": lambda a, b: (a.apply("sin") * b.apply("cosh"), a.apply("cos") * b.apply("sinh")),
    "cos": lambda a, b: (a.apply("cos") * b.apply("cosh"), -a.apply("sin") * b.apply("sinh")),
    "tan": _tan,
    "tanh": _tanh,
}


def _parts(frame: Frame, op: Operation) -> list[Real]:
    writer = frame.writer
    return [
        Real(writer, writer.fpext(part, DOUBLE))
        for value in frame.operands(op)
        for part in (writer.members(value) if isinstance(value.type, ir.Aggregate) else [value])
    ]


@lowers(*(f"complex.{name}" for name in _FORMULAS))
def _formula(frame: Frame, op: Operation) -> ir.Value:
    writer, type = frame.writer, frame.result_type(op)
    result = _FORMULAS[op.name.removeprefix("complex.")](*_parts(frame, op))
    if isinstance(result, Real):
        return writer.fptrunc(result.value, type)
    return writer.aggregate(type, [writer.fptrunc(part.value, type.elements[0]) for part in result])


@lowers("complex.eq", "complex.neq")
def _compare(frame: Frame, op: Operation) -> ir.Value:
    a, b, c, d = _parts(frame, op)
    equal = frame.writer.and_(a.holds("==", c), b.holds("==", d))
    return equal if op.name == "complex.eq" else frame.writer.not_(equal)
