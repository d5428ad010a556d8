"""Spell names and numbers so that every reader of OpenQASM accepts them."""

import math

from xquake.algorithms.gates import GATES
from xquake.support.openqasm import KEYWORDS, QISKIT_ADDITIONS

_BUILT_IN = """
    U CX id u1 cu1 cu3 cphase pi π tau τ euler ℇ sin cos tan asin acos atan exp ln sqrt
    im arcsin arccos arctan log ceiling floor mod popcount rotl rotr real imag sizeof
"""
# Every angle k·π/d with d dividing this, and more with d a power of two, is written that way.
_DENOMINATOR = 3 * 2**20


class Names:
    """Hands out names that differ from all earlier ones."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._next: dict[str, int] = {}

    def claim(self, wanted: str) -> str:
        """Reserve a name and give it: `wanted` itself, if that is valid and free."""
        name = wanted
        while name in self._taken:
            self._next[wanted] = number = self._next.get(wanted, 0) + 1
            name = f"{wanted}_{number}"
        self._taken.add(name)
        return name


class Identifiers(Names):
    """Avoids the keywords and built-in names of both versions: many readers have one lexer."""

    def __init__(self, version: int) -> None:
        super().__init__()
        self._version = version
        self._taken.update(*KEYWORDS.values(), GATES, QISKIT_ADDITIONS, _BUILT_IN.split())

    def claim(self, wanted: str) -> str:
        stem = "".join(c if self._is_letter(c) or c in "0123456789" else "_" for c in wanted)
        first = stem[:1]
        is_valid = self._is_letter(first) and (self._version == 3 or first.islower())
        return super().claim(stem if is_valid else f"r_{stem}")

    def _is_letter(self, character: str) -> bool:
        is_allowed = self._version == 3 or character.isascii()
        return character == "_" or (character.isalpha() and is_allowed)


def spell_float(number: float) -> str:
    """Write text that evaluates to exactly `number`, which is finite, and never to an integer."""
    parts = number / math.pi * _DENOMINATOR
    if 0.5 < abs(parts) < 100 * _DENOMINATOR and abs(parts - round(parts)) < 1e-6:
        common = math.gcd(round(parts), _DENOMINATOR)
        multiple, divisor = round(parts) // common, _DENOMINATOR // common
        if multiple * math.pi / divisor == number:
            text = {1: "pi", -1: "-pi"}.get(multiple, f"{multiple}*pi")
            return text if divisor == 1 else f"{text}/{divisor}"
    text = repr(float(number))
    # Version 2 wants a point in every real number.
    return text if "." in text else text.replace("e", ".0e")


def spell_integer(number: int) -> str:
    """Write an integer. `str` refuses the thousands of digits that a wide register can need."""
    if abs(number) < 10**1000:
        return str(number)
    from decimal import Decimal

    return f"{Decimal(number):f}"
