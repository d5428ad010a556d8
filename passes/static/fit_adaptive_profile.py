"""The pass `fit-adaptive-profile`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from xdsl.dialects import arith
from xdsl.dialects.builtin import AnyFloat, IntegerType, f64
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, SSAValue

from xquake.analysis.adaptive_profile import is_in_profile, is_signed_conversion
from xquake.analysis.circuits.instructions import INSTRUCTION_OPS
from xquake.analysis.foreign_regions import require_fittable
from xquake.analysis.integer_ranges import IntegerRanges, defined_results
from xquake.dialects import scalars
from xquake.dialects.builder import Builder
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.passes.base import FunctionPass, replace_op
from xquake.passes.cleanup.remove_dead_code import remove_dead_code

_CASTS = ("sitofp", "uitofp", "fptosi", "fptoui", "bitcast")
_CONVERSIONS = ("cc.cast", *(f"arith.{name}" for name in _CASTS))
_EXTREMES = {"minsi": "slt", "maxsi": "sgt", "minui": "ult", "maxui": "ugt"}


@dataclass(frozen=True)
class FitAdaptiveProfile(FunctionPass):
    """Replace the arithmetic that the Adaptive Profile lacks, and drop checks that cannot fail.

    An op whose operands have small value sets becomes a table of its results. Conversions between
    integers and floats, floor division, powers and extrema are expanded for any operand. A
    division or shift that may be undefined gets a check. The pass refuses anything else.

    ```mlir
    func.func @f(%a: i64, %b: i64) -> i64 {
      %least = arith.minsi %a, %b : i64
      return %least : i64
    }
    // fit-adaptive-profile gives:
    %0 = arith.cmpi slt, %a, %b : i64
    %least = arith.select %0, %a, %b : i64
    ```
    """

    name = "fit-adaptive-profile"

    def run_on_function(self, function: FuncOp) -> None:
        require_fittable(function, "the Adaptive Profile")
        ranges = IntegerRanges.of_block(function.body.block)
        for op in [op for op in fast.walk(function) if type(op) not in INSTRUCTION_OPS]:
            if op.name == "cf.assert" and ranges.always_holds(op.operands[0]):
                fast.remove(op)
        remove_dead_code(function)
        for op in [op for op in fast.walk(function) if type(op) not in INSTRUCTION_OPS]:
            if (semantics := scalars.semantics(op)) is not None:
                _Rewriter.before(op).fit(op, semantics, ranges)
        remove_dead_code(function)


class _Rewriter(Builder):
    def fit(self, op: Operation, semantics: scalars.Function, ranges: IntegerRanges) -> None:
        (result,), operands = op.results, list(op.operands)
        if not scalars.is_real(result.type) or not scalars.is_real(operands[-1].type):
            raise error_at(op, "the Adaptive Profile has no complex numbers", "use --to qir")
        sets = ranges.operand_values(op)
        defined = sets and all(defined_results(semantics, row) for row in product(*sets))
        if scalars.can_be_undefined(op) and not defined:
            self._check(op, ranges.values(operands[-1]))
        if is_in_profile(op):
            return
        last = ranges.values(operands[-1])
        new = None if _prefers_table(op, sets) else self._expand(op, last)
        if new is None and sets is not None:
            new = self._table(semantics, result, operands, sets, [])
        if new is None:
            message = f"the Adaptive Profile cannot compute '{op.name}' of a value that is measured"
            raise error_at(op, message, "compute it from fewer possible values, or use --to qir")
        ranges.replace(result, new)
        replace_op(op, [new])

    def _check(self, op: Operation, last: list[float] | None) -> None:
        a, b, width = op.operands[0], op.operands[-1], scalars.bit_width(op.results[0].type)
        if isinstance(a.type, AnyFloat):
            bound = 2.0 ** (width - is_signed_conversion(op))
            lowest = -bound if is_signed_conversion(op) else 0.0
            inside = self._order("ogt", self.binary(arith.SubfOp, a, lowest), -1.0)
            inside = self.binary(arith.AndIOp, inside, self._order("olt", a, bound))
            self.assume(inside, "the number is out of range for an integer")
        elif op.name.startswith("arith.sh"):
            if not (last and last[0] >= 0 and last[-1] < width):
                self.assume(self.compare("ult", b, width), "the shift is out of range")
        elif op.name == "math.ipowi":
            defined = self.binary(arith.OrIOp, self.compare("ne", a, 0), self.compare("sge", b, 0))
            self.assume(defined, "division by zero")
        else:
            if not last or 0 in last:
                self.assume(self.compare("ne", b, 0), "division by zero")
            if op.name.endswith("si") and (not last or -1 in last):
                fine = self.compare("ne", a, -(2 ** (width - 1))), self.compare("ne", b, -1)
                self.assume(self.binary(arith.OrIOp, *fine), "the division overflows")

    def _order(self, predicate: str, a: SSAValue, b: SSAValue | float) -> SSAValue:
        return self.value(arith.CmpfOp(a, self.operand(b, a.type), predicate))

    def _table(
        self,
        semantics: scalars.Function,
        result: SSAValue,
        operands: Sequence[SSAValue],
        sets: Sequence[list[float]],
        chosen: list[float],
    ) -> SSAValue:
        if not operands:
            return self.constant((defined_results(semantics, chosen) or [0])[0], result.type)
        first, *others = sets[0]
        value = self._table(semantics, result, operands[1:], sets[1:], [*chosen, first])
        for number in others:
            if isinstance(operands[0].type, AnyFloat):
                reached = self._order("oge", operands[0], number)
            elif scalars.bit_width(operands[0].type) == 1:
                reached = operands[0]
            else:
                reached = self.compare("eq", operands[0], int(number))
            entry = self._table(semantics, result, operands[1:], sets[1:], [*chosen, number])
            value = self.select(reached, entry, value)
        return value

    def _expand(self, op: Operation, last: list[float] | None) -> SSAValue | None:
        name, a, b = op.name.partition(".")[2], op.operands[0], op.operands[-1]
        if name in _EXTREMES:
            return self.select(self.compare(_EXTREMES[name], a, b), a, b)
        if name == "negf":
            return self.binary(arith.MulfOp, a, -1.0)
        if name == "absf":
            # Subtracting from zero also takes the sign off -0.0.
            opposite = self.binary(arith.SubfOp, self.constant(0.0, a.type), a)
            return self.select(self._order("ole", a, 0.0), opposite, a)
        if name == "absi":
            return self.select(self.compare("slt", a, 0), self._minus(a), a)
        if name in ("floordivsi", "ceildivsi"):
            return self._rounded_division(a, b, name == "floordivsi")
        if name == "ceildivui":
            quotient = self.binary(arith.DivUIOp, a, b)
            inexact = self.compare("ne", self.binary(arith.RemUIOp, a, b), 0)
            return self.select(inexact, self.binary(arith.AddiOp, quotient, 1), quotient)
        if name == "ipowi":
            return self._power(a, b, last)
        keeps_bits = name == "bitcast" or (name == "cast" and not op.properties)
        if op.name in _CONVERSIONS and not keeps_bits:
            if isinstance(a.type, AnyFloat):
                return self._to_integer(a, op.results[0])
            return self._to_float(a, is_signed_conversion(op), op.results[0], last)
        return None

    def _minus(self, a: SSAValue) -> SSAValue:
        return self.binary(arith.SubiOp, self.constant(0, a.type), a)

    def _bit(self, a: SSAValue, k: int) -> SSAValue:
        return self.compare("ne", self.binary(arith.AndIOp, a, 1 << k), 0)

    def _rounded_division(self, a: SSAValue, b: SSAValue, down: bool) -> SSAValue:
        quotient, remainder = self.binary(arith.DivSIOp, a, b), self.binary(arith.RemSIOp, a, b)
        signs = self.compare("slt" if down else "sge", self.binary(arith.XOrIOp, remainder, b), 0)
        adjust = self.binary(arith.AndIOp, signs, self.compare("ne", remainder, 0))
        return self.select(adjust, self.binary(arith.AddiOp, quotient, -1 if down else 1), quotient)

    def _power(self, base: SSAValue, exponent: SSAValue, known: list[float] | None) -> SSAValue:
        """By squaring. The low bits of a negative exponent are right for a base of 1 or -1."""
        natural = known is not None and known[0] >= 0
        width = scalars.bit_width(base.type)
        bits = int(known[-1]).bit_length() if known and natural else width - 1
        power, square = self.constant(1, base.type), base
        for k in range(bits):
            is_set = self._bit(exponent, k)
            power = self.select(is_set, self.binary(arith.MuliOp, power, square), power)
            square = self.binary(arith.MuliOp, square, square)
        if natural:
            return power
        is_large = self.compare("ugt", self.binary(arith.AddiOp, base, 1), 2)
        vanishes = self.binary(arith.AndIOp, self.compare("slt", exponent, 0), is_large)
        return self.select(vanishes, self.constant(0, base.type), power)

    def _to_float(
        self, a: SSAValue, signed: bool, like: SSAValue, known: list[float] | None
    ) -> SSAValue:
        """Each half of the bits sums exactly, so the result is rounded only once."""
        width = scalars.bit_width(a.type)
        bits = int(known[-1]).bit_length() if known and known[0] >= 0 else width
        halves = [self.constant(0.0, f64), self.constant(0.0, f64)]
        for k in range(bits):
            weight = -(2.0**k) if signed and k == width - 1 else 2.0**k
            term = self.select(self._bit(a, k), self.constant(weight, f64), self.constant(0.0, f64))
            halves[k >= 32] = self.binary(arith.AddfOp, halves[k >= 32], term)
        total = self.binary(arith.AddfOp, halves[0], halves[1]) if bits > 32 else halves[0]
        assert isinstance(like.type, AnyFloat)
        return total if like.type == f64 else self.value(arith.TruncFOp(total, like.type))

    def _to_integer(self, a: SSAValue, like: SSAValue) -> SSAValue:
        """Take off each power of two that fits, from the largest down."""
        assert isinstance(like.type, IntegerType)
        negative = self._order("olt", a, 0.0)
        rest = self.select(negative, self.binary(arith.MulfOp, a, -1.0), a)
        total = self.constant(0, like.type)
        for k in reversed(range(scalars.bit_width(like.type))):
            fits = self._order("oge", rest, 2.0**k)
            rest = self.select(fits, self.binary(arith.SubfOp, rest, 2.0**k), rest)
            total = self.select(fits, self.binary(arith.OrIOp, total, 1 << k), total)
        return self.select(negative, self._minus(total), total)


def _prefers_table(op: Operation, sets: Sequence[list[float]] | None) -> bool:
    """Whether a table is smaller than the expansion of the op."""
    if sets is None or op.name not in (*_CONVERSIONS, "math.ipowi"):
        return False
    return isinstance(op.operands[0].type, AnyFloat) or max(map(len, sets)) <= 8
