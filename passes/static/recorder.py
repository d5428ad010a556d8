"""The part of `specialize` that writes things down: instructions, qubits and classical ops."""

from collections.abc import Sequence

from xdsl.dialects import arith
from xdsl.dialects.builtin import IntegerType, ModuleOp, i1, i8
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.algorithms.angles import Angle, symbol
from xquake.algorithms.instruction import MEASURE, RESET, Instruction
from xquake.dialects import scalars
from xquake.dialects.builder import constant_of
from xquake.dialects.kernels import SCRATCH
from xquake.dialects.locations import location_of
from xquake.passes.evaluation.quantum import QuantumEvaluator
from xquake.passes.evaluation.values import NUMBERS, POISON, Qubit, Undecided, Value
from xquake.passes.static.joins import Choice, Unjoinable
from xquake.passes.static.possibilities import MOST_VALUES, Possibilities
from xquake.passes.views.instructions import Origin, angle_of
from xquake.passes.views.program import Item, Placeholder
from xquake.support.limits import exceeded

_STEPS_PER_OP = 20
"""Writing an op takes as long as evaluating this many."""


class Recorder(QuantumEvaluator):
    """An unknown number is an SSA value of the program that is being written."""

    def __init__(self, module: ModuleOp, reuse_qubits: bool) -> None:
        super().__init__(module)
        self.items: list[Item] = []
        self.qubits: dict[int, Operation] = {}
        """The op that first allocated each qubit."""
        self.released: tuple[list[int], list[int]] = ([], [])
        """The numbers that are free again: those in any state, and those known to be in |0>."""
        self.depth = 0
        """How many branches and loops of the program are open."""
        self.open_loops = 0
        self.has_classical_code = False
        self.possible = Possibilities()
        self._reuse_qubits = reuse_qubits

    def known(self, value: Value) -> Value:
        if type(value) is Choice:
            if (number := self.possible.certain(value.selector)) is not None:
                return value.options[number - value.first]
        elif not isinstance(value, SSAValue):
            return value
        elif (number := self.possible.certain(value)) is not None:
            return number
        raise Undecided(value)

    # Qubits

    def emit(self, instruction: Instruction) -> None:
        self.items.append(instruction)

    def measure(self, qubit: int, op: Operation) -> Value:
        bit = Placeholder(i1)
        self.items.append(Instruction(MEASURE, (qubit,), payload=bit, origin=op))
        return bit

    def angle(self, value: Value) -> Angle:
        if isinstance(value, SSAValue) and self.possible.certain(value) is None:
            return angle_of(value) if value.type.name == "f64" else symbol(value)
        return super().angle(value)

    def new_qubits(self, number: int, op: Operation) -> tuple[Qubit, ...]:
        dirty, clean = self.released
        qubits = []
        for _ in range(number):
            pool = clean if clean and SCRATCH in op.attributes else dirty
            qubit = pool.pop() if pool else len(self.qubits)
            is_fresh = qubit == len(self.qubits)
            if is_fresh:
                self.qubits[qubit] = op
            # On the next trip of a loop, the qubit is as this trip leaves it.
            in_doubt = self.open_loops and SCRATCH not in op.attributes
            if in_doubt or (pool is dirty and not is_fresh):
                self.emit(Instruction(RESET, (qubit,), origin=Origin(op.location)))
            qubits.append(Qubit(qubit, op, self.depth))
        if len(self.qubits) > self.limits.qubits:
            raise exceeded("qubits", "the kernel", location_of(op))
        self.steps += number
        return tuple(qubits)

    def origins(self) -> dict[int, Operation | Origin]:
        """For each qubit, its allocation. One that came in as an argument has only a location."""
        return {
            number: Origin(op.location) if op.regions else op for number, op in self.qubits.items()
        }

    def release(self, qubit: Qubit, op: Operation) -> None:
        # A qubit that only one arm of a branch releases lives on until its scope ends.
        if qubit.depth < self.depth:
            return
        dirty, clean = self.released
        if SCRATCH in self.qubits[qubit.number].attributes:
            clean.append(qubit.number)
        elif self._reuse_qubits and not self.open_loops:
            dirty.append(qubit.number)
        super().release(qubit, op)

    # Classical code

    def record(self, op: Operation, origin: Operation) -> SSAValue:
        """Add a classical op to the program, and give its result if it has one."""
        op.location = origin.location
        self.items.append(op)
        self.has_classical_code = True
        self.steps += _STEPS_PER_OP
        if not op.results:
            return Placeholder(i1)
        (result,) = op.results
        if isinstance(op, arith.SelectOp):
            self.possible.join(result, op.cond, op.lhs, op.rhs)
        elif function := scalars.meaning(op):
            self.possible.derive(result, function, op.operands)
            if self.possible.of(result) is None and (numbers := _range_of(op)):
                self.possible.note(result, numbers)
        return result

    def operand(self, value: Value, type_: Attribute, origin: Operation) -> SSAValue:
        if isinstance(value, SSAValue):
            # Lists of bools are written both as i1 and as i8, so the two can meet.
            widen = value.type == i1 and type_ == i8
            return self.record(arith.ExtUIOp(value, i8), origin) if widen else value
        if not (value is POISON or type(value) in NUMBERS) or not scalars.is_real(type_):
            raise Unjoinable
        number = scalars.attribute_of(0 if value is POISON else value, type_)
        return self.record(arith.ConstantOp(number), origin)

    def compare(self, predicate: str, value: SSAValue, number: int, origin: Operation) -> SSAValue:
        bound = self.operand(number, value.type, origin)
        return self.record(arith.CmpiOp(value, bound, predicate), origin)

    def select(
        self, condition: SSAValue, a: Value, b: Value, type: Attribute, origin: Operation
    ) -> SSAValue:
        if type == i1 and (a, b) == (1, 0):
            return condition
        first, second = self.operand(a, type, origin), self.operand(b, type, origin)
        return (
            first
            if first is second
            else self.record(arith.SelectOp(condition, first, second), origin)
        )

    def lookup(
        self, choice: Choice, table: Sequence[Value], type: Attribute, origin: Operation
    ) -> SSAValue:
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

    def widened(self, bit: Value, type: Attribute, op: Operation) -> Value:
        if not isinstance(bit, SSAValue) or type == i1:
            return bit
        assert isinstance(type, IntegerType)
        return self.record(arith.ExtUIOp(bit, type), op)

    def narrowed(self, number: Value, op: Operation) -> Value:
        if not isinstance(number, SSAValue) or number.type == i1:
            return super().narrowed(number, op)
        return bit_within(number) or self.record(arith.TruncIOp(number, i1), op)

    def converted(self, value: Value, source: Attribute, target: Attribute, op: Operation) -> Value:
        if isinstance(value, SSAValue) and i1 not in (source, target):
            return self.record(arith.BitcastOp(value, target), op)
        return super().converted(value, source, target, op)


def _range_of(op: Operation) -> range | None:
    """The few results that a remainder or a mask leaves of any operand."""
    bound = constant_of(op.operands[-1])
    if not isinstance(bound, int) or not 0 < bound < MOST_VALUES:
        return None
    ranges = {
        "arith.remui": (0, bound),
        "arith.remsi": (1 - bound, bound),
        "arith.andi": (0, bound + 1),
    }
    return range(*ranges[op.name]) if op.name in ranges else None


def bit_within(number: SSAValue) -> SSAValue | None:
    """The i1 of which `number` is the zero extension, if it is one."""
    op = number.owner
    extends = isinstance(op, Operation) and (op.name == "arith.extui" or "zint" in op.properties)
    if extends and isinstance(op, Operation) and op.operands[0].type == i1:
        return op.operands[0] if scalars.is_integer(number.type) else None
    return None
