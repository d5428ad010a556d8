"""Write the statements of a kernel. The writers of both versions extend this one."""

from collections.abc import Sequence

from xdsl.ir import Operation, SSAValue

from xquake.algorithms.instruction import BARRIER, MEASURE, NON_GATES, Instruction
from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import Body, Branch, Item, Loop
from xquake.dialects import qtx
from xquake.lowering.openqasm.angles import AngleText
from xquake.lowering.openqasm.gates import GateWriter
from xquake.lowering.openqasm.registers import Register, Variable
from xquake.lowering.openqasm.spelling import Names
from xquake.lowering.openqasm.storage import Contents, Plan

Site = Operation | Origin
"""What an error about a statement points to."""


class Writer:
    """Makes one attempt at the text, which is right only if `contents` ends without conflicts."""

    def __init__(self, version: int, plan: Plan, qubits: Sequence[str], names: Names) -> None:
        self.version, self.plan, self.flow = version, plan, plan.flow
        self.contents = Contents(plan)
        self.gates = GateWriter(version)
        self.lines: list[str] = []
        self.registers: dict[Register, str] = {}
        """The name of each register that has been used, in that order."""
        self.parameters: list[str] = []
        """The names of the inputs."""
        self._qubits, self._names = qubits, names

    def name_of(self, register: Register) -> str:
        if register not in self.registers:
            self.registers[register] = self._names.claim(register.wanted)
        return self.registers[register]

    def spell(self, variable: Variable) -> str:
        name = self.name_of(variable.register)
        is_scalar = variable.register.size is None and self.version == 3
        return name if is_scalar else f"{name}[{variable.index}]"

    def write_items(self, items: Sequence[Item]) -> None:
        for item in items:
            if isinstance(item, Instruction):
                self.instruction(item)
            elif isinstance(item, Branch):
                self.branch(item)
            elif isinstance(item, Loop):
                self.loop(item)
            elif isinstance(item, qtx.OutputOp):
                self._output(item)
            elif len(item.results) != 1:
                self.effect(item)
            elif (value := item.results[0]) in self.flow.uses and value not in self.flow.inlined:
                self.compute(item, variable := self.plan.variable(value))
                self.contents.write(variable, value)
                self.contents.define(value)

    def statements(self, step: Instruction) -> list[str]:
        if step.name not in NON_GATES:
            return self.gates.statements(step, self._qubits, self.angle_term)
        qubits = ", ".join([self._qubits[number] for number in step.targets])
        if step.name != MEASURE:
            return [f"{step.name} {qubits};"] if qubits or step.name != BARRIER else []
        variable = self.plan.variable(step.payload)
        self.contents.write(variable, step.payload)
        self.contents.define(step.payload)
        bit = self.spell(variable)
        is_old = self.version == 2
        return [f"measure {qubits} -> {bit};" if is_old else f"{bit} = measure {qubits};"]

    def parallel_copy(
        self, targets: Sequence[SSAValue], sources: Sequence[SSAValue], site: Site
    ) -> None:
        """Assign each source to its target, as if all assignments happened at once."""
        pairs = [pair for pair in zip(targets, sources) if pair[0] in self.flow.uses]
        for target, source in pairs:
            self._copy(self.plan.variable(target), source, site)
            self.contents.define(target)
        for target, _ in pairs:
            self.contents.read(target)

    def _copy(self, variable: Variable, source: SSAValue, site: Site) -> None:
        if not self.contents.holds(variable, source):
            self.assign(variable, source, site)
            self.contents.write(variable, source)

    def _output(self, op: Operation) -> None:
        for register, values in self.plan.outputs:
            for variable, value in zip(register.variables, values):
                self._copy(variable, value, op)

    def write_region(self, branch: Branch, region: Body) -> list[str]:
        """Give the lines for a then or else region, without adding them to `lines`."""
        outer, self.lines = self.lines, []
        self.write_items(region.items)
        self.parallel_copy(branch.results, region.results, branch.origin)
        inner, self.lines = self.lines, outer
        return inner

    def join(self, branch: Branch) -> None:
        for result in branch.results:
            if result in self.flow.uses:
                self.contents.define(result)

    def register_test(
        self, literals: dict[SSAValue, bool]
    ) -> tuple[Register, int, list[int]] | None:
        """Find the register that has all of `literals`, the value tested, and the untested bits."""
        wanted = {self.contents.read(value): truth for value, truth in literals.items()}
        register = next(iter(wanted)).register
        if not register.is_bit or any(variable.register is not register for variable in wanted):
            return None
        bits = [wanted.get(bit, self.contents.constant_in(bit)) for bit in register.variables]
        number = int("".join("1" if bit else "0" for bit in reversed(bits)), 2)
        return register, number, [index for index, bit in enumerate(bits) if bit is None]

    # What each version does in its own way

    def instruction(self, step: Instruction) -> None:
        self.lines += self.statements(step)

    def branch(self, branch: Branch) -> None:
        raise NotImplementedError

    def loop(self, loop: Loop) -> None:
        raise NotImplementedError

    def angle_term(self, value: SSAValue | AngleText) -> str:
        """Write a symbol of an angle as an expression that needs no further parentheses."""
        raise NotImplementedError

    def assign(self, variable: Variable, source: SSAValue, site: Site) -> None:
        raise NotImplementedError

    def compute(self, op: Operation, variable: Variable) -> None:
        raise NotImplementedError

    def effect(self, op: Operation) -> None:
        """Write a classical op that does not have exactly one result."""
        raise NotImplementedError

    def declarations(self, inputs: set[Register]) -> list[str]:
        """Declare every classical register that has been used."""
        raise NotImplementedError
