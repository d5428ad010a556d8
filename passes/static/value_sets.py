"""Which numbers a value of a static kernel can be, where they are few."""

import math
from collections.abc import Iterable
from itertools import product

from xdsl.dialects.builtin import i1
from xdsl.ir import Block, Operation, SSAValue

from xquake.dialects import cc, fast, scalars
from xquake.dialects.builder import constant_of
from xquake.passes.views.instructions import INSTRUCTION_OPS

_MOST_VALUES = 256
_MOST_COMBINATIONS = 1024

Numbers = list[float]
"""In ascending order."""


class ValueSets:
    """Each value is taken by itself, so a set may hold numbers that no run gives."""

    def __init__(self, block: Block) -> None:
        self._sets: dict[SSAValue, Numbers] = {}
        self._visit(block)

    def of(self, value: SSAValue) -> Numbers | None:
        if (number := constant_of(value)) is not None:
            return [number] if number == number else None
        return self._sets.get(value, [0, 1] if value.type == i1 else None)

    def combinations(self, op: Operation) -> list[Numbers] | None:
        """The set of each operand, if there are few ways to choose from them all."""
        sets = [numbers for operand in op.operands if (numbers := self.of(operand))]
        few = len(sets) == len(op.operands) and math.prod(map(len, sets)) <= _MOST_COMBINATIONS
        return sets if few else None

    def inherit(self, new: SSAValue, old: SSAValue) -> None:
        self._note(new, [self.of(old)])

    def _visit(self, block: Block) -> None:
        for op in fast.ops_of(block):
            if type(op) in INSTRUCTION_OPS:
                continue
            for inner in (b for region in op.regions for b in region.blocks):
                self._visit(inner)
            if isinstance(op, cc.IfOp) and op.results:
                arms = [fast.ops_of(region.block)[-1].operands for region in op.regions]
                for result, *yielded in zip(op.results, *arms):
                    self._note(result, map(self.of, yielded))
            elif op.name == "arith.select":
                self._note(op.results[0], map(self.of, op.operands[1:]))
            elif (function := scalars.meaning(op)) and (sets := self.combinations(op)):
                self._note(op.results[0], (evaluate(function, row) for row in product(*sets)))

    def _note(self, value: SSAValue, parts: Iterable[Numbers | None]) -> None:
        numbers: set[float] = set()
        for part in parts:
            # A set cannot tell the two zeros apart, and cannot find a NaN.
            if part is None or any(x != x or repr(x) == "-0.0" for x in part):
                return
            numbers.update(part)
        if 0 < len(numbers) <= _MOST_VALUES:
            self._sets[value] = sorted(numbers)


def evaluate(function: scalars.Function, operands: Iterable[float]) -> Numbers:
    """The result, or nothing if it is undefined."""
    try:
        return [function(*operands)]
    except scalars.UndefinedResult:
        return []
