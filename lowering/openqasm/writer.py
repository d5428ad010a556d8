"""Walk a kernel, and keep each value in its variable. The writer of each output extends this."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from xdsl.ir import Operation, SSAValue

from xquake.algorithms.instruction import Instruction
from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import Body, Branch, Item, Loop
from xquake.dialects import qtx
from xquake.lowering.openqasm.flow import defined_in
from xquake.lowering.openqasm.registers import Placement, Register, Variable
from xquake.lowering.openqasm.spelling import Names
from xquake.lowering.openqasm.storage import Contents, Plan

Site = Operation | Origin
"""What an error about a statement points to."""
Line = TypeVar("Line")
AnyWriter = TypeVar("AnyWriter", bound="Writer[Any]")

# After this many attempts, values stop sharing variables wholesale, and not one by one.
_MOST_TRIES = 6


def write_kernel(items: Sequence[Item], new_writer: Callable[[], AnyWriter]) -> AnyWriter:
    """Write `items` with one new writer after another, until no value is overwritten too early."""
    tries = 0
    while True:
        writer = new_writer()
        plan = writer.plan
        for value, register in plan.inputs.items():
            writer.name_of(register)
            writer.contents.write(register.variables[0], value)
            writer.contents.define(value)
        for register, _ in plan.outputs:
            writer.name_of(register)
        writer.write_items(items)
        if not (conflicts := writer.contents.conflicts):
            return writer
        assert not conflicts <= plan.alone, "a value in a variable of its own was overwritten"
        plan.alone |= conflicts
        if (tries := tries + 1) >= _MOST_TRIES:
            values = defined_in(items)
            plan.alone.update(v for v in values if tries > _MOST_TRIES or v not in plan.in_output)


class Writer(Generic[Line]):
    """Makes one attempt at the statements, which are right if `contents` ends without conflicts."""

    def __init__(self, plan: Plan, names: Names) -> None:
        self.plan, self.flow = plan, plan.flow
        self.contents = Contents(plan)
        self.lines: list[Line] = []
        self.registers: dict[Register, str] = {}
        """The name of each register that has been used, in that order."""
        self.names = names

    def name_of(self, register: Register) -> str:
        if register not in self.registers:
            self.registers[register] = self.names.claim(register.wanted)
        return self.registers[register]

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

    def measure(self, step: Instruction) -> Variable:
        """Record that a measurement writes its variable, and give that."""
        variable = self.plan.variable(step.payload)
        self.contents.write(variable, step.payload)
        self.contents.define(step.payload)
        return variable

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

    def write_region(self, branch: Branch, region: Body) -> list[Line]:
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

    def register_of(self, bits: Sequence[SSAValue], most_open: int = 0) -> Placement | None:
        """Find the register that has each of `bits`, and at most `most_open` unknown others."""
        variables = [self.contents.read(bit) for bit in bits]
        register, tested = variables[0].register, set(variables)
        is_one = all(variable.register is register for variable in variables)
        if not (register.is_bit and is_one) or len(tested) < len(bits):
            return None
        constant = 0
        open_places: list[int] = []
        for other in (variable for variable in register.variables if variable not in tested):
            if (number := self.contents.constant_in(other)) is not None:
                constant += number << other.index
            elif len(open_places) == most_open:
                return None
            else:
                open_places.append(other.index)
        places = {bit: variable.index for bit, variable in zip(bits, variables)}
        return Placement(register, places, constant, open_places)

    # What each output does in its own way

    def instruction(self, step: Instruction) -> None:
        raise NotImplementedError

    def branch(self, branch: Branch) -> None:
        raise NotImplementedError

    def loop(self, loop: Loop) -> None:
        raise NotImplementedError

    def assign(self, variable: Variable, source: SSAValue, site: Site) -> None:
        raise NotImplementedError

    def compute(self, op: Operation, variable: Variable) -> None:
        raise NotImplementedError

    def effect(self, op: Operation) -> None:
        """Write a classical op that does not have exactly one result."""
        raise NotImplementedError
