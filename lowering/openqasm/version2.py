"""Write OpenQASM 2, whose only classical code compares a whole register with a constant.

A statement inside branches is written once for each value of a register that passes them all.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Affine
from xquake.algorithms.instruction import BARRIER, MEASURE, Instruction
from xquake.analysis.circuits.program import Branch, Loop
from xquake.analysis.circuits.truth_tables import MOST_BITS
from xquake.ir.locations import resolve
from xquake.lowering.openqasm.flow import known
from xquake.lowering.openqasm.gates import GateWriter
from xquake.lowering.openqasm.guards import ALWAYS, MOST_OPEN_BITS, Copies, Guard
from xquake.lowering.openqasm.registers import Placement, Register, Variable
from xquake.lowering.openqasm.spelling import Names, spell_integer
from xquake.lowering.openqasm.storage import Plan
from xquake.lowering.openqasm.writer import Site, Writer
from xquake.support.diagnostics import CompileError, warn
from xquake.support.limits import exceeded, limits

_TOO_WIDE = f"test this condition: nested branches may test at most {MOST_BITS} measured bits"


class _Guarded(NamedTuple):
    """A statement whose text has to wait until it is known which bits need a copy."""

    step: Instruction
    guard: Guard
    placement: Placement | None
    """Where the bits of the guard are, if it needs no copies."""


class Version2Writer(Writer[str | _Guarded]):
    def __init__(
        self,
        plan: Plan,
        overwritten: dict[SSAValue, list[SSAValue]] | None,
        qubits: Sequence[str],
        names: Names,
    ) -> None:
        """With `overwritten` of `TruthTables`, bits are copied where a test needs that."""
        super().__init__(plan, names)
        self.gates = GateWriter(2, qubits)
        self._qubits = qubits
        self._copies = None if overwritten is None else Copies(self.flow, overwritten)
        self._refusal: CompileError | None = None
        """The first thing that could not be said. It may only be due to a conflict."""
        self._guard: Guard | Branch = ALWAYS
        """What the open branches test, or else the one that cannot be tested."""
        self._stale: list[SSAValue] = []
        """The tested bits that the then region of an open else region may have overwritten."""
        self._beyond_output: tuple[Instruction, Register] | None = None

    def _refuse(self, site: Site, what: str) -> None:
        hint = "write OpenQASM 3 instead, with --to openqasm3"
        error = CompileError(f"OpenQASM 2 cannot {what}", resolve(site.location), hint)
        self._refusal = self._refusal or error

    def instruction(self, step: Instruction) -> None:
        guard = ALWAYS if step.name == BARRIER else self._guard
        if step.angles and Affine in map(type, step.angles):
            self._refuse(step.origin, "write an angle that is known only at run time")
        elif isinstance(guard, Branch):
            self._refuse(guard.origin, _TOO_WIDE)
        elif guard is ALWAYS and step.name != MEASURE:
            self.lines += self.gates.statements(step, str)
        elif guard.table:
            self.lines.append(_Guarded(step, guard, self._place(guard, step)))
        if step.name == MEASURE:
            self.measure(step)

    def _place(self, guard: Guard, step: Instruction) -> Placement | None:
        """Find the register that has the bits of `guard`, or else ask for copies of them."""
        if not (bits := guard.bits):
            return None
        copies = self._copies if self._copies and self._copies.can_copy(bits) else None
        is_held = not copies or all(b in self.flow.uses and self.contents.is_valid(b) for b in bits)
        found = self.register_of(bits, MOST_OPEN_BITS) if is_held else None
        if found and not any(bit in self._stale for bit in bits):
            return found
        if copies:
            copies.request(bits)
        else:
            self._refuse(step.origin, "test these bits together: they are not in one register")
        return None

    def branch(self, branch: Branch) -> None:
        outer, outer_stale = self._guard, self._stale
        changes: list[dict[Variable, Hashable]] = []
        for region, wanted in zip(branch.bodies, (True, False)):
            own, mark = Guard.of(branch, wanted, self.flow), self.contents.mark()
            if isinstance(outer, Guard):
                self._guard = branch if own is None else outer.both(own)
            if changes and own:
                # Each statement of the else region tests anew, after the then region may have run.
                stale = [bit for bit in own.bits if self.plan.variable(bit) in changes[0]]
                self._stale = outer_stale + stale
            lines = self.write_region(branch, region)
            self.lines += lines
            changes.append(self.contents.rewind(mark))
        self._guard, self._stale = outer, outer_stale
        self.contents.merge(*changes)
        self.join(branch)

    def loop(self, loop: Loop) -> None:
        self._refuse(loop.origin, "write a loop that depends on a measurement")
        raise self._refusal or AssertionError

    def assign(self, variable: Variable, source: SSAValue, site: Site) -> None:
        if source not in self.flow.inlined:
            self.contents.read(source)
        what = "set a bit other than by one measurement"
        self._refuse(site, what if variable.register.is_bit else "hold a value that is not a bit")

    def compute(self, op: Operation, variable: Variable) -> None:
        self._refuse(op, f"compute with outcomes, except to branch on at most {MOST_BITS} bits")

    def effect(self, op: Operation) -> None:
        if op.name != "cf.assert" or not known(op.operands[0]):
            self._refuse(op, "check a condition at run time")

    # The text

    def text(self) -> list[str]:
        """Give the statements, or raise the error for the first that cannot be written."""
        if self._refusal:
            raise self._refusal
        if self._copies:
            self._copies.lay_out()
        lines: list[str] = []
        room = limits().gates
        for line in self.lines:
            if isinstance(line, str):
                lines.append(line)
                continue
            tests, statements = self._tests(line), self._statements(line.step)
            if (room := room - len(tests) * len(statements)) < 0:
                subject = "written once for each value that it tests, this branch"
                raise exceeded("gates", subject, resolve(line.step.origin.location))
            lines += [test + statement for statement in statements for test in tests]
        return lines

    def _tests(self, line: _Guarded) -> list[str]:
        """Prefixes, of which one holds exactly when all the branches around `line` are taken."""
        if not (bits := line.guard.bits):
            return [""]
        placement = line.placement or (self._copies and self._copies.placement(bits))
        assert placement
        name = self.name_of(placement.register)
        return [f"if ({name} == {spell_integer(n)}) " for n in line.guard.numbers(placement)]

    def _statements(self, step: Instruction) -> list[str]:
        """A measurement into a tested register may pass a second test, which only repeats it."""
        if step.name != MEASURE:
            return self.gates.statements(step, str)
        # The copies come first, since the measurement proper may overwrite a bit of its guard.
        variables = list(self._copies.of.get(step.payload, ())) if self._copies else []
        if step.payload in self.flow.uses or not variables:
            variables.append(self.plan.variable(step.payload))
        if not self._beyond_output and variables[0].register not in self.plan.output_registers:
            self._beyond_output = step, variables[0].register
        qubit = self._qubits[step.targets[0]]
        return [f"measure {qubit} -> {self.name_of(v.register)}[{v.index}];" for v in variables]

    def declarations(self) -> list[str]:
        """Declare every classical register that `text` has used."""
        if self._beyond_output:
            step, register = self._beyond_output
            reason = "OpenQASM 2 has no other place for this outcome"
            if self._copies and step.payload in self._copies.of and step.payload in self.flow.uses:
                reason = "OpenQASM 2 can test this outcome only if it is measured twice"
            message = f"{reason}, so the register '{self.name_of(register)}' follows the output"
            warn(message, resolve(step.origin.location))
        return [f"creg {name}[{register.size or 1}];" for register, name in self.registers.items()]
