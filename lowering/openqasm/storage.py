"""Assign each classical value to a variable, much as a register allocator does.

The plan is optimistic. A bit of the output is measured straight into its place, an outcome goes
where the source put it, and the values that a branch or loop joins share one variable, so that
most programs need no assignment at all. `Contents` follows what each variable holds while the text
is written. A value that turns out to be overwritten too early gets a variable of its own, and the
text is written again.
"""

import re
from collections.abc import Hashable, Iterable, Sequence

from xdsl.dialects.builtin import i1
from xdsl.ir import SSAValue

from xquake.lowering.openqasm.flow import Flow, known
from xquake.lowering.openqasm.registers import Register, Variable, source_name

_LABEL = re.compile(r"(\w+)(?:\[([0-9]{1,6})\])?")
_ZERO = ("constant", 0)


class Plan:
    def __init__(self, flow: Flow, outputs: Sequence[tuple[Register, list[SSAValue]]]) -> None:
        self.flow, self.outputs = flow, outputs
        self.output_registers = {register for register, _ in outputs}
        self.inputs: dict[SSAValue, Register] = {}
        self.alone: set[SSAValue] = set()
        """The values that share no variable."""
        self.in_output: dict[SSAValue, Variable] = {}
        for register, values in reversed(outputs):
            self.in_output.update(reversed(list(zip(values, register.variables))))
        self._parents: dict[SSAValue, SSAValue] = {}
        for joined, sources in flow.sources.items():
            for source in sources if joined in flow.uses else ():
                if source not in flow.inlined:
                    self._parents[self._web(source)] = self._web(joined)
        self._shared = self._variables_of_measurements()
        self._shared.update({self._web(value): place for value, place in self.in_output.items()})
        self._own: dict[SSAValue, Variable] = {}

    def _web(self, value: SSAValue) -> SSAValue:
        """The representative of the values that are joined to `value`."""
        parents = self._parents
        while (parent := parents.get(value, value)) is not value:
            parents[value] = grandparent = parents.get(parent, parent)
            value = grandparent
        return value

    def _variables_of_measurements(self) -> dict[SSAValue, Variable]:
        labels = {}
        for bit, measurement in self.flow.measurements.items():
            if bit not in self.in_output:
                found = _LABEL.fullmatch(source_name(measurement.origin) or "")
                labels[bit] = (found[1], found[2] and int(found[2]) + 1) if found else ("", 0)
        registers = {r.wanted: r for r, _ in self.outputs if r.is_bit}
        # In order of size, so that a register for other outcomes is made just large enough.
        for name, size in sorted(labels.values(), key=lambda label: -(label[1] or 0)):
            if name and name not in registers:
                registers[name] = Register(name, i1, size or None, is_bit=True)
        variables = {}
        for bit, (name, size) in labels.items():
            register = registers.get(name)
            if register is None or (size or 1) > len(register.variables):
                register, size = Register("m", i1, None, is_bit=True), 1
            variables[self._web(bit)] = register.variables[(size or 1) - 1]
        return variables

    def fix(self, value: SSAValue, register: Register) -> None:
        """Keep a parameter of the kernel in `register`."""
        self.alone.add(value)
        self.inputs[value], self._own[value] = register, register.variables[0]

    def variable(self, value: SSAValue) -> Variable:
        table, key = self._own, value
        if value not in self.alone:
            if value in self.in_output:
                return self.in_output[value]
            table, key = self._shared, self._web(value)
        if key not in table:
            is_bit = value in self.flow.measurements
            table[key] = Register("m" if is_bit else "v", value.type, None, is_bit).variables[0]
        return table[key]


class _Write:
    """Stands for whatever one statement left in a variable."""

    __slots__ = ("value",)

    def __init__(self, value: SSAValue | None = None) -> None:
        self.value = value


class Contents:
    """Tracks what each variable holds at the point that the text has reached."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._held: dict[Variable, Hashable] = {}
        self._writes: dict[SSAValue, Hashable] = {}
        self._journal: list[tuple[Variable, Hashable]] = []
        self.conflicts: set[SSAValue] = set()

    def _of(self, variable: Variable) -> Hashable:
        return self._held.get(variable, _ZERO if variable.register.is_bit else None)

    def _set(self, variable: Variable, content: Hashable) -> None:
        self._journal.append((variable, self._of(variable)))
        self._held[variable] = content

    def constant_in(self, variable: Variable) -> int | None:
        content = self._of(variable)
        return content[1] if isinstance(content, tuple) else None

    def holds(self, variable: Variable, value: SSAValue) -> bool:
        if value in self._plan.flow.inlined:
            return self._of(variable) == ("constant", known(value)) and value.type == i1
        return self._plan.variable(value) is variable and self.is_valid(value)

    def is_valid(self, value: SSAValue) -> bool:
        return self._of(self._plan.variable(value)) == self._writes.get(value, ())

    def write(self, variable: Variable, source: SSAValue) -> None:
        number = known(source) if source.type == i1 else None
        self._set(variable, _Write(source) if number is None else ("constant", number))

    def define(self, value: SSAValue) -> None:
        """Record that the variable of `value` now holds it."""
        self._writes[value] = self._of(self._plan.variable(value))

    def read(self, value: SSAValue) -> Variable:
        variable, plan = self._plan.variable(value), self._plan
        if not self.is_valid(value):
            # An outcome that nothing outputs gives way to one that is output.
            other = getattr(self._of(variable), "value", None)
            is_scratch = other in plan.flow.measurements and other not in plan.in_output
            self.conflicts.add(other if other and is_scratch and value in plan.in_output else value)
        return variable

    def forget(self, variables: Iterable[Variable]) -> None:
        for variable in variables:
            self._set(variable, _Write())

    def mark(self) -> int:
        return len(self._journal)

    def rewind(self, mark: int) -> dict[Variable, Hashable]:
        """Undo what followed `mark`, and give what it had left in the variables that it changed."""
        changed = {variable: self._held[variable] for variable, _ in self._journal[mark:]}
        self._held.update(reversed(self._journal[mark:]))
        del self._journal[mark:]
        return changed

    def merge(self, first: dict[Variable, Hashable], second: dict[Variable, Hashable]) -> None:
        """Go on after a branch. `first` and `second` are what `rewind` gave for its regions."""
        for variable in first | second:
            a, b = (region.get(variable, self._of(variable)) for region in (first, second))
            # A truth table may read a bit of one region later, but only if that region has run.
            only = b if variable not in first else a if variable not in second else None
            self._set(variable, a if a == b else only if isinstance(only, _Write) else _Write())
