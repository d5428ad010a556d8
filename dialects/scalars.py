"""Define what each op on numbers computes. Folding, `specialize` and the interpreter share this.

An integer is a Python int in the signed range of its type, except that an i1 is 0 or 1. A float is
a Python float, rounded to its type, and a complex number is a Python complex.
"""

import cmath
import math
import operator
from collections.abc import Callable
from typing import Any

from xdsl.dialects import arith
from xdsl.dialects.builtin import (
    AnyFloat,
    ArrayAttr,
    ComplexType,
    Float64Type,
    FloatAttr,
    IndexType,
    IntegerAttr,
    IntegerType,
    Signedness,
)
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.ir.foreign import is_namesake

Number = int | float | complex
Function = Callable[..., Any]


class UndefinedResult(Exception):
    """The op has no value for these operands. The message says why."""


def bit_width(type: Attribute) -> int:
    if isinstance(type, IndexType):
        return 64
    assert isinstance(type, IntegerType | AnyFloat)
    return type.bitwidth


def is_integer(type: Attribute) -> bool:
    return isinstance(type, IntegerType | IndexType)


def is_real(type: Attribute) -> bool:
    """Return whether `type` is an integer or a float."""
    return isinstance(type, IntegerType | IndexType | AnyFloat)


def has_constants(type: Attribute) -> bool:
    """Return whether `arith.constant` can give a value of `type`."""
    if isinstance(type, IntegerType):
        return type.signedness.data is Signedness.SIGNLESS
    return is_real(type)


def wrap(value: int, width: int) -> int:
    """Return the integer of `width` bits that has the low bits of `value`."""
    if width <= 1:
        return value & width
    half = 1 << (width - 1)
    return (value + half) % (2 * half) - half


def signed(value: int, width: int) -> int:
    return -value if width == 1 else value


def unsigned(value: int, width: int) -> int:
    return value % (1 << width)


def number_of(attribute: Attribute) -> Number | None:
    """Return the number that an attribute holds, or None."""
    if isinstance(attribute, FloatAttr):
        return attribute.value.data
    if isinstance(attribute, IntegerAttr):
        return wrap(attribute.value.data, bit_width(attribute.type))
    if isinstance(attribute, ArrayAttr) and len(attribute.data) == 2:
        real, imaginary = map(number_of, attribute.data)
        return None if real is None or imaginary is None else complex(real, imaginary)
    return None


def constant_of(value: SSAValue) -> int | float | None:
    """Return the number that `value` holds, if an `arith.constant` defines it."""
    owner = value.owner
    number = number_of(owner.value) if isinstance(owner, arith.ConstantOp) else None
    return None if isinstance(number, complex) else number


def integer_of(index: int | SSAValue) -> int | None:
    """Return an index as a number, if it is a literal or a constant that fits in one."""
    number = index if isinstance(index, int) else constant_of(index)
    return number if isinstance(number, int) and abs(number) < 2**63 - 1 else None


def attribute_of(value: float, type: Attribute) -> IntegerAttr | FloatAttr:
    """Return the attribute for a constant of an integer or float type."""
    if isinstance(type, IntegerType | IndexType):
        return IntegerAttr(wrap(int(value), bit_width(type)), type)
    assert isinstance(type, AnyFloat)
    return FloatAttr(rounded(value, type), type)


def rounded(value: float, type: Attribute) -> float:
    """Round a float or an integer to the nearest float of `type`."""
    try:
        if isinstance(type, Float64Type) or bit_width(type) > 64:
            return float(value)
        assert isinstance(type, AnyFloat)
        if isinstance(value, int) and (excess := value.bit_length() - 53) > 0:
            # Rounding to an odd double first keeps the second rounding from seeing a false tie.
            value = (value >> excess | (value % 2**excess != 0)) << excess
        return type.unpack(type.pack([float(value)]), 1)[0]
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def reinterpret(value: Any, source: Attribute, target: Attribute) -> float:
    """Return the number of type `target` that has the same bits as `value`."""
    width = bit_width(source)
    if isinstance(source, AnyFloat):
        value = int.from_bytes(source.pack([value]), "little")
    if isinstance(target, AnyFloat):
        return target.unpack(unsigned(value, width).to_bytes((width + 7) // 8, "little"), 1)[0]
    return wrap(value, bit_width(target))


def semantics(op: Operation) -> Function | None:
    """Return the function that computes an op's one result, or None if it is no op on numbers.

    The function raises `UndefinedResult` where MLIR leaves the result undefined or poison.
    """
    if len(op.results) != 1 or not op.operands or is_namesake(type(op)):
        return None
    source, target = op.operands[0].type, op.results[0].type
    if op.name == "arith.select":
        return lambda condition, a, b: a if condition else b
    if _is_beyond_python(op, source, target):
        return None
    if isinstance(source, ComplexType) or isinstance(target, ComplexType):
        return _complex_semantics(op, target)
    if not (is_real(source) and is_real(target)):
        return None
    width = bit_width(source)
    if isinstance(op, arith.CmpiOp):
        return _integer_comparison(op.predicate.value.data, width)
    if isinstance(op, arith.CmpfOp):
        return _float_comparison(op.predicate.value.data)
    if op.name == "arith.bitcast":
        return (lambda x: reinterpret(x, source, target)) if width == bit_width(target) else None
    if op.name in _CONVERSIONS:
        return _conversion(source, target, _CONVERSIONS[op.name])
    if op.name == "cc.cast":
        sign = True if "sint" in op.properties else False if "zint" in op.properties else None
        return _conversion(source, target, sign)
    if function := _FLOAT_OPS.get(op.name):
        if isinstance(target, Float64Type):
            return function
        return lambda *operands: rounded(function(*operands), target)
    return integer_semantics(op.name, width)


def integer_semantics(name: str, width: int) -> Function | None:
    """Do what `semantics` does, for an op whose operands and result are integers of `width`."""
    if plain := _WRAPPING_OPS.get(name):
        if width == 64:
            return lambda a, b: r if -(2**63) <= (r := plain(a, b)) < 2**63 else wrap(r, 64)
        return lambda a, b: wrap(plain(a, b), width)
    if entry := _INTEGER_OPS.get(name):
        view, compute = entry
        return lambda *operands: wrap(compute(width, *[view(x, width) for x in operands]), width)
    return None


def _is_beyond_python(op: Operation, source: Attribute, target: Attribute) -> bool:
    """A Python float stands for an f80 or f128 only on its way from or to a narrower float."""
    types = [t.element_type if isinstance(t, ComplexType) else t for t in (source, target)]
    if not any(isinstance(type, AnyFloat) and type.bitwidth > 64 for type in types):
        return False
    is_conversion = op.name in ("cc.cast", "arith.extf", "arith.truncf")
    return not (is_conversion and all(isinstance(type, AnyFloat) for type in types))


def can_be_undefined(op: Operation) -> bool:
    """Return whether some operands leave the result of an op on numbers undefined."""
    if op.name in ("cc.cast", "arith.fptosi", "arith.fptoui"):
        return isinstance(op.operands[0].type, AnyFloat) and is_integer(op.results[0].type)
    return op.name in _PARTIAL_OPS


# Integers


def _divisor(width: int, a: int, b: int) -> int:
    if b == 0:
        raise UndefinedResult("division by zero")
    if b == -1 and a == -(1 << (width - 1)):
        raise UndefinedResult(f"{a} divided by -1 overflows {width} bits")
    return b


def _truncating_division(width: int, a: int, b: int) -> int:
    quotient = abs(a) // abs(_divisor(width, a, b))
    return quotient if (a < 0) == (b < 0) else -quotient


def _distance(width: int, amount: int) -> int:
    if not 0 <= amount < width:
        raise UndefinedResult(f"a shift by {amount} is out of range for {width} bits")
    return amount


def _integer_power(width: int, base: int, exponent: int) -> int:
    if exponent >= 0:
        return pow(base, exponent, 1 << width)
    return pow(base, -exponent % 2) if abs(_divisor(width, 1, base)) == 1 else 0


_WRAPPING_OPS: dict[str, Callable[[int, int], int]] = {
    "arith.addi": operator.add,
    "arith.subi": operator.sub,
    "arith.muli": operator.mul,
    "arith.andi": operator.and_,
    "arith.ori": operator.or_,
    "arith.xori": operator.xor,
}

_PARTIAL_OPS: dict[str, tuple[Function, Function]] = {
    "arith.divsi": (signed, _truncating_division),
    "arith.divui": (unsigned, _truncating_division),
    "arith.remsi": (signed, lambda w, a, b: a - b * _truncating_division(w + 1, a, b)),
    "arith.remui": (unsigned, lambda w, a, b: a % _divisor(w, a, b)),
    "arith.floordivsi": (signed, lambda w, a, b: a // _divisor(w, a, b)),
    "arith.ceildivsi": (signed, lambda w, a, b: -(-a // _divisor(w, a, b))),
    "arith.ceildivui": (unsigned, lambda w, a, b: -(-a // _divisor(w, a, b))),
    "arith.shli": (signed, lambda w, a, b: a << _distance(w, b)),
    "arith.shrsi": (signed, lambda w, a, b: a >> _distance(w, b)),
    "arith.shrui": (unsigned, lambda w, a, b: a >> _distance(w, b)),
    "math.ipowi": (signed, _integer_power),
}

_INTEGER_OPS: dict[str, tuple[Function, Function]] = _PARTIAL_OPS | {
    "arith.minsi": (signed, lambda w, a, b: min(a, b)),
    "arith.minui": (unsigned, lambda w, a, b: min(a, b)),
    "arith.maxsi": (signed, lambda w, a, b: max(a, b)),
    "arith.maxui": (unsigned, lambda w, a, b: max(a, b)),
    "math.absi": (signed, lambda w, a: abs(a)),
    "math.ctpop": (unsigned, lambda w, a: a.bit_count()),
    "math.ctlz": (unsigned, lambda w, a: w - a.bit_length()),
    "math.cttz": (unsigned, lambda w, a: (a & -a).bit_length() - 1 if a else w),
}

_ORDERS = (operator.lt, operator.le, operator.gt, operator.ge)


def _integer_comparison(predicate: int, width: int) -> Function:
    """The predicates are eq, ne, the four signed orders, and the four unsigned ones."""
    compare = (operator.eq, operator.ne, *_ORDERS, *_ORDERS)[predicate]
    if predicate < 2 or (predicate < 6 and width > 1):
        return lambda a, b: 1 if compare(a, b) else 0
    view = signed if predicate < 6 else unsigned
    return lambda a, b: int(compare(view(a, width), view(b, width)))


# Floats


def _float_comparison(predicate: int) -> Function:
    """The predicates are false, six ordered ones, ord, six unordered ones, uno, and true."""
    orders = (operator.eq, operator.gt, operator.ge, operator.lt, operator.le, operator.ne)
    never, always = (lambda a, b: False), (lambda a, b: True)
    compare: Function = (never, *orders, always, *orders, never, always)[predicate]
    return lambda a, b: int(predicate >= 8 if a != a or b != b else compare(a, b))


def _divide(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(math.inf, b)


def _power(a: float, b: float) -> float:
    try:
        return math.pow(a, b)
    except (OverflowError, ValueError):
        if a < 0 and b % 1:
            return math.nan
        return math.copysign(math.inf, a) if b % 2 == 1 else math.inf


def _total(function: Function, pole: float = math.nan, odd: bool = False) -> Function:
    """As in C: infinite at `pole` and on overflow, and NaN outside the domain."""

    def total(x: float, *rest: float) -> float:
        try:
            return float(function(x, *rest))
        except OverflowError:
            return math.copysign(math.inf, x) if odd else math.inf
        except ValueError:
            if odd and abs(x) == pole:
                return math.copysign(math.inf, x)
            return -math.inf if x == pole else math.nan

    return total


def _to_whole(function: Function) -> Function:
    return lambda x: math.copysign(function(x), x) if math.isfinite(x) else x


def _round_half_away(x: float) -> int:
    return math.floor(abs(x)) + (abs(x) % 1 >= 0.5)


def _extreme(choose: Function, keep_nan: bool) -> Function:
    def extreme(a: float, b: float) -> float:
        if a != a or b != b:
            return math.nan if keep_nan else b if a != a else a
        return float(choose(a, b, key=lambda x: (x, math.copysign(1, x))))

    return extreme


def _fused_multiply_add(a: float, b: float, c: float) -> float:
    from fractions import Fraction

    if not (math.isfinite(a) and math.isfinite(b)):
        return a * b + c
    if not math.isfinite(c):
        return c
    exact = Fraction(a) * Fraction(b) + Fraction(c)
    try:
        return float(exact) if exact else a * b + c
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


_square_root = _total(math.sqrt)
_PLAIN = "sin cos tan asin acos atan atan2 cosh tanh asinh acosh exp exp2 expm1 erf cbrt copysign"
_FLOAT_OPS: dict[str, Function] = {
    "arith.addf": operator.add,
    "arith.subf": operator.sub,
    "arith.mulf": operator.mul,
    "arith.divf": _divide,
    "arith.remf": _total(math.fmod),
    "arith.negf": operator.neg,
    "arith.minimumf": _extreme(min, keep_nan=True),
    "arith.maximumf": _extreme(max, keep_nan=True),
    "arith.minnumf": _extreme(min, keep_nan=False),
    "arith.maxnumf": _extreme(max, keep_nan=False),
    "math.absf": abs,
    "math.sqrt": _square_root,
    "math.rsqrt": lambda x: _divide(1.0, _square_root(x)),
    "math.powf": _power,
    "math.fpowi": _power,
    "math.fma": _fused_multiply_add,
    "math.sinh": _total(math.sinh, odd=True),
    "math.atanh": _total(math.atanh, pole=1, odd=True),
    "math.log1p": _total(math.log1p, pole=-1),
    "math.floor": _to_whole(math.floor),
    "math.ceil": _to_whole(math.ceil),
    "math.trunc": _to_whole(math.trunc),
    "math.round": _to_whole(_round_half_away),
    "math.roundeven": _to_whole(round),
    **{f"math.{name}": _total(getattr(math, name), pole=0) for name in ("log", "log2", "log10")},
    **{f"math.{name}": _total(getattr(math, name)) for name in _PLAIN.split()},
}

# Conversions

_CONVERSIONS: dict[str, bool | None] = {
    **dict.fromkeys(["arith.extsi", "arith.sitofp", "arith.fptosi", "arith.index_cast"], True),
    **dict.fromkeys(["arith.extui", "arith.uitofp", "arith.fptoui", "arith.index_castui"], False),
    **dict.fromkeys(["arith.trunci", "arith.extf", "arith.truncf"], None),
}


def _conversion(source: Attribute, target: Attribute, is_signed: bool | None) -> Function:
    """With no signedness, a conversion between an integer and a float keeps the bits."""
    view = signed if is_signed else unsigned
    width, target_width = bit_width(source), bit_width(target)
    if is_integer(source) and is_integer(target):
        return lambda x: wrap(view(x, width), target_width)
    if not is_integer(source) and not is_integer(target):
        return lambda x: rounded(x, target)
    if is_signed is None:
        return lambda x: reinterpret(x, source, target)
    if is_integer(source):
        if is_signed and 1 < width <= 64 and isinstance(target, Float64Type):
            return float
        return lambda x: rounded(view(x, width), target)

    def truncate(x: float) -> int:
        if not math.isfinite(x) or view(wrap(int(x), target_width), target_width) != int(x):
            raise UndefinedResult(f"{x} is out of range for an integer of {target_width} bits")
        return wrap(int(x), target_width)

    return truncate


# Complex numbers

_COMPLEX_OPS: dict[str, Function] = {
    "cc.cast": complex,
    "complex.create": complex,
    "complex.re": lambda z: z.real,
    "complex.im": lambda z: z.imag,
    "complex.abs": abs,
    "complex.angle": cmath.phase,
    "complex.conj": lambda z: z.conjugate(),
    "complex.neg": operator.neg,
    "complex.add": operator.add,
    "complex.sub": operator.sub,
    "complex.mul": operator.mul,
    "complex.div": operator.truediv,
    "complex.pow": operator.pow,
    "complex.eq": operator.eq,
    "complex.neq": operator.ne,
    **{
        f"complex.{name}": getattr(cmath, name)
        for name in ["exp", "log", "sqrt", "sin", "cos", "tan", "tanh"]
    },
}


def _complex_semantics(op: Operation, target: Attribute) -> Function | None:
    if (function := _COMPLEX_OPS.get(op.name)) is None:
        return None

    def compute(*operands: Number) -> Number:
        try:
            value = function(*operands)
        except (ArithmeticError, ValueError):
            raise UndefinedResult(f"{op.name} has no finite value for {operands}") from None
        if isinstance(target, ComplexType):
            part = target.element_type
            return complex(rounded(value.real, part), rounded(value.imag, part))
        return int(value) if is_integer(target) else rounded(value, target)

    return compute
