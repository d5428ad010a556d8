"""Bound the integers that a loop carries, by where they start and which way they move."""

from llvmlite import ir

from xquake.analysis.integer_ranges.counters import COUNTER, SMALL
from xquake.lowering.qir.full.llvm.values import Block, Instruction, Phi, current
from xquake.lowering.qir.full.simplify.ranges import Ranges, constant_step

_LONGEST_CYCLE = 64


def bound_counter(
    ranges: Ranges, phi: Phi, entry: Block, directions: dict[Instruction, int]
) -> list[Instruction]:
    """State the bounds of a phi whose edges are all back edges, but for that from `entry`.

    Return the steps of the counter that may wrap, for all that `directions` knows so far.
    """
    start = current(phi.incoming[entry])
    steps = _steps(phi, [value for source, value in phi.incoming.items() if source is not entry])
    if steps is None:
        return []
    sizes = [size for size in map(constant_step, steps) if size is not None]
    is_small = all(abs(number) <= SMALL for number in (*ranges.interval(start), *sizes))
    if phi.type.width == 64 and len(sizes) == len(steps) and is_small:
        # No machine takes enough such steps to leave this range.
        ranges.define(phi, COUNTER)
        signs = [1 if size > 0 else -1 for size in sizes]
    else:
        signs = [directions.get(step, 0) for step in steps]
    if set(signs) <= {1}:
        ranges.assume_at_most(start, phi)
    if set(signs) <= {-1}:
        ranges.assume_at_most(phi, start)
    return [step for step, sign in zip(steps, signs) if not sign]


def bound_by_exit_test(ranges: Ranges, header: Block, entry: Block, latch: Block) -> None:
    """CUDA-Q's loops run while `i != n`, which bounds `i` only by induction.

    The one back edge is from `latch`, and is reached only if the condition of `header` holds.
    """
    test = header.condition
    if not isinstance(test, Instruction) or (test.opcode, test.detail) != ("icmp", "ne"):
        return
    counter, bound = map(current, test.operands)
    if counter not in header.phis or bound in header.phis or bound in header.instructions:
        return
    start, later = (current(counter.incoming[source]) for source in (entry, latch))
    if (step := constant_step(later)) in (1, -1) and current(later.operands[0]) is counter:
        least, greatest = (start, bound) if step == 1 else (bound, start)
        if ranges.is_at_most(least, greatest):
            ranges.assume_at_most(least, counter)
            ranges.assume_at_most(counter, greatest)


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
