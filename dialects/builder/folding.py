"""Build classical expressions whose operands are Python numbers, SSA values or both.

An op whose operands are all numbers is folded by `dialects.scalars`, and gives a number. Any other
op is inserted, and gives an SSA value. Every front end builds its expressions here, and keeps only
its language's rules for promoting types.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from xdsl.dialects import arith
from xdsl.dialects.builtin import ComplexType, f64, i1, i64
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.dialects import extensions
from xquake.dialects.builder import Builder
from xquake.dialects.scalars import Function, UndefinedResult, bit_width, is_integer, semantics
from xquake.ir import fast
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError

Truth = bool | SSAValue
"""A truth value or an i1. Methods also accept 0 and 1."""
Integer = int | SSAValue
"""An i64, or a Python int in its signed range."""
Float = float | SSAValue
"""An f64 or a Python float."""

_RIGHT_IDENTITY = {
    **dict.fromkeys(["addi", "subi", "ori", "xori", "shli", "shrui", "shrsi"], 0),
    **dict.fromkeys(["muli", "divsi", "divui", "mulf", "divf"], 1),
}
_COMMUTATIVE = ("addi", "muli", "ori", "xori", "mulf")
_ORDERS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


def _op_class(name: str) -> Any:
    """Find an op by its full name. The `math` and `complex` dialects are slow to import."""
    if name in extensions.OPS:
        return extensions.load(extensions.OPS[name])
    if name.startswith("math."):
        from xdsl.dialects.math import Math as dialect
    elif name.startswith("complex."):
        from xdsl.dialects.complex import Complex as dialect
    else:
        dialect = arith.Arith
    return next(op for op in dialect.operations if op.name == name)


@cache
def _prototype(
    name: str, type: Attribute, count: int, result: Attribute
) -> tuple[Operation, Function]:
    """Make one op for `apply` to copy, and find the function that folds it."""
    name, _, predicate = name.partition(" ")
    cls = _op_class(name if "." in name else f"arith.{name}")
    operands = Block(arg_types=[type] * count).args
    op = (
        cls(*operands, predicate)
        if predicate
        else cls.create(operands=operands, result_types=[result])
    )
    function = semantics(op)
    assert function is not None
    return op, function


class FoldingBuilder(Builder):
    """A builder that computes at compile time whatever is known then."""

    is_certain = True
    """Whether every run reaches the code being built. A check that must fail is then an error."""

    def error(self, message: str, hint: str | None = None) -> CompileError:
        """Make an error at the current location, for the caller to raise."""
        return CompileError(message, resolve(self.location), hint)

    def require(self, condition: Integer, message: str) -> None:
        """Stop with `message` unless `condition` holds: at compile time if failure is certain."""
        if isinstance(condition, SSAValue) or not (condition or self.is_certain):
            self.assume(self.operand(condition, i1), message)
        elif not condition:
            raise self.error(message)

    def operand(self, value: SSAValue | complex, type: Attribute = i64) -> SSAValue:
        """Give `value` as an SSA value. A number becomes a constant of `type`, real or complex."""
        if isinstance(value, SSAValue):
            return value
        if not isinstance(type, ComplexType):
            return self.constant(value.real, type)
        parts = [self.constant(part, type.element_type) for part in (value.real, value.imag)]
        return self.value(_op_class("complex.create")(*parts, type))

    def apply(self, name: str, type: Attribute, *operands: Any, to: Attribute | None = None) -> Any:
        """Apply an op to operands of `type`. The result has the type `to`, or else `type`.

        `name` is that of an `arith` op ("addi", "remf", "cmpi slt") or a full name ("math.sin",
        "complex.mul"). A result that is known to be undefined fails as `require` does.
        """
        result = to or type
        op, function = _prototype(name, type, len(operands), result)
        if not any(isinstance(operand, SSAValue) for operand in operands):
            try:
                number = function(*operands)
            except UndefinedResult as error:
                self.require(False, str(error))
                number = 0 if is_integer(result) else 0.0
            return bool(number) if result == i1 else number
        if name in _RIGHT_IDENTITY and operands[1] == _RIGHT_IDENTITY[name]:
            return operands[0]
        if name in _COMMUTATIVE and operands[0] == _RIGHT_IDENTITY[name]:
            return operands[1]
        values = [self.operand(operand, type) for operand in operands]
        properties = dict(op.properties)
        return self.value(fast.create(op.__class__, values, [result], properties, self.location))

    def integer(self, name: str, *operands: Integer) -> Integer:
        """Apply an op such as "addi" or "math.ipowi" to integers of 64 bits, which wrap around."""
        result: Integer = self.apply(name, i64, *operands)
        return result

    def real(self, name: str, *operands: Float) -> Float:
        """Apply an op such as "mulf", "remf" (C's `fmod`) or "math.sin" to doubles."""
        result: Float = self.apply(name, f64, *operands)
        return result

    def floor_divide(self, a: Float, b: Float) -> Float:
        """Compute `a // b` as Python does: from the exact remainder, so that `1 // 0.1` is 9."""
        rest, differs = self._remainder(a, b)
        exact = (Real(self, a) - rest) / b
        near = exact.unless(differs, exact - 1.0)
        below = near.apply("math.floor")
        whole = below.unless((near - below).compare(">", 0.5), below + 1.0)
        return whole.apply("math.copysign", self.real("divf", a, b)).data

    def floor_modulo(self, a: Float, b: Float) -> Float:
        """Compute `a % b` as Python does: the result has the sign of `b`."""
        rest, differs = self._remainder(a, b)
        moved = self.choose(differs, self.real("addf", rest, b), rest, f64)
        return self.real("math.copysign", moved, b)

    def _remainder(self, a: Float, b: Float) -> tuple[Float, Truth]:
        """Give C's remainder, and whether Python's has the other sign."""
        rest = self.real("remf", a, b)
        differs = self.logic("xori", *(self.compare_reals("<", x, 0.0) for x in (rest, b)))
        return rest, self.both(self.compare_reals("!=", rest, 0.0), differs)

    def compare_integers(self, symbol: str, a: Integer, b: Integer, signed: bool = True) -> Truth:
        """Compare integers of 64 bits. `symbol` is one of ==, !=, <, <=, > and >=."""
        sign = "" if symbol in ("==", "!=") else "s" if signed else "u"
        result: Truth = self.apply(f"cmpi {sign}{_ORDERS[symbol]}", i64, a, b, to=i1)
        return result

    def is_below(self, index: Integer, size: Integer) -> Truth:
        """Test `0 <= index < size` with one unsigned comparison."""
        return self.compare_integers("<", index, size, signed=False)

    def compare_reals(self, symbol: str, a: Float, b: Float) -> Truth:
        """Compare doubles. As in C and Python, only != holds for a NaN."""
        predicate = "une" if symbol == "!=" else f"o{_ORDERS[symbol]}"
        result: Truth = self.apply(f"cmpf {predicate}", f64, a, b, to=i1)
        return result

    def logic(self, name: str, a: Integer, b: Integer) -> Truth:
        """Apply "andi", "ori" or "xori" to truth values. One known operand may decide it."""
        if name != "xori":
            for known, other in ((a, b), (b, a)):
                if isinstance(known, int):
                    decided = known if known == (name == "ori") else other
                    return decided if isinstance(decided, SSAValue) else bool(decided)
        result: Truth = self.apply(name, i1, a, b)
        return result

    def both(self, a: Integer, b: Integer) -> Truth:
        return self.logic("andi", a, b)

    def either(self, a: Integer, b: Integer) -> Truth:
        return self.logic("ori", a, b)

    def invert(self, a: Integer) -> Truth:
        return self.logic("xori", a, True)

    def reduce(self, name: str, bits: Sequence[Integer]) -> Truth:
        """Apply `logic` to all of `bits` as a balanced tree, so that many make no deep chain."""
        if len(bits) < 2:
            return self.logic(name, bits[0] if bits else name == "andi", name == "andi")
        half = len(bits) // 2
        return self.logic(name, self.reduce(name, bits[:half]), self.reduce(name, bits[half:]))

    def choose(self, condition: Integer, a: Any, b: Any, type: Attribute = i64) -> Any:
        """Give `a` if `condition` holds, and else `b`. Both have the type `type`."""
        if isinstance(condition, int):
            return a if condition else b
        return self.select(condition, self.operand(a, type), self.operand(b, type))

    def convert(self, value: Any, source: Attribute, target: Attribute, signed: bool = True) -> Any:
        """Convert between integer and float types as C does.

        `signed` says how to read the integers. An i1 is always 0 or 1, and a number becomes an i1
        by comparison with zero.
        """
        if source == target:
            return value
        if target == i1:
            name = "cmpi ne" if is_integer(source) else "cmpf une"
            return self.apply(name, source, value, 0, to=i1)
        sign = "s" if signed and source != i1 else "u"
        widens = bit_width(target) > bit_width(source)
        if is_integer(source) != is_integer(target):
            name = f"{sign}itofp" if is_integer(source) else f"fpto{sign}i"
        elif is_integer(source):
            name = f"ext{sign}i" if widens else "trunci"
        else:
            name = "extf" if widens else "truncf"
        return self.apply(name, source, value, to=target)

    def bit_at(self, number: Integer, position: Integer) -> Truth:
        """Read one bit of an integer. Bit 0 is the lowest."""
        lowest = self.integer("andi", self.integer("shrui", number, position), 1)
        return self.compare_integers("!=", lowest, 0)

    def with_bit(self, number: Integer, position: Integer, bit: Integer) -> Integer:
        """Give `number` with the bit at `position` replaced."""
        others = self.integer("xori", self.integer("shli", 1, position), -1)
        new = self.integer("shli", self.convert(bit, i1, i64), position)
        return self.integer("ori", self.integer("andi", number, others), new)

    def pack_bits(self, bits: Sequence[Integer]) -> Integer:
        """Make the unsigned integer that has `bits`, lowest first. There may be up to 64."""
        total: Integer = 0
        for position, bit in enumerate(bits):
            shifted = self.integer("shli", self.convert(bit, i1, i64), position)
            total = self.integer("ori", total, shifted)
        return total


class Real:
    """A double together with its builder, so that a formula can use Python's operators."""

    def __init__(self, builder: FoldingBuilder, data: Float) -> None:
        self.builder = builder
        self.data = data

    def apply(self, name: str, *others: "Real | Float") -> "Real":
        """Apply an op such as "math.atan2" to this number and `others`."""
        return Real(self.builder, self.builder.real(name, self.data, *map(_data, others)))

    def compare(self, symbol: str, other: "Real | Float") -> Truth:
        return self.builder.compare_reals(symbol, self.data, _data(other))

    def unless(self, condition: Integer, other: "Real | Float") -> "Real":
        """Give this number, or `other` if `condition` holds."""
        return Real(self.builder, self.builder.choose(condition, _data(other), self.data, f64))

    def __add__(self, other: "Real | Float") -> "Real":
        return self.apply("addf", other)

    def __sub__(self, other: "Real | Float") -> "Real":
        return self.apply("subf", other)

    def __mul__(self, other: "Real | Float") -> "Real":
        return self.apply("mulf", other)

    def __truediv__(self, other: "Real | Float") -> "Real":
        return self.apply("divf", other)

    def __neg__(self) -> "Real":
        return self.apply("negf")

    def __abs__(self) -> "Real":
        return self.apply("math.absf")

    def sin(self) -> "Real":
        return self.apply("math.sin")

    def cos(self) -> "Real":
        return self.apply("math.cos")

    def hypot(self, other: "Real") -> "Real":
        """Compute the root of the sum of squares directly, so the squares must not overflow."""
        return (self * self + other * other).apply("math.sqrt")


def _data(number: Real | Float) -> Float:
    return number.data if isinstance(number, Real) else number
