"""Computing with numbers that are known now, or only at run time, through one interface.

Errors from this package have no location. Whoever evaluates a node of the tree adds that.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from xdsl.dialects import arith
from xdsl.dialects.builtin import LocationAttr, f64, i1, i64
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.dialects import extensions
from xquake.dialects.builder import Builder
from xquake.dialects.scalars import Function, UndefinedResult, semantics
from xquake.ir import fast
from xquake.support.diagnostics import CompileError
from xquake.support.limits import exceeded, limits

Integer = int | SSAValue
"""An i64, or an i1 where it stands for a bit."""
Float = float | SSAValue

_NEUTRAL = {"addi": 0, "subi": 0, "muli": 1, "divsi": 1, "ori": 0, "xori": 0, "shli": 0}
_NEUTRAL |= {"divui": 1, "shrui": 0, "shrsi": 0, "mulf": 1, "divf": 1}
_COMMUTATIVE = ("addi", "muli", "ori", "xori", "mulf")


@cache
def _prototype(name: str, type: Attribute, count: int, result: Attribute) -> tuple[Any, Function]:
    """An op such as "addi", "cmpi slt" or "math.sin", with what it computes."""
    name, _, predicate = name.partition(" ")
    if name.startswith("math."):
        from xdsl.dialects.math import Math as dialect
    else:
        dialect, name = arith.Arith, f"arith.{name}"
    make: Callable[..., Operation]
    if name in extensions.OPS:
        make = extensions.load(extensions.OPS[name])
    else:
        make = next(op for op in dialect.operations if op.name == name)
    extra = [predicate] if predicate else [result] * (result != type)
    op = make(*Block(arg_types=[type] * count).args, *extra)
    function = semantics(op)
    assert function is not None
    return op, function


class Machine(Builder):
    """A builder that folds. A known integer is in the signed range of its type; a bit is 0 or 1."""

    def __init__(self, block: Block, location: LocationAttr) -> None:
        super().__init__(block, location)
        self._steps_left = limits().steps

    def spend(self, steps: int, subject: str = "the program") -> None:
        """Account for work that a few characters of source can make arbitrarily large."""
        self._steps_left -= steps
        if self._steps_left < 0:
            raise exceeded("steps", subject, None)

    def apply(self, name: str, type: Attribute, *operands: Any, to: Attribute | None = None) -> Any:
        """The op `name` on operands of `type`. Its result has the type `to`, if that differs."""
        result = to or type
        op, function = _prototype(name, type, len(operands), result)
        if not any(isinstance(operand, SSAValue) for operand in operands):
            try:
                return function(*operands)
            except UndefinedResult as error:
                raise CompileError(str(error)) from None
        if name in _NEUTRAL and operands[1] == _NEUTRAL[name]:
            return operands[0]
        if name in _COMMUTATIVE and operands[0] == _NEUTRAL[name]:
            return operands[1]
        values = [self.operand(operand, type) for operand in operands]
        properties = dict(op.properties)
        return self.value(fast.create(op.__class__, values, [result], properties, self.location))

    def integer(self, name: str, a: Integer, b: Integer) -> Integer:
        result: Integer = self.apply(name, i64, a, b)
        return result

    def real(self, name: str, *operands: Float) -> Float:
        result: Float = self.apply(name, f64, *operands)
        return result

    def test(self, predicate: str, a: Integer, b: Integer) -> Integer:
        result: Integer = self.apply(f"cmpi {predicate}", i64, a, b, to=i1)
        return result

    def test_reals(self, predicate: str, a: Float, b: Float) -> Integer:
        result: Integer = self.apply(f"cmpf {predicate}", f64, a, b, to=i1)
        return result

    def logic(self, name: str, a: Integer, b: Integer) -> Integer:
        """One of "andi", "ori" and "xori", on bits."""
        if name != "xori":
            for known, other in ((a, b), (b, a)):
                if isinstance(known, int):
                    return known if known == (name == "ori") else other
        result: Integer = self.apply(name, i1, a, b)
        return result

    def flip(self, bit: Integer) -> Integer:
        return self.logic("xori", bit, 1)

    def fold_bits(self, name: str, bits: Sequence[Integer]) -> Integer:
        """`logic` over all of `bits`, as a balanced tree: a wide register makes no deep chain."""
        if len(bits) < 2:
            return bits[0] if bits else int(name == "andi")
        half = len(bits) // 2
        low, high = self.fold_bits(name, bits[:half]), self.fold_bits(name, bits[half:])
        return self.logic(name, low, high)

    def choose(self, condition: Integer, a: Any, b: Any, type: Attribute = i64) -> Any:
        if isinstance(condition, int):
            return a if condition else b
        return self.select(condition, self.operand(a, type), self.operand(b, type))

    def require(self, condition: Integer, message: str) -> None:
        """Fail now if that is certain, and else at run time."""
        if not isinstance(condition, int):
            self.assume(condition, message)
        elif not condition:
            raise CompileError(message)

    def count_up(self, trips: Integer, body: Callable[[SSAValue], object]) -> None:
        """A loop of `body(i)` for i from 0 up to `trips`."""

        def run(index: SSAValue) -> None:
            body(index)

        self.repeat(self.operand(trips), run)


class Real:
    """A float of a machine, so that formulas can be written with Python's operators."""

    def __init__(self, machine: Machine, data: Float) -> None:
        self.machine = machine
        self.data = data

    def apply(self, name: str, *others: "Real | float") -> "Real":
        operands = [other.data if isinstance(other, Real) else other for other in others]
        return Real(self.machine, self.machine.real(name, self.data, *operands))

    def __add__(self, other: "Real | float") -> "Real":
        return self.apply("addf", other)

    def __sub__(self, other: "Real | float") -> "Real":
        return self.apply("subf", other)

    def __mul__(self, other: "Real | float") -> "Real":
        return self.apply("mulf", other)

    def __truediv__(self, other: "Real | float") -> "Real":
        return self.apply("divf", other)

    def __neg__(self) -> "Real":
        return self.apply("negf")

    def sin(self) -> "Real":
        return self.apply("math.sin")

    def cos(self) -> "Real":
        return self.apply("math.cos")

    def atan2(self, x: "Real") -> "Real":
        return self.apply("math.atan2", x)

    def hypot(self, other: "Real") -> "Real":
        return (self * self + other * other).apply("math.sqrt")
