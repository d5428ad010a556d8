"""The folding builder gives CPython's results, whether it folds an expression or builds its ops."""

import cmath
import itertools
import math
import operator

import pytest
from xdsl.dialects import arith
from xdsl.dialects.builtin import ComplexType, f32, f64, i1, i8, i64
from xdsl.ir import Block, SSAValue

from xquake.dialects.builder.complex_numbers import Complex
from xquake.dialects.builder.folding import FoldingBuilder, Real
from xquake.dialects.scalars import number_of, semantics
from xquake.support.diagnostics import CompileError

COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def run(build, type, numbers, known):
    """Build with the `known` operands as numbers and the rest as SSA values, then run the ops."""
    block = Block(arg_types=[type] * len(numbers))
    values = dict(zip(block.args, numbers))
    operands = [x if is_known else arg for x, is_known, arg in zip(numbers, known, block.args)]
    result = build(FoldingBuilder(block), *operands)
    assert not all(known) or block.is_empty
    for op in block.ops:
        op.verify()
        if op.name == "cf.assert":
            if not values[op.operands[0]]:
                raise CompileError(op.msg.data)
        elif isinstance(op, arith.ConstantOp):
            values[op.result] = number_of(op.value)
        else:
            values[op.results[0]] = semantics(op)(*(values[x] for x in op.operands))
    parts = result.parts if isinstance(result, Complex) else [result]
    parts = [values[x] if isinstance(x, SSAValue) else x for x in parts]
    return complex(*parts) if len(parts) == 2 else parts[0]


def mixtures(count):
    half = count // 2
    return [[a] * half + [b] * (count - half) for a in (True, False) for b in (True, False)]


def results(build, type, *numbers):
    return [run(build, type, numbers, known) for known in mixtures(len(numbers))]


@pytest.mark.parametrize("symbol", COMPARISONS)
def test_comparisons(symbol):
    compare = COMPARISONS[symbol]
    for a, b in itertools.product([-1, 0, 2], repeat=2):
        signed = results(lambda out, x, y: out.compare_integers(symbol, x, y), i64, a, b)
        assert set(signed) == {compare(a, b)}
        unsigned = results(lambda out, x, y: out.compare_integers(symbol, x, y, False), i64, a, b)
        assert set(unsigned) == {compare(a % 2**64, b % 2**64)}
    for a, b in itertools.product([-1.5, 0.0, math.nan], repeat=2):
        assert set(results(lambda out, x, y: out.compare_reals(symbol, x, y), f64, a, b)) == {
            compare(a, b)
        }


@pytest.mark.parametrize(
    ("name", "expected"), [("andi", all), ("ori", any), ("xori", lambda bits: sum(bits) % 2)]
)
def test_logic(name, expected):
    for size in range(4):
        for bits in itertools.product([0, 1], repeat=size):
            found = results(lambda out, *xs: out.reduce(name, xs), i1, *bits)
            assert set(found) == {expected(bits)}
            assert isinstance(found[0], bool)


@pytest.mark.parametrize(
    ("number", "source", "target", "signed", "expected"),
    [
        (1, i1, i64, True, 1),
        (1, i1, f64, True, 1.0),
        (-1, i8, i64, False, 255),
        (-1, i8, i64, True, -1),
        (384, i64, i8, True, -128),
        (2, i64, i1, True, 1),
        (-1, i64, f64, False, 2.0**64),
        (-2.7, f64, i64, True, -2),
        (0.5, f64, i1, True, 1),
        (2.0**24 + 1, f64, f32, True, 2.0**24),
    ],
)
def test_conversions(number, source, target, signed, expected):
    found = results(lambda out, x: out.convert(x, source, target, signed), source, number)
    assert set(found) == {expected}


def test_bits_are_packed_and_read_lowest_first():
    assert set(results(lambda out, *bits: out.pack_bits(bits), i1, 1, 1, 0, 1)) == {0b1011}
    assert [set(results(FoldingBuilder.bit_at, i64, 0b10, k)) for k in (0, 1)] == [{0}, {1}]
    for bit, expected in ((0, 0b100), (1, 0b110)):
        assert set(results(lambda out, x, bit=bit: out.with_bit(x, 1, bit), i64, 0b110)) == {
            expected
        }


def test_floats_divide_as_in_python():
    for a, b in itertools.product([1.0, -7.5, 0.1, -0.1, 1e17], repeat=2):
        assert set(map(repr, results(FoldingBuilder.floor_divide, f64, a, b))) == {repr(a // b)}
        assert set(map(repr, results(FoldingBuilder.floor_modulo, f64, a, b))) == {repr(a % b)}


def test_ops_of_the_complex_dialect_take_numbers():
    c128 = ComplexType(f64)
    found = results(lambda out, x, y: out.apply("complex.mul", c128, x, y), c128, 1 + 2j, 3j)
    assert set(found) == {-6 + 3j}


def test_a_check_that_must_fail_waits_for_run_time_in_code_that_may_not_run():
    builder = FoldingBuilder(Block())
    with pytest.raises(CompileError, match="division by zero"):
        builder.integer("divsi", 1, 0)
    builder.is_certain = False
    builder.integer("divsi", 1, 0)
    assert builder.block.last_op.msg.data == "division by zero"


def exact_modulus(z):
    c128 = ComplexType(f64)
    whole = z.builder.apply("complex.create", f64, *z.parts, to=c128)
    return Real(z.builder, z.builder.apply("complex.abs", c128, whole, to=f64))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (operator.mul, operator.mul),
        (lambda x, y: x.divide(y, checked=True), operator.truediv),
        (lambda x, y: x.power(y, checked=True, modulus=exact_modulus), operator.pow),
    ],
    ids=["product", "quotient", "power"],
)
def test_complex_arithmetic_rounds_and_fails_as_in_python(formula, expected):
    def build(out, a, b, c, d):
        return formula(Complex.of(out, a, b), Complex.of(out, c, d))

    for x, y in itertools.product([0j, 1j, 0.3 - 1.7j], [0j, 2 + 0j, -3 + 0j, 0.5 + 0j, 0.2 + 3j]):
        parts = (x.real, x.imag, y.real, y.imag)
        for known in mixtures(4):
            try:
                wanted = expected(x, y)
            except ZeroDivisionError:
                with pytest.raises(CompileError, match="division by zero"):
                    run(build, f64, parts, known)
            else:
                assert run(build, f64, parts, known) == wanted


@pytest.mark.parametrize("name", ["sqrt", "exp"])
def test_complex_functions(name):
    for z in [0j, -4 + 0j, 0.3 - 1.7j, -1e-200 + 1e-200j]:
        found = results(lambda out, *xs: getattr(Complex.of(out, *xs), name)(), f64, z.real, z.imag)
        assert found == pytest.approx([getattr(cmath, name)(z)] * 4, rel=1e-14, abs=0)
