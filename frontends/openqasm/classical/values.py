"""Represent the classical types of a program, and the values that its expressions have."""

from typing import Any, NamedTuple

from xdsl.dialects.builtin import f64, i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder.folding import Integer
from xquake.dialects.scalars import wrap


class Type(NamedTuple):
    kind: str
    """The type's keyword. An array has the kind and width of its elements."""
    width: int | None = None
    shape: tuple[int | None, ...] = ()
    """The sizes of an array. Those of a `#dim` parameter are unknown."""

    def __str__(self) -> str:
        width = "" if self.width is None else f"[{self.width}]"
        scalar = f"complex[float{width}]" if self.kind == "complex" and width else self.kind + width
        if not self.shape:
            return scalar
        sizes = f"#dim = {len(self.shape)}" if None in self.shape else str(list(self.shape))[1:-1]
        return f"array[{scalar}, {sizes}]"

    @property
    def element(self) -> "Type":
        return Type(self.kind, self.width)

    @property
    def form(self) -> str:
        """Say how `Value.data` holds this type: "truth", "bits", "integer", "fixed" and so on."""
        if self.shape:
            return "array"
        if self.kind == "bit" and self.width is not None:
            return "bits"
        if self.kind == "angle":
            return "real" if self.width is None else "fixed"
        return _FORMS[self.kind]

    @property
    def bit_count(self) -> int:
        """Count the bits. A plain `uint` has 63, so that C's promotions keep it signed."""
        return self.width if self.width is not None else 63 if self.kind == "uint" else 64

    @property
    def stored(self) -> Attribute:
        """Give the type in the IR. Every integer has 64 bits there, and every float is an f64."""
        if self.shape:
            type = self.element.stored
            for size in reversed(self.shape):
                type = cc.ArrayType(type, size)
            return type
        if self.form in ("bits", "complex"):
            return cc.ArrayType(i1, self.width) if self.kind == "bit" else cc.ArrayType(f64, 2)
        return {"truth": i1, "real": f64}.get(self.form, i64)


_FORMS = {"bit": "truth", "bool": "truth", "int": "integer", "uint": "integer"}
_FORMS |= {"float": "real", "complex": "complex", "void": "void", "qubit": "qubit"}
_FORMS |= {"duration": "duration"}

BIT, BOOL, INT, UINT, FLOAT, COMPLEX, VOID = map(
    Type, ("bit", "bool", "int", "uint", "float", "complex", "void")
)
UINT64 = Type("uint", 64)
DURATION = Type("duration")


class Power(NamedTuple):
    """A power of integers that is computed where it is used: as a float, `2 ** 100` fits."""

    base: Integer
    exponent: Integer


class Value(NamedTuple):
    """A typed value. `data` holds Python numbers where they are known, and SSA values elsewhere.

    A truth value is one bit, and bits are a tuple with the lowest first. A fixed-point `angle[n]`
    is the integer with the same bits. A complex number is a pair, and an array is the flat tuple
    of its elements' data. An integer may still be a `Power`, or the bits that it was cast from.
    """

    type: Type
    data: Any

    @property
    def is_known(self) -> bool:
        return _is_known(self.data)


def _is_known(data: Any) -> bool:
    return all(map(_is_known, data)) if isinstance(data, tuple) else not isinstance(data, SSAValue)


def literal(value: bool | int | float | complex | str) -> Value:
    """Type a literal. An integer beyond 64 bits is a bit string, to compare a register with."""
    if isinstance(value, bool):
        return Value(BOOL, int(value))
    if isinstance(value, int):
        if value < 2**64:
            return Value(INT if value < 2**63 else UINT64, wrap(value, 64))
        value = f"{value:b}"
    if isinstance(value, str):
        return Value(Type("bit", len(value)), tuple(map(int, reversed(value))))
    if isinstance(value, complex):
        return Value(COMPLEX, (value.real, value.imag))
    return Value(FLOAT, value)


def zero(type: Type) -> Value:
    """Give what a scalar or a bit register holds before anything is assigned to it."""
    if type.form == "bits":
        return Value(type, (0,) * type.bit_count)
    return Value(type, {"real": 0.0, "complex": (0.0, 0.0)}.get(type.form, 0))
