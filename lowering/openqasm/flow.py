"""Find the classical values of a static kernel that are live, and those that need a variable."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType

from xdsl.dialects.builtin import i1
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Affine
from xquake.algorithms.instruction import MEASURE, Instruction
from xquake.analysis.circuits.program import Body, Branch, Item, Loop, Program, walk_items
from xquake.analysis.circuits.truth_tables import Literals, Table, bits_of
from xquake.dialects import cc
from xquake.dialects.builder import constant_of
from xquake.lowering.openqasm.operators import is_choice, repeats_operands

# An expression is written out at each use if it has at most this many operators.
_SMALL = 32
# A test of a whole register may be larger, since only in that form can version 2 say it.
_LARGEST_TEST = 100_000
_DEEPEST = 64
_LOGIC = ("arith.andi", "arith.ori", "arith.xori")


def known(value: SSAValue) -> int | float | None:
    return 0 if isinstance(value.owner, cc.UndefOp) else constant_of(value)


def joins(node: Branch | Loop) -> Iterator[tuple[SSAValue, SSAValue]]:
    """Pair each value that a branch or loop defines with each value that it may take on."""
    if isinstance(node, Branch):
        for region in node.bodies:
            yield from zip(node.results, region.results)
        return
    yield from zip(node.test.arguments, node.initial)
    yield from zip(node.test.arguments, node.body.results)
    yield from zip(node.body.arguments, node.test.results)
    yield from zip(node.results, node.test.results)


def bodies_of(program: Program) -> list[Program | Body]:
    """List `program` itself, and the regions of all its branches and loops."""
    nodes = [item for item in walk_items(program.items) if isinstance(item, Branch | Loop)]
    return [program, *(body for node in nodes for body in node.bodies)]


def defined_in(items: Sequence[Item]) -> Iterator[SSAValue]:
    for item in walk_items(items):
        if isinstance(item, Instruction):
            if item.name == MEASURE:
                yield item.payload
        elif isinstance(item, Operation):
            yield from item.results
        else:
            yield from (joined for joined, _ in joins(item))


class Flow:
    def __init__(
        self,
        program: Program,
        tests: Mapping[Branch, Table] = MappingProxyType({}),
        tests_use_bits: bool = True,
        is_statement: Callable[[Operation], bool] = is_choice,
    ) -> None:
        """`is_statement` tells the ops that the output cannot write as part of an expression."""
        self.tests, self._tests_use_bits = tests, tests_use_bits
        """The branches that test the bits of a truth table, in place of their condition."""
        self.measurements: dict[SSAValue, Instruction] = {}
        self.sources: dict[SSAValue, list[SSAValue]] = {}
        """For each value of a branch or loop, those that it may take on."""
        self.uses: Counter[SSAValue] = Counter()
        """How often live code uses each value. A value that is not here is dead."""
        self.inlined: dict[SSAValue, Operation] = {}
        """The values that are written as an expression wherever they are used."""
        self._ops: dict[SSAValue, Operation] = {}
        self._count_uses(self._roots(program.items))
        self._choose_inlined(is_statement)

    def _roots(self, items: Sequence[Item]) -> list[SSAValue]:
        roots: list[SSAValue] = []
        for item in walk_items(items):
            if isinstance(item, Instruction):
                if item.name == MEASURE:
                    self.measurements[item.payload] = item
                for angle in item.angles:
                    if isinstance(angle, Affine):
                        # A gate may be written as several, each with the same symbols.
                        roots += [term for term in angle.terms if isinstance(term, SSAValue)] * 2
            elif not isinstance(item, Operation):
                if not isinstance(item, Branch) or item not in self.tests:
                    roots.append(item.condition)
                elif self._tests_use_bits:
                    roots += bits_of(self.tests[item])
                for joined, source in joins(item):
                    self.sources.setdefault(joined, []).append(source)
            elif len(item.results) == 1:
                self._ops[item.results[0]] = item
            else:
                roots += item.operands
        return roots

    def _count_uses(self, pending: list[SSAValue]) -> None:
        while pending:
            value = pending.pop()
            self.uses[value] += 1
            if self.uses[value] == 1 and (op := self._ops.get(value)):
                pending += [*op.operands] * (2 if repeats_operands(op) else 1)
            elif self.uses[value] == 1:
                pending += self.sources.get(value, ())

    def _choose_inlined(self, is_statement: Callable[[Operation], bool]) -> None:
        extents: dict[SSAValue, tuple[int, int]] = {}
        for value, op in self._ops.items():
            if value not in self.uses or is_statement(op):
                continue
            parts = [extents.get(operand, (0, 0)) for operand in op.operands]
            size = 1 + sum(size for size, _ in parts) * (4 if repeats_operands(op) else 1)
            depth = 1 + max((depth for _, depth in parts), default=0)
            is_test = value.type == i1 and op.name in _LOGIC and size <= _LARGEST_TEST
            if depth <= _DEEPEST and (size <= _SMALL or self.uses[value] == 1 or is_test):
                self.inlined[value], extents[value] = op, (size, depth)

    def leaves(self, values: Sequence[SSAValue]) -> list[SSAValue]:
        """List the values in variables that the expressions for `values` read."""
        seen, pending = {}, list(values)
        while pending:
            if (value := pending.pop()) not in seen:
                seen[value] = op = self.inlined.get(value)
                pending += op.operands if op else ()
        return [value for value, op in seen.items() if op is None]

    def conjunction(self, condition: SSAValue, wanted: bool) -> Literals | None:
        """Express `condition == wanted` as the truth that some variables must have, if possible."""
        literals: Literals = {}
        pending = [(condition, wanted)]
        while pending:
            value, wanted = pending.pop()
            if (op := self.inlined.get(value)) is None:
                if literals.setdefault(value, wanted) != wanted:
                    return None
            elif (parts := _conjuncts(op, wanted)) is None:
                return None
            else:
                pending += reversed(parts)
        return literals


def _conjuncts(op: Operation, wanted: bool) -> list[tuple[SSAValue, bool]] | None:
    operands = list(op.operands)
    if not operands:
        return [] if known(op.results[0]) == wanted else None
    if any(operand.type != i1 for operand in operands):
        return None
    if op.name == "arith.select":
        condition, a, b = operands
        if known(b) == (not wanted):
            return [(condition, True), (a, wanted)]
        return [(condition, False), (b, wanted)] if known(a) == (not wanted) else None
    if op.name == ("arith.andi" if wanted else "arith.ori"):
        return [(operand, wanted) for operand in operands]
    if len(operands) != 2:
        return None
    variable, constant = operands if known(operands[0]) is None else operands[::-1]
    if (number := known(constant)) is None:
        return None
    if op.name in ("arith.andi", "arith.ori"):
        return [(variable, wanted)] if number == (op.name == "arith.andi") else None
    predicate = getattr(op, "predicate", None)
    kind = op.name if predicate is None else predicate.value.data
    if kind not in ("arith.xori", 0, 1):
        return None
    # The predicates 0 and 1 are "equal" and "not equal".
    return [(variable, bool(number) == (wanted == (kind == 0)))]
