"""Write OpenQASM 3, and keep to the conditions that Qiskit's importer knows wherever possible."""

import math
import re
from collections.abc import Sequence

from xdsl.dialects.builtin import AnyFloat, StringAttr, i1
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.instruction import Instruction
from xquake.analysis.circuits.program import Branch, Loop
from xquake.dialects.scalars import bit_width, is_real
from xquake.ir.locations import error_at, resolve
from xquake.lowering.openqasm import operators
from xquake.lowering.openqasm.angles import AngleText
from xquake.lowering.openqasm.flow import defined_in, known
from xquake.lowering.openqasm.registers import Register, Variable
from xquake.lowering.openqasm.spelling import Names, spell_float, spell_integer
from xquake.lowering.openqasm.storage import Plan
from xquake.lowering.openqasm.writer import Site, Writer
from xquake.support.limits import exceeded, limits
from xquake.support.openqasm import SCRATCH_ANNOTATION

_ATOM = re.compile(r"!?[\w.]+(?:\[\w+\])*(?:\([^()]*\))?")
# A conjunction of up to this many bits is written as nested branches.
_MOST_NESTED = 4
_EXACT_WHEN_WIDENED = ("arith.negf", "arith.addf", "arith.subf", "arith.mulf", "arith.divf")
_WHOLE_IN_EVERY_FLOAT = 2048


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"  {line}" for line in lines]


class Version3Writer(Writer):
    def __init__(self, plan: Plan, qubits: Sequence[str], names: Names) -> None:
        super().__init__(3, plan, qubits, names)
        self.phase: Instruction | None = None
        """The sum of the constant global phases outside branches and loops."""
        self._depth = 0
        self._repeated = 0

    def instruction(self, step: Instruction) -> None:
        is_plain = step.name == "phase" and not (self._depth or step.controls)
        if not is_plain or not isinstance(step.angles[0], int | float):
            self.lines += self.statements(step)
            return
        total = step.angles[0] + (self.phase.angles[0] if self.phase else 0.0)
        self.phase = step._replace(angles=(total,))

    # Expressions

    def expression(self, value: SSAValue) -> str:
        op = self.flow.inlined.get(value)
        if op is None:
            return self.spell(self.contents.read(value))
        number = known(value)
        if number is None:
            if op.name == "arith.xori" and value.type == i1 and known(op.operands[1]) == 1:
                return f"!{self.operand(op.operands[0])}"
            if value.type == i1 and (test := self._plain_test(self.flow.conjunction(value, True))):
                return test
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
        text = self.expression(value)
        return text if _ATOM.fullmatch(text) else f"({text})"

    def angle_term(self, value: SSAValue | AngleText) -> str:
        """Leave out the cast of a narrow float: a gate widens it, and Qiskit loads no cast."""
        if isinstance(value, AngleText):
            return value.text.format(*self.parameters)
        op = self.flow.inlined.get(value)
        return self.operand(op.operands[0] if op and op.name == "arith.extf" else value)

    def _plain_test(self, literals: dict[SSAValue, bool] | None) -> str | None:
        """A test of one bit, or of one whole register."""
        if not literals:
            return None
        if len(literals) == 1:
            ((bit, truth),) = literals.items()
            return "!" * (not truth) + self.expression(bit)
        found = self.register_test(literals)
        if found is None or found[2]:
            return None
        return f"{self.name_of(found[0])} == {spell_integer(found[1])}"

    def _test(self, condition: SSAValue, wanted: bool = True) -> str:
        if plain := self._plain_test(self.flow.conjunction(condition, wanted)):
            return plain
        opposite = self.flow.conjunction(condition, not wanted)
        if opposite and len(opposite) > 1 and (plain := self._plain_test(opposite)):
            return plain.replace("==", "!=")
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
            self.lines.append(f"if ({self._test(op.operands[0], False)}) end; // error: {comment}")

    def branch(self, branch: Branch) -> None:
        condition, flow = branch.condition, self.flow
        literals = {wanted: flow.conjunction(condition, wanted) for wanted in (True, False)}
        plain = {wanted: self._plain_test(literals[wanted]) for wanted in (True, False)}
        general = {} if any(plain.values()) else {w: self._test(condition, w) for w in plain}
        nested = {
            wanted: [self._plain_test({bit: truth}) for bit, truth in bits.items()]
            for wanted, bits in literals.items()
            if bits and len(bits) <= _MOST_NESTED
        }
        texts, changes = {}, []
        self._depth += 1
        for wanted, region in zip((True, False), branch.bodies):
            mark = self.contents.mark()
            texts[wanted] = self.write_region(branch, region)
            changes.append(self.contents.rewind(mark))
        self._depth -= 1
        self.contents.merge(*changes)
        self.join(branch)
        if not (texts[True] or texts[False]):
            return
        first = bool(texts[True])
        first = first if general or plain[first] else not first
        lines, others = texts[first], texts[not first]
        can_nest = general and not others and first in nested
        tests = nested[first] if can_nest else [plain[first] or general[first]]
        for test in reversed(tests):
            lines = [f"if ({test}) {{", *_indented(lines), "}"]
        self.lines += [*lines[:-1], "} else {", *_indented(others), "}"] if others else lines

    def loop(self, loop: Loop) -> None:
        """Write a `while`. The statements of its test come before it, and again after its body."""
        contents, test, site = self.contents, loop.test, loop.origin
        # A flag that is carried only to be tested needs no variable, if both the way into the
        # loop and the way round it set the flag by the same text.
        flag = loop.condition
        is_implied = flag in test.arguments and not test.items and self.flow.uses[flag] == 1
        is_implied = is_implied and flag not in self.plan.alone

        def enter_test(values: Sequence[SSAValue]) -> str | None:
            sources = dict(zip(test.arguments, values))
            implied = sources.pop(flag) if is_implied else None
            self.parallel_copy(list(sources), list(sources.values()), site)
            self.write_items(test.items)
            for value in carried:
                contents.read(value)
            return None if implied is None else self._test(implied)

        def resume() -> None:
            for value in carried:
                contents.define(value)

        passed = [
            value
            for value, *targets in zip(test.results, loop.body.arguments, loop.results)
            if any(target in self.flow.uses for target in targets)
        ]
        written = set(defined_in([loop])) - set(loop.results) - ({flag} if is_implied else set())
        carried = [value for value in self.flow.leaves([flag, *passed]) if value in written]
        first = enter_test(loop.initial)
        contents.forget(self.plan.variable(value) for value in written if self._is_stored(value))
        resume()
        head, mark, outer = first or self._test(flag), contents.mark(), self.lines
        self.lines, self._depth = [], self._depth + 1
        self.parallel_copy(loop.body.arguments, test.results, site)
        self.write_items(loop.body.items)
        self._repeated += len(test.items) + 1
        if self._repeated > limits().gates:
            raise exceeded("gates", "with its test repeated, this loop", resolve(site.location))
        if enter_test(loop.body.results) != first:
            contents.conflicts.add(flag)
        body, self.lines, self._depth = self.lines, outer, self._depth - 1
        contents.rewind(mark)
        resume()
        self.lines += [f"while ({head}) {{", *_indented(body), "}"]
        self.parallel_copy(loop.results, test.results, site)

    def _is_stored(self, value: SSAValue) -> bool:
        flow = self.flow
        return value in flow.measurements or (value in flow.uses and value not in flow.inlined)

    def declarations(self, inputs: set[Register]) -> list[str]:
        """Declare the registers. Qiskit loads no `output`, so that is left out where possible."""
        outputs = {register for register, _ in self.plan.outputs}
        is_plain = not outputs or all(r.is_bit or r in inputs for r in self.registers)
        lines = []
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
