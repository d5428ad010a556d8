"""Write the statements of a kernel as Qiskit's operations, conditions and stores."""

from typing import Any

from qiskit.circuit import ClassicalRegister, Measure, Store
from qiskit.circuit.classical import expr
from xdsl.dialects.builtin import i1
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.instruction import BARRIER, MEASURE, RESET, Instruction
from xquake.dialects.durations import duration_of
from xquake.dialects.scalars import bit_width
from xquake.ir.locations import error_at
from xquake.lowering.openqasm.flow import known
from xquake.lowering.openqasm.registers import Register, Variable
from xquake.lowering.openqasm.spelling import Names
from xquake.lowering.openqasm.storage import Plan
from xquake.lowering.openqasm.structured import If, StructuredWriter
from xquake.lowering.openqasm.writer import Site
from xquake.lowering.qiskit import expressions, parameters
from xquake.lowering.qiskit.expressions import Expression, cannot_say, type_of
from xquake.lowering.qiskit.gates import Step, barrier_steps, gate_steps, reset_step

Condition = Any
"""An expression, or a pair of a bit or register and the value that it must have."""


def as_expression(test: Condition) -> Expression:
    return expr.lift_legacy_condition(test) if isinstance(test, tuple) else test


class CircuitWriter(StructuredWriter[Condition, Step]):
    def __init__(self, plan: Plan, names: Names) -> None:
        super().__init__(plan, names)
        self.stretches: dict[str, Any] = {}
        self._storage: dict[Register, list[Any]] = {}

    def storage(self, register: Register) -> list[Any]:
        """Give the `ClassicalRegister`s or the `Var` for a register.

        Each integer of the output is a `ClassicalRegister`, since a job returns nothing else.
        """
        if register not in self._storage:
            name, size = self.name_of(register), len(register.variables)
            if register.is_bit:
                made = [ClassicalRegister(size, name)]
            elif register in self.plan.output_registers:
                names = [name, *(self.names.claim(name) for _ in range(1, size))]
                made = [ClassicalRegister(bit_width(register.type), name) for name in names]
            else:
                made = [expr.Var.new(name, type_of(register.type))]
            self._storage[register] = made
        return self._storage[register]

    def _place(self, variable: Variable) -> Any:
        storage = self.storage(variable.register)
        return (storage[0] if variable.register.is_bit else storage)[variable.index]

    def _stretch(self, name: str) -> Any:
        if name not in self.stretches:
            self.stretches[name] = expr.Stretch.new(self.names.claim(name))
        return self.stretches[name]

    def instruction(self, step: Instruction) -> None:
        if step.name == MEASURE:
            self.lines.append(Step(Measure(), step.targets, (self._place(self.measure(step)),)))
        elif step.name == RESET:
            self.lines.append(reset_step(step))
        elif step.name == BARRIER:
            self.lines += barrier_steps(step.targets, duration_of(step), self._stretch)
        else:
            self.lines += gate_steps(step, parameters.expression_of)

    # Expressions

    def expression(self, value: SSAValue) -> Expression:
        if (type := type_of(value.type)) is None:
            raise _unsupported(value)
        if (op := self.flow.inlined.get(value)) is None:
            return expr.lift(self._place(self.contents.read(value)))
        if (number := known(value)) is not None:
            return expressions.constant(number, type)
        if value.type == i1 and (test := self.plain_test(self.flow.conjunction(value, True))):
            return as_expression(test)
        return expressions.expression_of(op, [self.expression(part) for part in op.operands])

    def test_bit(self, bit: SSAValue, truth: bool) -> Condition:
        if (variable := self.contents.read(bit)).register.is_bit:
            return self._place(variable), truth
        return self.test_expression(bit, truth)

    def test_register(self, register: Register, number: int, is_equal: bool) -> Condition:
        bits = self.storage(register)[0]
        return (bits, number) if is_equal else expr.not_equal(bits, number)

    def test_expression(self, condition: SSAValue, wanted: bool) -> Condition:
        test = self.expression(condition)
        return test if wanted else expr.logic_not(test)

    # Statements

    def _store(self, variable: Variable, value: Expression) -> Step:
        return Step(Store(expr.lift(self._place(variable)), value))

    def assign(self, variable: Variable, source: SSAValue, site: Site) -> None:
        self.lines.append(self._store(variable, self.expression(source)))

    def compute(self, op: Operation, variable: Variable) -> None:
        if not op.operands or type_of(op.results[0].type) is None:
            raise cannot_say(op)
        operands = [self.expression(value) for value in op.operands]
        if choice := expressions.choice_of(op, operands):
            test, a, b = choice
            self.lines.append(If(test, [self._store(variable, a)], [self._store(variable, b)]))
        else:
            self.lines.append(self._store(variable, expressions.expression_of(op, operands)))

    def effect(self, op: Operation) -> None:
        raise cannot_say(op)


def _unsupported(value: SSAValue) -> Exception:
    op = value.owner if isinstance(value.owner, Operation) else value.owner.parent_op()
    return error_at(op, f"Qiskit cannot compute with a value of type {value.type}")
