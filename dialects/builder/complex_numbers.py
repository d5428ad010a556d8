"""Build complex arithmetic from pairs of doubles, in the steps of CPython's `complexobject.c`.

MLIR does not say how `complex.div` and `complex.pow` round, but `1j ** 2 == -1` must hold. The
formulas here fold like any other expression, and need no branches. Powers and roots are principal.
"""

from collections.abc import Callable
from dataclasses import dataclass

from xquake.dialects.builder.folding import Float, FoldingBuilder, Integer, Real, Truth

MOST_MULTIPLIED = 100
"""CPython multiplies out a whole exponent up to this size."""


@dataclass(frozen=True, eq=False)
class Complex:
    """A complex number whose parts may be known at compile time or only at run time.

    A method with the argument `checked` stops the program at run time where Python raises
    `ZeroDivisionError`. Without it, only a divisor that is known to be zero is an error.
    """

    real: Real
    imag: Real

    @classmethod
    def of(cls, builder: FoldingBuilder, real: Float, imag: Float = 0.0) -> "Complex":
        return cls(Real(builder, real), Real(builder, imag))

    @property
    def builder(self) -> FoldingBuilder:
        return self.real.builder

    @property
    def parts(self) -> tuple[Float, Float]:
        return self.real.data, self.imag.data

    def unless(self, condition: Integer, other: "Complex") -> "Complex":
        """Give this number, or `other` if `condition` holds."""
        real = self.real.unless(condition, other.real)
        return Complex(real, self.imag.unless(condition, other.imag))

    def equals(self, other: "Complex") -> Truth:
        is_same = self.real.compare("==", other.real)
        return self.builder.both(is_same, self.imag.compare("==", other.imag))

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Complex") -> "Complex":
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return Complex(a * c - b * d, a * d + b * c)

    def __abs__(self) -> Real:
        """The parts are scaled by a power of two where their squares would overflow or vanish."""
        size = abs(self.real) + abs(self.imag)
        scale = Real(self.builder, 1.0).unless(size.compare("<", 2.0**-500), 2.0**600)
        scale = scale.unless(size.compare(">", 2.0**500), 2.0**-600)
        return (self.real * scale).hypot(self.imag * scale) / scale

    def divide(self, divisor: "Complex", checked: bool = False) -> "Complex":
        """Divide by Smith's method (CACM Algorithm 116), in which only a huge result overflows."""
        builder = self.builder
        if checked or divisor.parts == (0, 0):
            is_zero = divisor.equals(Complex.of(builder, 0.0))
            builder.require(builder.invert(is_zero), "division by zero")
        # Dividing both numbers by i brings the larger part of the divisor to the front.
        is_wide = abs(divisor.real).compare(">=", abs(divisor.imag))
        x, y = (Complex(z.imag, -z.real).unless(is_wide, z) for z in (self, divisor))
        ratio = y.imag / y.real
        scale = y.real + y.imag * ratio
        return Complex((x.real + x.imag * ratio) / scale, (x.imag - x.real * ratio) / scale)

    def power(
        self, exponent: "Complex", checked: bool = False, modulus: Callable[["Complex"], Real] = abs
    ) -> "Complex":
        """Raise to any power. `modulus` may stand in for `abs`, to round as C's `hypot` does."""
        builder, count = self.builder, exponent.real
        tests = [
            exponent.imag.compare("==", 0.0),
            count.compare("==", count.apply("math.floor")),
            abs(count).compare("<=", float(MOST_MULTIPLIED)),
        ]
        is_whole = builder.reduce("andi", tests)
        if is_whole is True:
            return self.whole_power(count, checked)
        polar = self._polar_power(exponent, modulus(self), checked)
        if is_whole is False:
            return polar
        whole = self.whole_power(Real(builder, 0.0).unless(is_whole, count), checked)
        return polar.unless(is_whole, whole)

    def whole_power(
        self, exponent: Real, checked: bool = False, most: int = MOST_MULTIPLIED
    ) -> "Complex":
        """Square and multiply. `exponent` is a whole number between `-most` and `most`."""
        one = Complex.of(self.builder, 1.0)
        product, square, count = one, self, abs(exponent)
        for bit in range(most.bit_length()):
            if count.data == 0:
                break
            square, half = square * square if bit else self, (count / 2.0).apply("math.floor")
            if (is_set := count.compare("!=", half * 2.0)) is not False:
                product = product.unless(is_set, product * square)
            count = half
        if (is_negative := exponent.compare("<", 0.0)) is False:
            return product
        return product.unless(is_negative, one.divide(one.unless(is_negative, product), checked))

    def _polar_power(self, exponent: "Complex", radius: Real, checked: bool) -> "Complex":
        builder, c, d = self.builder, exponent.real, exponent.imag
        is_zero, is_real = radius.compare("==", 0.0), d.compare("==", 0.0)
        if checked:
            is_defined = builder.both(is_real, c.compare(">=", 0.0))
            message = "division by zero: 0 is raised to a negative or complex power"
            builder.require(builder.either(builder.invert(is_zero), is_defined), message)
        angle = self.imag.apply("math.atan2", self.real)
        size, phase = radius.apply("math.powf", c), angle * c
        if is_real is not True:
            # The logarithm of zero would make every power of zero NaN.
            logarithm = radius.unless(is_zero, 1.0).apply("math.log")
            size = size / (angle * d).apply("math.exp")
            phase = (phase + d * logarithm).unless(is_real, phase)
        phase = phase.unless(is_zero, 0.0)
        return Complex(size * phase.cos(), size * phase.sin())

    def sqrt(self) -> "Complex":
        """Take the root. Its larger part is found without cancellation, and the smaller from it."""
        larger = ((abs(self) + abs(self.real)) / 2.0).apply("math.sqrt")
        smaller = abs(self.imag) / (larger * 2.0).unless(larger.compare("==", 0.0), 1.0)
        is_left = self.real.compare("<", 0.0)
        root = Complex(larger, smaller).unless(is_left, Complex(smaller, larger))
        return Complex(root.real, root.imag.apply("math.copysign", self.imag))

    def exp(self) -> "Complex":
        size = self.real.apply("math.exp")
        return Complex(size * self.imag.cos(), size * self.imag.sin())
