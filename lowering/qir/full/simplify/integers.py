"""Derive the bounds of an integer from those of its operands, and the direction of a counter."""

from llvmlite import ir

from xquake.analysis.integer_ranges import Interval, exact_interval
from xquake.analysis.integer_ranges.counters import COUNTER, SMALL
from xquake.lowering.qir.full.llvm.folds import ARITH_NAMES
from xquake.lowering.qir.full.llvm.values import Instruction, Phi, current
from xquake.lowering.qir.full.simplify.ranges import Ranges, as_signed, constant_step, whole_range

_AS_SIGNED = {"udiv": "sdiv", "urem": "srem", "lshr": "ashr"}
"""What each unsigned opcode equals on operands that are not negative."""
_LONGEST_CYCLE = 64
_SIZE_OF_ARRAY = "__quantum__rt__array_get_size_1d"


class IntegerFacts:
    """Tells `ranges` what each definition implies. `directions` lasts from walk to walk."""

    def __init__(self, ranges: Ranges, directions: dict[Instruction, int]) -> None:
        self._ranges = ranges
        self._directions = directions
        """1 for a sum that is never below its first operand, and -1 for one that is never above."""
        self._undirected: list[Instruction] = []

    def define(self, value: Instruction) -> None:
        ranges, opcode, operands = self._ranges, value.opcode, value.operands
        if opcode in ARITH_NAMES:
            self._define_binary(value, *operands)
        elif opcode == "select":
            ranges.define(value, _hull([*map(ranges.interval, operands[1:])]))
        elif opcode == "zext" and ranges.interval(operands[0])[0] < 0:
            size, number = 1 << operands[0].type.width, ranges.number(operands[0])
            ranges.define(value, (0, size - 1) if number is None else (number + size,) * 2)
        elif opcode == "trunc" and (number := ranges.number(operands[0])) is not None:
            ranges.define(value, (as_signed(number, value.type.width),) * 2)
        elif opcode == "call" and value.detail and value.detail.name == _SIZE_OF_ARRAY:
            ranges.define(value, (0, COUNTER[1]))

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

    def define_counter(self, phi: Phi, start: ir.Value, later: list[ir.Value]) -> None:
        """Bound a phi that is `start` on entry to a loop, and one of `later` on each back edge."""
        ranges = self._ranges
        if (steps := _steps(phi, later)) is None:
            return
        sizes = [size for size in map(constant_step, steps) if size is not None]
        is_small = all(abs(number) <= SMALL for number in (*ranges.interval(start), *sizes))
        if phi.type.width == 64 and len(sizes) == len(steps) and is_small:
            # No machine takes enough such steps to leave this range.
            ranges.define(phi, COUNTER)
            directions = {1 if size > 0 else -1 for size in sizes}
        else:
            directions = {self._directions.get(step, 0) for step in steps}
            self._undirected += [step for step in steps if step not in self._directions]
        if directions <= {1}:
            ranges.assume_at_most(start, phi)
        if directions <= {-1}:
            ranges.assume_at_most(phi, start)

    def has_new_directions(self) -> bool:
        """Return whether the walk has since shown that the step of some counter cannot wrap."""
        return any(current(step) in self._directions for step in self._undirected)


def _steps(phi: Phi, later: list[ir.Value]) -> list[Instruction] | None:
    """The sums and differences by which `phi` becomes `later`. None if it does so otherwise."""
    steps, seen, pending = [], set[Instruction]([phi]), [*later]
    while pending:
        value = current(pending.pop())
        if not isinstance(value, Instruction) or len(seen) + len(pending) > _LONGEST_CYCLE:
            return None
        if value in seen:
            continue
        seen.add(value)
        if isinstance(value, Phi):
            pending += value.incoming.values()
        elif value.opcode == "select":
            pending += value.operands[1:]
        elif value.opcode in ("add", "sub"):
            steps.append(value)
            pending.append(value.operands[0])
        else:
            return None
    return steps


def _hull(intervals: list[Interval]) -> Interval:
    return min(low for low, _ in intervals), max(high for _, high in intervals)
