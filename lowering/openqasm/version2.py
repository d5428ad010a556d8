"""Write OpenQASM 2, whose only classical code compares a whole register with a constant."""

from collections.abc import Sequence
from itertools import product

from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Affine
from xquake.algorithms.instruction import BARRIER, MEASURE, Instruction
from xquake.analysis.circuits.program import Branch, Loop, instructions_in
from xquake.ir.locations import resolve
from xquake.lowering.openqasm.flow import known
from xquake.lowering.openqasm.registers import Register, Variable
from xquake.lowering.openqasm.spelling import Names, spell_integer
from xquake.lowering.openqasm.storage import Plan
from xquake.lowering.openqasm.writer import Site, Writer
from xquake.support.diagnostics import CompileError, warn

# A condition that leaves this many bits of its register open is written once for each value.
_MOST_OPEN_BITS = 3
_ONLY_REGISTERS = "test this condition: it can only compare one whole register with a constant"


class Version2Writer(Writer):
    def __init__(self, plan: Plan, qubits: Sequence[str], names: Names) -> None:
        super().__init__(2, plan, qubits, names)
        self.refusal: CompileError | None = None
        """The first thing that could not be said. It may only be due to a conflict."""
        self._guards: list[tuple[dict[SSAValue, bool] | None, Branch]] = []

    def _refuse(self, site: Site, what: str) -> None:
        hint = "write OpenQASM 3 instead, with --to openqasm3"
        error = CompileError(f"OpenQASM 2 cannot {what}", resolve(site.location), hint)
        self.refusal = self.refusal or error

    def instruction(self, step: Instruction) -> None:
        if step.angles and Affine in map(type, step.angles):
            self._refuse(step.origin, "write an angle that is known only at run time")
        elif not self._guards or step.name == BARRIER:
            self.lines += self.statements(step)
        else:
            tests = self._tests(step)
            self.lines += [test + line for line in self.statements(step) for test in tests]

    def _tests(self, step: Instruction) -> list[str]:
        """Prefixes, of which one holds exactly when all the branches around `step` are taken."""
        literals: dict[SSAValue, bool] = {}
        for guard, branch in self._guards:
            if guard is None:
                self._refuse(branch.origin, _ONLY_REGISTERS)
                return []
            if any(literals.setdefault(bit, truth) != truth for bit, truth in guard.items()):
                return []
        if not literals:
            return [""]
        if found := self.register_test(literals):
            register, number, open_bits = found
            target = self.plan.variable(step.payload).register if step.name == MEASURE else None
            if len(open_bits) <= (0 if target is register else _MOST_OPEN_BITS):
                choices = product(*[(0, 1 << index) for index in reversed(open_bits)])
                numbers = [spell_integer(number + sum(choice)) for choice in choices]
                return [f"if ({self.name_of(register)} == {text}) " for text in numbers]
        self._refuse(self._guards[-1][1].origin, _ONLY_REGISTERS)
        return []

    def branch(self, branch: Branch) -> None:
        changes = []
        for region, wanted in zip(branch.bodies, (True, False)):
            guard, mark = self.flow.conjunction(branch.condition, wanted), self.contents.mark()
            self._guards.append((guard, branch))
            lines = self.write_region(branch, region)
            self.lines += lines
            self._guards.pop()
            changes.append(self.contents.rewind(mark))
        # Each statement of the else region tests anew, after the then region may have run.
        tested = [self.plan.variable(bit) for bit in guard or ()]
        if any(instructions_in(branch.otherwise.items)) and changes[0].keys() & tested:
            self._refuse(branch.origin, "write an 'else' after a measurement into the tested bit")
        self.contents.merge(*changes)
        self.join(branch)

    def loop(self, loop: Loop) -> None:
        self._refuse(loop.origin, "write a loop that depends on a measurement")
        raise self.refusal or AssertionError

    def assign(self, variable: Variable, source: SSAValue, site: Site) -> None:
        if source not in self.flow.inlined:
            self.contents.read(source)
        what = "set a bit other than by one measurement"
        self._refuse(site, what if variable.register.is_bit else "hold a value that is not a bit")

    def compute(self, op: Operation, variable: Variable) -> None:
        self._refuse(op, "compute with the outcomes of measurements")

    def effect(self, op: Operation) -> None:
        if op.name != "cf.assert" or not known(op.operands[0]):
            self._refuse(op, "check a condition at run time")

    def declarations(self, inputs: set[Register]) -> list[str]:
        outputs = {register for register, _ in self.plan.outputs}
        for bit, step in self.flow.measurements.items():
            if (register := self.plan.variable(bit).register) not in outputs:
                reason = "OpenQASM 2 has no other place for this outcome"
                message = f"{reason}, so the register '{self.name_of(register)}' follows the output"
                warn(message, resolve(step.origin.location))
                break
        return [f"creg {name}[{register.size or 1}];" for register, name in self.registers.items()]
