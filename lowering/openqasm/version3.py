"""Write OpenQASM 3, and keep to the conditions that Qiskit's importer knows wherever possible."""

import math
import re
from collections.abc import Iterator, Sequence

from xdsl.dialects.builtin import AnyFloat, StringAttr, i1
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.instruction import BARRIER, MEASURE, Instruction
from xquake.dialects.durations import Duration, duration_of
from xquake.dialects.scalars import bit_width, is_real
from xquake.ir.locations import error_at
from xquake.lowering.openqasm import operators
from xquake.lowering.openqasm.angles import AngleText
from xquake.lowering.openqasm.flow import known
from xquake.lowering.openqasm.gates import GateWriter
from xquake.lowering.openqasm.registers import Register, Variable
from xquake.lowering.openqasm.spelling import Names, spell_float, spell_integer
from xquake.lowering.openqasm.storage import Plan
from xquake.lowering.openqasm.structured import If, Statement, StructuredWriter, While
from xquake.lowering.openqasm.writer import Site
from xquake.support.openqasm import SCRATCH_ANNOTATION

_ATOM = re.compile(r"!?[\w.]+(?:\[\w+\])*(?:\([^()]*\))?")
_EXACT_WHEN_WIDENED = ("arith.negf", "arith.addf", "arith.subf", "arith.mulf", "arith.divf")
_WHOLE_IN_EVERY_FLOAT = 2048


def _text(statements: Sequence[Statement[str, str]], indent: str = "") -> Iterator[str]:
    for statement in statements:
        if isinstance(statement, str):
            yield indent + statement
        elif isinstance(statement, While):
            yield f"{indent}while ({statement.test}) {{"
            yield from [*_text(statement.body, indent + "  "), indent + "}"]
        elif isinstance(statement, If):
            yield f"{indent}if ({statement.test}) {{"
            yield from _text(statement.then, indent + "  ")
            if statement.otherwise:
                yield from [indent + "} else {", *_text(statement.otherwise, indent + "  ")]
            yield indent + "}"


def _enclosed(text: str) -> str:
    return text if _ATOM.fullmatch(text) else f"({text})"


class Version3Writer(StructuredWriter[str, str]):
    def __init__(self, plan: Plan, qubits: Sequence[str], names: Names) -> None:
        super().__init__(plan, names)
        self.gates = GateWriter(3, qubits)
        self._qubits = qubits
        self._stretches: dict[str, str] = {}
        self._phase: Instruction | None = None
        """The sum of the constant global phases outside branches and loops."""

    def text(self) -> list[str]:
        has_phase = self._phase and self._phase.angles != (0,)
        phase = self.gates.statements(self._phase, str) if self._phase and has_phase else []
        return [*phase, *_text(self.finished())]

    def spell(self, variable: Variable) -> str:
        name = self.name_of(variable.register)
        return name if variable.register.size is None else f"{name}[{variable.index}]"

    def instruction(self, step: Instruction) -> None:
        if step.name == MEASURE:
            bit = self.spell(self.measure(step))
            self.lines.append(f"{bit} = measure {self._qubits[step.targets[0]]};")
            return
        if step.name == BARRIER and step.targets and (duration := duration_of(step)) is not None:
            self._delay(duration, step.targets)
            return
        is_plain = step.name == "phase" and not (self.depth or step.controls)
        if not is_plain or not isinstance(step.angles[0], int | float):
            self.lines += self.gates.statements(step, self.angle_term)
            return
        total = step.angles[0] + (self._phase.angles[0] if self._phase else 0.0)
        self._phase = step._replace(angles=(total,))

    def _delay(self, duration: Duration, targets: Sequence[int]) -> None:
        stretches = tuple((self._stretch(name), factor) for name, factor in duration.stretches)
        qubits = ", ".join([self._qubits[number] for number in targets])
        self.lines.append(f"delay[{duration._replace(stretches=stretches)}] {qubits};")

    def _stretch(self, wanted: str) -> str:
        if wanted not in self._stretches:
            self._stretches[wanted] = self.names.claim(wanted)
        return self._stretches[wanted]

    # Expressions

    def expression(self, value: SSAValue) -> str:
        op = self.flow.inlined.get(value)
        if op is None:
            return self.spell(self.contents.read(value))
        number = known(value)
        if number is None:
            if (negated := self._negated(value)) is not None:
                return self.test_expression(negated, False)
            if value.type == i1 and (test := self.plain_test(self.flow.conjunction(value, True))):
                return test
            if op.name == "arith.select" and value.type == i1 and (text := self._logic(op)):
                return text
            if op.name == "arith.truncf" and (text := self._narrow_arithmetic(value)):
                return text
            return operators.expression_of(op, [self.operand(part) for part in op.operands])
        if not is_real(value.type) or not math.isfinite(number):
            raise error_at(op, f"OpenQASM 3 has no way to write the constant {number}")
        if isinstance(value.type, AnyFloat):
            text, width = spell_float(number), bit_width(value.type)
            return text if width == 64 else f"float[{width}]({text})"
        if number == -(2**63):
            return f"{number + 1} - 1"
        return str(bool(number)).lower() if value.type == i1 else str(number)

    def _negated(self, value: SSAValue) -> SSAValue | None:
        """Give the bit of which the expression for `value` is the negation, if it is one."""
        op = self.flow.inlined.get(value)
        if op and op.name == "arith.xori" and value.type == i1 and known(op.operands[1]) == 1:
            return op.operands[0]
        return None

    def _logic(self, select: Operation) -> str | None:
        """Write a choice between a bit and a constant as one `&&` or `||`."""
        condition, a, b = select.operands
        for when, constant, other in ((True, a, b), (False, b, a)):
            if (truth := known(constant)) is not None:
                test = _enclosed(self.test_expression(condition, when == bool(truth)))
                return f"{test} {'||' if truth else '&&'} {self.operand(other)}"
        return None

    def _narrow_arithmetic(self, value: SSAValue) -> str | None:
        """One operator on narrow floats, which the IR widens and rounds, without the casts."""
        inlined = self.flow.inlined
        if (op := inlined.get(inlined[value].operands[0])) is None:
            return None
        if op.name == "arith.extf" and op.operands[0].type == value.type:
            return self.expression(op.operands[0])
        if op.name not in _EXACT_WHEN_WIDENED or all(known(v) is not None for v in op.operands):
            return None
        parts: list[SSAValue | str] = []
        for part in op.operands:
            widening, number = inlined.get(part), known(part)
            if widening and widening.name == "arith.extf":
                if widening.operands[0].type != value.type:
                    return None
                parts.append(widening.operands[0])
            elif number and abs(number) <= _WHOLE_IN_EVERY_FLOAT and number == round(number):
                # An integer takes the type of the other operand, and a float would widen that.
                parts.append(str(round(number)) if number > 0 else f"({round(number)})")
            else:
                return None
        texts = [part if isinstance(part, str) else self.operand(part) for part in parts]
        return operators.expression_of(op, texts)

    def operand(self, value: SSAValue) -> str:
        return _enclosed(self.expression(value))

    def angle_term(self, value: SSAValue | AngleText) -> str:
        """Leave out the cast of a narrow float: a gate widens it, and Qiskit loads no cast."""
        if isinstance(value, AngleText):
            return value.text.format(*map(self.name_of, self.plan.inputs.values()))
        op = self.flow.inlined.get(value)
        return self.operand(op.operands[0] if op and op.name == "arith.extf" else value)

    def test_bit(self, bit: SSAValue, truth: bool) -> str:
        return "!" * (not truth) + self.expression(bit)

    def test_register(self, register: Register, number: int, is_equal: bool) -> str:
        return f"{self.name_of(register)} {'==' if is_equal else '!='} {spell_integer(number)}"

    def test_expression(self, condition: SSAValue, wanted: bool) -> str:
        while (negated := self._negated(condition)) is not None:
            condition, wanted = negated, not wanted
        return self.expression(condition) if wanted else f"!{self.operand(condition)}"

    # Statements

    def assign(self, variable: Variable, source: SSAValue, site: Site) -> None:
        text = self.expression(source)
        self.lines.append(f"{self.spell(variable)} = {text};")

    def compute(self, op: Operation, variable: Variable) -> None:
        operands = [self.operand(value) for value in op.operands]
        if operators.spell_type(op.results[0].type) is None:
            raise operators.cannot_say(op)
        name = self.spell(variable)
        if operators.is_choice(op):
            test, a, b = operators.choice_of(op, operands)
            self.lines.append(f"if ({test}) {{ {name} = {a}; }} else {{ {name} = {b}; }}")
        else:
            self.lines.append(f"{name} = {operators.expression_of(op, operands)};")

    def effect(self, op: Operation) -> None:
        if op.name != "cf.assert":
            raise operators.cannot_say(op)
        if not known(op.operands[0]):
            message = op.get_attr_or_prop("msg")
            reason = message.data if isinstance(message, StringAttr) else ""
            comment = re.sub(r"[^ -~]", "?", reason)
            self.lines.append(f"if ({self.test(op.operands[0], False)}) end; // error: {comment}")

    def declarations(self) -> list[str]:
        """Declare the registers. Qiskit loads no `output`, so that is left out where possible."""
        inputs, outputs = set(self.plan.inputs.values()), self.plan.output_registers
        is_plain = not outputs or all(r.is_bit or r in inputs for r in self.registers)
        lines = [f"stretch {name};" for name in self._stretches.values()]
        for register, name in self.registers.items():
            type = "bit" if register.is_bit else operators.spell_type(register.type)
            type = register.declared_as or type
            if register.size is not None:
                size = register.size
                type = f"bit[{size}]" if register.is_bit else f"array[{type}, {size}]"
            if register in inputs or (register in outputs and not is_plain):
                type = f"{'output' if register in outputs else 'input'} {type}"
            elif register.is_bit and is_plain and register not in outputs:
                lines.append(f"@{SCRATCH_ANNOTATION}")
            lines.append(f"{type} {name};")
        return lines
