"""Compute with intervals, for the signed integer ops of `arith`."""

import operator
from collections.abc import Callable

Interval = tuple[int, int]
"""The least and the greatest value."""

_MONOTONIC: dict[str, Callable[[int, int], int]] = {
    "arith.addi": operator.add,
    "arith.subi": operator.sub,
    "arith.muli": operator.mul,
    "arith.minsi": min,
    "arith.maxsi": max,
    "arith.shli": operator.lshift,
    "arith.shrsi": operator.rshift,
}
"""The ops whose extremes lie at the ends of their operands' intervals."""
_ORDERS = {
    "eq": operator.eq,
    "ne": operator.ne,
    "slt": operator.lt,
    "sle": operator.le,
    "sgt": operator.gt,
    "sge": operator.ge,
}


def exact_interval(name: str, a: Interval, b: Interval) -> Interval | None:
    """Bound the result of the binary op `name` on integers that never wrap, if that is possible."""
    if name in _MONOTONIC:
        if name.startswith("arith.sh") and not 0 <= b[0] <= b[1] < 128:
            return None
        ends = [_MONOTONIC[name](x, y) for x in a for y in b]
        return min(ends), max(ends)
    highs = [high for low, high in (a, b) if low >= 0]
    if name == "arith.andi" and highs:
        return 0, min(highs)
    if name in ("arith.ori", "arith.xori") and len(highs) == 2:
        return 0, (1 << max(highs).bit_length()) - 1
    if name == "arith.divsi" and b[0] >= 0:
        return min(a[0], 0), max(a[1], 0)
    if name == "arith.remsi" or (name == "arith.remui" and b[0] >= 0):
        most = max(-b[0], b[1], 1) - 1
        is_signed = name == "arith.remsi"
        return -most * (is_signed and a[0] < 0), most * (not is_signed or a[1] > 0)
    return None


def decide(predicate: str, a: Interval, b: Interval) -> bool | None:
    """Give the result of `arith.cmpi`, if it is the same for all operands in the intervals."""
    if predicate not in _ORDERS:
        return None
    differences = [a[0] - b[1], a[1] - b[0]]
    differences += [0] * (differences[0] < 0 < differences[1])
    answers = {_ORDERS[predicate](difference, 0) for difference in differences}
    return answers.pop() if len(answers) == 1 else None
