"""Keep the exact bits of the `f80` and `f128` constants that a Python float cannot hold."""

import math
from fractions import Fraction
from typing import Self

_EXPONENT_BITS = 15
_TOP_EXPONENT = 2**_EXPONENT_BITS - 1
_BIAS = _TOP_EXPONENT // 2


class WideFloat(float):
    """A wide constant acts as the nearest double, and keeps its own bits for the printer."""

    spelling: str

    @classmethod
    def from_bits(cls, bits: int, width: int) -> Self:
        number = cls(_nearest_double(bits, width))
        number.spelling = f"0x{bits:0{width // 4}X}"
        return number

    @classmethod
    def from_decimal(cls, literal: str, width: int) -> Self:
        """Convert a literal beyond the range of a double, which MLIR prints but cannot read."""
        size, (stored, point) = abs(Fraction(literal)), _layout(width)
        power = size.numerator.bit_length() - size.denominator.bit_length()
        power = max(power - (size < Fraction(2) ** power), 1 - _BIAS) if size else 1 - _BIAS
        significand = round(size / Fraction(2) ** (power - point))
        # A carry out of the significand goes into the exponent, as it should.
        exponent, fraction = divmod(((power + _BIAS - 1) << point) + significand, 2**point)
        if exponent >= _TOP_EXPONENT:
            exponent, fraction = _TOP_EXPONENT, 0
        bits = exponent << stored | (bool(exponent) and stored > point) << point | fraction
        return cls.from_bits(literal.startswith("-") << (width - 1) | bits, width)


def _layout(width: int) -> tuple[int, int]:
    """The stored bits of the significand, and those after its point: f80 stores the leading one."""
    stored = width - 1 - _EXPONENT_BITS
    return stored, stored - (width == 80)


def _nearest_double(bits: int, width: int) -> float:
    stored, point = _layout(width)
    exponent, significand = bits >> stored & _TOP_EXPONENT, bits % 2**point
    if exponent == _TOP_EXPONENT:
        size = math.nan if significand else math.inf
    else:
        scale = Fraction(2) ** (max(exponent, 1) - _BIAS - point)
        try:
            size = float((significand + bool(exponent) * 2**point) * scale)
        except OverflowError:
            size = math.inf
    return -size if bits >> (width - 1) else size
