"""Compute the elementary functions on doubles, using only intrinsics that runtimes can link."""

import math
from collections.abc import Callable, Sequence

from llvmlite import ir

from xquake.lowering.qir.full.types import DOUBLE, I32
from xquake.lowering.qir.full.writer import Writer


class Real:
    """Wraps a run-time double, so that Python's operators write the instructions of a formula."""

    def __init__(self, writer: Writer, value: ir.Value) -> None:
        self.writer, self.value = writer, value

    def _lift(self, other: "Real | float") -> ir.Value:
        return other.value if isinstance(other, Real) else DOUBLE(float(other))

    def like(self, other: "Real | float") -> "Real":
        return Real(self.writer, self._lift(other))

    def __add__(self, other: "Real | float") -> "Real":
        return Real(self.writer, self.writer.fadd(self.value, self._lift(other)))

    def __sub__(self, other: "Real | float") -> "Real":
        return Real(self.writer, self.writer.fsub(self.value, self._lift(other)))

    def __mul__(self, other: "Real | float") -> "Real":
        return Real(self.writer, self.writer.fmul(self.value, self._lift(other)))

    def __truediv__(self, other: "Real | float") -> "Real":
        return Real(self.writer, self.writer.fdiv(self.value, self._lift(other)))

    def __neg__(self) -> "Real":
        return Real(self.writer, self.writer.fneg(self.value))

    def __abs__(self) -> "Real":
        return self.apply("absf")

    def holds(self, relation: str, other: "Real | float") -> ir.Value:
        """Compare with `other`. The i1 is false if either side is NaN."""
        return self.writer.fcmp_ordered(relation, self.value, self._lift(other))

    def unless(self, condition: ir.Value, other: "Real | float") -> "Real":
        return Real(self.writer, self.writer.select(condition, self._lift(other), self.value))

    def apply(self, name: str, *others: "Real | float") -> "Real":
        """Apply the function that the op `math.<name>` computes."""
        arguments = map(self._lift, others)
        return Real(self.writer, elementary(self.writer, name, self.value, *arguments))


def elementary(writer: Writer, name: str, *arguments: ir.Value) -> ir.Value:
    """Call one of `FUNCTIONS` on doubles."""
    if name in _INTRINSICS:
        return writer.intrinsic(_INTRINSICS[name], *arguments)

    def write(inner: Writer, *parameters: ir.Value) -> ir.Value:
        return _FORMULAS[name](*(Real(inner, parameter) for parameter in parameters)).value

    return writer.helper(name, DOUBLE, write, *arguments)


def in_double(name: str, writer: Writer, arguments: Sequence[ir.Value]) -> ir.Value:
    """Compute an elementary function on doubles, and round it to the type of the first argument."""
    doubles = [writer.fpext(argument, DOUBLE) for argument in arguments]
    return writer.fptrunc(elementary(writer, name, *doubles), arguments[0].type)


def _log1p(x: Real) -> Real:
    """Goldberg, "What Every Computer Scientist Should Know About Floating-Point", theorem 4."""
    u = x + 1
    exact = x.writer.or_(u.holds("==", 1), x.holds("==", math.inf))
    return (u.apply("log") * (x / (u - 1))).unless(exact, x)


def _expm1(x: Real) -> Real:
    """The same correction as in `_log1p`: the rounding error of exp(x) cancels."""
    u = x.apply("exp")
    near = ((u - 1) * (x / u.apply("log"))).unless(u.holds("==", 1), x)
    return near.unless(abs(x).holds(">", 1), u - 1)


def _large_logarithm(x: Real, otherwise: Real) -> Real:
    """asinh and acosh are log(2x) where x * x might overflow."""
    return otherwise.unless(x.holds(">", 2**28), x.apply("log") + math.log(2))


def _asinh(x: Real) -> Real:
    a = abs(x)
    small = (a + a * a / ((a * a + 1).apply("sqrt") + 1)).apply("log1p")
    return _large_logarithm(a, small).apply("copysign", x)


def _acosh(x: Real) -> Real:
    t = x - 1
    small = (t + (t * (t + 2)).apply("sqrt")).apply("log1p")
    return _large_logarithm(x, small).unless(x.holds("<", 1), math.nan)


def _atanh(x: Real) -> Real:
    a = abs(x)
    return ((a * 2 / (-a + 1)).apply("log1p") * 0.5).apply("copysign", x)


def _cbrt(x: Real) -> Real:
    """One step of Newton's method mends the rounding of the exponent."""
    a = abs(x)
    y = a.apply("powf", 1 / 3)
    exact = x.writer.or_(a.holds("==", 0), a.holds("==", math.inf))
    return (y - (y - a / (y * y)) / 3).unless(exact, a).apply("copysign", x)


def _erf(x: Real) -> Real:
    """Abramowitz and Stegun, 7.1.6, whose terms all have one sign. Beyond 6, erf rounds to 1."""
    writer, square = x.writer, x * x

    def add_term(n: ir.Value, total: ir.Value, term: ir.Value) -> list[ir.Value]:
        following = Real(writer, term) * square / (Real(writer, writer.sitofp(n, DOUBLE)) + 1.5)
        return [writer.fadd(total, following.value), following.value]

    total = Real(writer, writer.repeat(I32(120), add_term, x.value, x.value)[0])
    series = total * (-square).apply("exp") * (2 / math.sqrt(math.pi))
    return series.unless(abs(x).holds(">", 6), x.like(1).apply("copysign", x))


def _hypot(x: Real, y: Real) -> Real:
    scale = abs(x).unless(abs(y).holds(">", abs(x)), abs(y))
    a, b = x / scale, y / scale
    exact = x.writer.or_(scale.holds("==", 0), scale.holds("==", math.inf))
    return (scale * (a * a + b * b).apply("sqrt")).unless(exact, scale)


_SAME_NAME = (
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp exp2 log log2 log10 sqrt fma copysign "
    "floor ceil trunc round"
)
_INTRINSICS = {name: name for name in _SAME_NAME.split()}
_INTRINSICS |= {"absf": "fabs", "powf": "pow", "roundeven": "rint"}
_FORMULAS: dict[str, Callable[..., Real]] = {
    "rsqrt": lambda x: x.like(1) / x.apply("sqrt"),
    "log1p": _log1p,
    "expm1": _expm1,
    "asinh": _asinh,
    "acosh": _acosh,
    "atanh": _atanh,
    "cbrt": _cbrt,
    "erf": _erf,
    "hypot": _hypot,
}
FUNCTIONS = (*_INTRINSICS, *_FORMULAS)
