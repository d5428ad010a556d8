"""List LLVM's intrinsics and the functions of C's library that the raiser knows."""

from collections.abc import Callable
from functools import partial

from xdsl.dialects.builtin import IntegerType, i1

from xquake.dialects.scalars import bit_width
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.externals import External

_Build = Callable[..., Scalar]
_SAME_NAME = (
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp exp2 expm1 log log2 log10 "
    "log1p sqrt cbrt erf floor ceil trunc round roundeven"
)


def _op(name: str, builder: RaisingBuilder, *operands: Scalar) -> Scalar:
    return builder.apply(name, builder.result_type, *operands)


def _power(builder: RaisingBuilder, base: Scalar, exponent: Scalar) -> Scalar:
    real = builder.convert(exponent, builder.argument_type(1), builder.result_type)
    return _op("math.powf", builder, base, real)


def _multiply_add(builder: RaisingBuilder, a: Scalar, b: Scalar, c: Scalar) -> Scalar:
    return _op("addf", builder, _op("mulf", builder, a, b), c)


def _funnel_shift(
    is_left: bool, builder: RaisingBuilder, a: Scalar, b: Scalar, by: Scalar
) -> Scalar:
    width = bit_width(builder.result_type)
    amount = _op("remui", builder, by, width)
    rest = _op("remui", builder, _op("subi", builder, width, amount), width)
    left, right = (amount, rest) if is_left else (rest, amount)
    joined = _op("ori", builder, _op("shli", builder, a, left), _op("shrui", builder, b, right))
    is_zero = builder.apply("cmpi eq", builder.result_type, amount, 0, to=i1)
    return builder.choose(is_zero, a if is_left else b, joined, builder.result_type)


def _exactly(name: str, signed: bool, builder: RaisingBuilder, a: Scalar, b: Scalar) -> Scalar:
    """Compute in a type in which nothing overflows, and give that type too."""
    narrow = builder.argument_type(0)
    wide = IntegerType(2 * bit_width(narrow) + 2)
    operands = (builder.apply("extsi" if signed else "extui", narrow, x, to=wide) for x in (a, b))
    return builder.apply(name, wide, *operands), wide


def _with_overflow(name: str, signed: bool, builder: RaisingBuilder, *operands: Scalar) -> Scalar:
    (exact, wide), narrow = _exactly(name, signed, builder, *operands), builder.argument_type(0)
    wrapped = builder.apply("trunci", wide, exact, to=narrow)
    again = builder.apply("extsi" if signed else "extui", narrow, wrapped, to=wide)
    return [wrapped, builder.apply("cmpi ne", wide, exact, again, to=i1)]


def _saturating(name: str, signed: bool, builder: RaisingBuilder, *operands: Scalar) -> Scalar:
    (exact, wide), narrow = _exactly(name, signed, builder, *operands), builder.argument_type(0)
    bound = 1 << (bit_width(narrow) - signed)
    clamped = builder.apply("maxsi", wide, exact, -bound * signed)
    return builder.apply(
        "trunci", wide, builder.apply("minsi", wide, clamped, bound - 1), to=narrow
    )


def _order(sign: str, builder: RaisingBuilder, a: Scalar, b: Scalar) -> Scalar:
    type, result = builder.argument_type(0), builder.result_type
    less, more = (builder.apply(f"cmpi {sign}{p}", type, a, b, to=i1) for p in ("lt", "gt"))
    return builder.choose(less, -1, builder.choose(more, 1, 0, result), result)


def _copy(builder: RaisingBuilder, target: Scalar, source: Scalar, size: Scalar) -> None:
    builder.copy(target, source, builder.widened(size, 2, signed=False))


def _fill(builder: RaisingBuilder, target: Scalar, byte: Scalar, size: Scalar) -> None:
    builder.fill(target, byte, builder.widened(size, 2, signed=False))


def allocate(builder: RaisingBuilder, *factors: Scalar) -> Scalar:
    """Allocate as many bytes as the product of the arguments."""
    size: Scalar = 1
    for position, factor in enumerate(factors):
        size = builder.integer("muli", size, builder.widened(factor, position))
    return builder.allocate(size)


def stop(builder: RaisingBuilder) -> None:
    builder.require(False, f"the program has called '{builder.instruction.detail}'")


def ignored(*parameters: str, result: str = "") -> list[External]:
    """Return forms that do nothing. A result is zero."""
    return [External(letters, result, lambda _: 0, is_pure=True) for letters in parameters]


def _pure(parameters: str, build: _Build, result: str = "") -> list[External]:
    return [External(parameters, result or parameters[0], build, is_pure=True)]


_MATHEMATICS = {
    **{name: _pure("d", partial(_op, f"math.{name}")) for name in _SAME_NAME.split()},
    **{name: _pure("d", partial(_op, "math.roundeven")) for name in ("rint", "nearbyint")},
    **{name: _pure("dd", partial(_op, f"math.{name}")) for name in ("atan2", "copysign")},
    "fabs": _pure("d", partial(_op, "math.absf")),
    "pow": _pure("dd", partial(_op, "math.powf")),
    "fma": _pure("ddd", partial(_op, "math.fma")),
}
_SIGNS = {"s": True, "u": False}
_INTRINSICS = {
    **_MATHEMATICS,
    **{n: _pure("dd", partial(_op, f"{n}f")) for n in ("minnum", "maxnum", "minimum", "maximum")},
    **{s + n: _pure("ii", partial(_op, f"{n}{s}i")) for s in _SIGNS for n in ("min", "max")},
    **{f"{s}cmp": _pure("ii", partial(_order, s)) for s in _SIGNS},
    **{
        f"{s}{name}.{suffix}": _pure("ii", partial(build, f"{name}i", signed), "_")
        for s, signed in _SIGNS.items()
        for name in ("add", "sub", "mul")
        for suffix, build in (("with", _with_overflow), ("sat", _saturating))
    },
    "abs": _pure("i_", partial(_op, "math.absi")),
    "ctpop": _pure("i", partial(_op, "math.ctpop")),
    **{name: _pure("i_", partial(_op, f"math.{name}")) for name in ("ctlz", "cttz")},
    **{f"fsh{side}": _pure("iii", partial(_funnel_shift, side == "l")) for side in "lr"},
    "powi": _pure("di", _power),
    "fmuladd": _pure("ddd", _multiply_add),
    "expect": _pure("i_", lambda _, value: value),
    **{name: [External("WAi_", "", _copy)] for name in ("memcpy", "memmove")},
    "memset": [External("Wii_", "", _fill)],
    "trap": [External("", "", stop)],
    "stacksave": ignored("", result="P"),
    **dict.fromkeys(("lifetime", "stackrestore", "assume", "experimental.noalias"), ignored("_")),
}
_C_LIBRARY = {
    **{name + suffix: forms for name, forms in _MATHEMATICS.items() for suffix in ("", "f")},
    **{
        name + suffix: _pure("dd", partial(_op, op))
        for name, op in (("fmod", "remf"), ("fmin", "minnumf"), ("fmax", "maxnumf"))
        for suffix in ("", "f")
    },
    "malloc": _pure("i", allocate, "A"),
    "calloc": _pure("ii", allocate, "A"),
    "free": ignored("_"),
    "abort": [External("", "", stop)],
}


def library_forms(name: str) -> list[External]:
    if not name.startswith("llvm."):
        return _C_LIBRARY.get(name, [])
    words = name.split(".")
    return _INTRINSICS.get(".".join(words[1:3])) or _INTRINSICS.get(words[1], [])
