"""The program that `specialize` is writing: its list of items, and its classical ops."""

from collections.abc import Sequence

from xdsl.dialects import arith
from xdsl.dialects.builtin import i1, i8
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.circuits.program import Item
from xquake.analysis.evaluation.evaluator import Evaluator
from xquake.analysis.evaluation.values import POISON, Symbolic, Value
from xquake.analysis.integer_ranges import IntegerRanges
from xquake.dialects import scalars

_STEPS_PER_OP = 20
"""Writing an op takes as long as evaluating this many."""


class Choice(Symbolic):
    """One of several qubits, addresses or callables, chosen at run time by `selector`."""

    def __init__(self, selector: SSAValue, options: Sequence[Value], first: int = 0) -> None:
        self.selector = selector
        self.options = options
        self.first = first
        """The value of the selector that chooses the first option."""


class Unjoinable(Exception):
    """An unknown value meets a known one that cannot be written as a constant."""


class Recorder:
    """Appends items to the current body. Each method gives its ops the location of `origin`."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.items: list[Item] = []
        self.has_classical_code = False
        self.ranges = IntegerRanges()
        self._evaluator = evaluator

    def record(self, op: Operation, origin: Operation) -> Sequence[SSAValue]:
        """Append a classical op, and return its results."""
        op.location = origin.location
        self.items.append(op)
        self.has_classical_code = True
        self._evaluator.steps += _STEPS_PER_OP
        self.ranges.visit(op)
        return op.results

    def value(self, op: Operation, origin: Operation) -> SSAValue:
        return self.record(op, origin)[0]

    def copy(self, op: Operation, operands: Sequence[Value]) -> Sequence[SSAValue]:
        """Append a copy of an op of the source, with new operands."""
        inputs = [self.operand(value, old.type, op) for value, old in zip(operands, op.operands)]
        copy = op.clone_without_regions(clone_operands=False, clone_name_hints=False)
        copy.operands = inputs
        return self.record(copy, op)

    def operand(self, value: Value, type: Attribute, origin: Operation) -> SSAValue:
        """`value` as an SSA value. A known number becomes a constant."""
        if isinstance(value, SSAValue):
            # Lists of bools are written both as i1 and as i8, so the two can meet.
            widen = value.type == i1 and type == i8
            return self.value(arith.ExtUIOp(value, i8), origin) if widen else value
        number = 0 if value is POISON else value
        if not isinstance(number, int | float) or not scalars.is_real(type):
            raise Unjoinable
        return self.value(arith.ConstantOp(scalars.attribute_of(number, type)), origin)

    def compare(self, predicate: str, value: SSAValue, number: int, origin: Operation) -> SSAValue:
        bound = self.operand(number, value.type, origin)
        return self.value(arith.CmpiOp(value, bound, predicate), origin)

    def select(
        self, condition: SSAValue, a: Value, b: Value, type: Attribute, origin: Operation
    ) -> SSAValue:
        if type == i1 and (a, b) == (1, 0):
            return condition
        first, second = self.operand(a, type, origin), self.operand(b, type, origin)
        if first is second:
            return first
        return self.value(arith.SelectOp(condition, first, second), origin)

    def lookup(
        self, choice: Choice, table: Sequence[Value], type: Attribute, origin: Operation
    ) -> SSAValue:
        """The entry of `table` for the option that `choice` takes at run time."""
        selector = choice.selector
        if selector.type == type and list(table) == [choice.first + k for k in range(len(table))]:
            return selector
        if selector.type == i1:
            return self.select(selector, table[1], table[0], type, origin)
        value = self.operand(table[0], type, origin)
        for number, entry in enumerate(table[1:], choice.first + 1):
            is_chosen = self.compare("eq", selector, number, origin)
            value = self.select(is_chosen, entry, value, type, origin)
        return value

    def fail_unless(self, condition: Value, message: str, origin: Operation) -> None:
        from xdsl.dialects.cf import AssertOp

        if not isinstance(condition, SSAValue) or not self.ranges.certain(condition):
            self.record(AssertOp(self.operand(condition, i1, origin), message), origin)
