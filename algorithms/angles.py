"""An angle is a number, or an affine function of values that are known only at run time."""

import math
from collections.abc import Hashable, Mapping

TOLERANCE = 1e-12
"""How far, in radians, an angle may lie from a special value and still count as that value."""
_MODERATE = 1e4


class Affine:
    """An angle of the form `constant + sum(weight * symbol)`, with at least one symbol.

    Arithmetic gives a plain float as soon as the symbols cancel.
    """

    __slots__ = ("constant", "terms")

    def __init__(self, terms: Mapping[Hashable, float], constant: float = 0.0) -> None:
        self.terms = terms
        self.constant = constant

    def __add__(self, other: "Angle") -> "Angle":
        if not isinstance(other, Affine):
            return Affine(self.terms, self.constant + other)
        terms = dict(self.terms)
        for symbol, weight in other.terms.items():
            terms[symbol] = terms.get(symbol, 0.0) + weight
        return _affine(terms, self.constant + other.constant)

    def __mul__(self, factor: float) -> "Angle":
        return _affine({s: w * factor for s, w in self.terms.items()}, self.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Angle":
        return self * -1.0

    def __sub__(self, other: "Angle") -> "Angle":
        return self + -other

    def __rsub__(self, other: float) -> "Angle":
        return -self + other

    def __truediv__(self, divisor: float) -> "Angle":
        return self * (1 / divisor)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Affine):
            return False
        return self.constant == other.constant and self.terms == other.terms

    def __hash__(self) -> int:
        return hash((frozenset(self.terms.items()), self.constant))

    def __repr__(self) -> str:
        return f"Affine({self.terms!r}, {self.constant!r})"


Angle = float | Affine


def symbol(value: Hashable) -> Affine:
    return Affine({value: 1.0})


def is_moderate(angle: Angle) -> bool:
    """Tell whether `angle` is so small that a sum with it rounds by at most `TOLERANCE`."""
    return abs(angle.constant if isinstance(angle, Affine) else angle) < _MODERATE


def moderated(angles: tuple[Angle, ...]) -> tuple[Angle, ...]:
    """Reduce each huge angle modulo 4π, which is a period of every gate's angles.

    Adding π to 10¹⁷ changes nothing, but the sine and cosine of any number are accurate.
    """
    for angle in angles:
        if not isinstance(angle, Affine) and not -_MODERATE < angle < _MODERATE:
            return tuple(map(_moderated, angles))
    return angles


def wrapped(angle: Angle) -> Angle:
    """Reduce `angle`, or its constant part, modulo 2π to within ±π."""
    if isinstance(angle, Affine):
        return Affine(angle.terms, math.remainder(angle.constant, math.tau))
    return math.remainder(angle, math.tau)


def multiple_of(angle: Angle, unit: float) -> int | None:
    """Return `angle / unit` if that is certainly a whole number, or else None."""
    if isinstance(angle, Affine) or not is_multiple(angle, unit):
        return None
    return round(angle / unit)


def is_multiple(angle: Angle, period: float) -> bool:
    """Tell whether `angle` is certainly a whole multiple of `period`, within `TOLERANCE`."""
    if isinstance(angle, Affine) or not abs(angle) < _MODERATE:
        # Further out, the rounding error of `period` adds up to more than the tolerance.
        return False
    return abs(math.remainder(angle, period)) <= TOLERANCE


def _moderated(angle: Angle) -> Angle:
    if isinstance(angle, Affine) or is_moderate(angle) or not math.isfinite(angle):
        return angle
    return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))


def _affine(terms: dict[Hashable, float], constant: float) -> Angle:
    terms = {symbol: weight for symbol, weight in terms.items() if weight}
    return Affine(terms, constant) if terms else constant
