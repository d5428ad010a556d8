"""Derive the bounds of an integer from those of its operands."""

from llvmlite import ir

from xquake.analysis.integer_ranges import Interval, exact_interval
from xquake.analysis.integer_ranges.counters import COUNTER
from xquake.lowering.qir.full.llvm.folds import ARITH_NAMES
from xquake.lowering.qir.full.llvm.values import Instruction, Phi, current
from xquake.lowering.qir.full.simplify.ranges import Ranges, as_signed, constant_step, whole_range

_AS_SIGNED = {"udiv": "sdiv", "urem": "srem", "lshr": "ashr"}
"""What each unsigned opcode equals on operands that are not negative."""
_SIZE_OF_ARRAY = "__quantum__rt__array_get_size_1d"


class IntegerFacts:
    """Tells `ranges` what each definition implies. `directions` lasts from walk to walk."""

    def __init__(self, ranges: Ranges, directions: dict[Instruction, int]) -> None:
        self._ranges = ranges
        self._directions = directions
        """1 for a sum that is never below its first operand, and -1 for one that is never above."""

    def define(self, value: Instruction) -> None:
        ranges, opcode, operands = self._ranges, value.opcode, value.operands
        if opcode in ARITH_NAMES:
            self._define_binary(value, *operands)
        elif opcode == "select":
            ranges.define(
                value,
                _hull(
                    [self._when(operands[0], *pair) for pair in zip((True, False), operands[1:])]
                ),
            )
        elif opcode == "zext" and ranges.interval(operands[0])[0] < 0:
            size, number = 1 << operands[0].type.width, ranges.number(operands[0])
            ranges.define(value, (0, size - 1) if number is None else (number + size,) * 2)
        elif opcode == "trunc" and (number := ranges.number(operands[0])) is not None:
            ranges.define(value, (as_signed(number, value.type.width),) * 2)
        elif opcode == "call" and value.detail and value.detail.name == _SIZE_OF_ARRAY:
            ranges.define(value, (0, COUNTER[1]))

    def _when(self, condition: ir.Value, truth: bool, value: ir.Value) -> Interval:
        mark = self._ranges.mark()
        self._ranges.assume(condition, truth)
        interval = self._ranges.interval(value)
        self._ranges.restore(mark)
        return interval

    def _define_binary(self, value: Instruction, a: ir.Value, b: ir.Value) -> None:
        ranges, opcode = self._ranges, value.opcode
        first, second = ranges.interval(a), ranges.interval(b)
        are_natural = first[0] >= 0 and second[0] >= 0
        opcode = _AS_SIGNED.get(opcode, opcode) if are_natural else opcode
        found = exact_interval(ARITH_NAMES[opcode], first, second)
        least, most = whole_range(value.type.width)
        if found is None or found[0] < least or found[1] > most:
            return
        ranges.define(value, found)
        if opcode in ("add", "sub"):
            low, high = second if opcode == "add" else (-second[1], -second[0])
            if low >= 0 or high <= 0:
                self._directions[value] = 1 if low >= 0 else -1
            if constant_step(value) is None:
                ranges.assume_at_most(value, a, high)
                ranges.assume_at_most(a, value, -low)
                self._relate_to_second(value, a, b)
        elif opcode == "urem" or (opcode == "srem" and are_natural):
            ranges.assume_at_most(value, b, -1)
        elif opcode in ("sdiv", "ashr") and are_natural:
            ranges.assume_at_most(value, a)

    def _relate_to_second(self, value: Instruction, a: ir.Value, b: ir.Value) -> None:
        ranges = self._ranges
        if value.opcode == "add":
            ranges.assume_at_most(b, value, -ranges.interval(a)[0])
        elif ranges.is_at_most(b, a):
            ranges.assume_at_most(value.type(int(ranges.is_at_most(b, a, -1))), value)

    def define_merge(self, phi: Phi) -> None:
        """Bound a phi whose inputs are all defined already."""
        values = map(current, phi.incoming.values())
        self._ranges.define(phi, _hull([*map(self._ranges.interval, values)]))


def _hull(intervals: list[Interval]) -> Interval:
    return min(low for low, _ in intervals), max(high for _, high in intervals)
