"""Insert any gate of the gate table as Quake ops. The readers of circuits share this."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from xdsl.ir import SSAValue

from xquake.algorithms.angles import Angle, symbol
from xquake.algorithms.gates import GATES, expand, inverse
from xquake.algorithms.instruction import Instruction
from xquake.dialects import quake
from xquake.dialects.builder import Builder, constant_of
from xquake.ir import fast

_layout = cache(quake.gate_layout)


class Functors(NamedTuple):
    """The controls that a gate is under, and whether it is inverted."""

    controls: tuple[SSAValue, ...] = ()
    negated: tuple[bool, ...] = ()
    """For each control, whether it fires on |0>."""
    adjoint: bool = False

    def controlled(self, qubits: Sequence[SSAValue], state: int = -1) -> "Functors":
        """Add controls. Bit k of `state` is the value on which `qubits[k]` fires."""
        negated = tuple(not state >> place & 1 for place in range(len(qubits)))
        return Functors((*self.controls, *qubits), self.negated + negated, self.adjoint)


PLAIN = Functors()


def as_angle(number: float | SSAValue) -> Angle:
    """Return a number as it is, and a value of the IR as the symbol of an angle."""
    return symbol(number) if isinstance(number, SSAValue) else number


def folded_angle(value: float | SSAValue) -> Angle:
    """As `as_angle`, but a value that a constant defines becomes its number."""
    number = constant_of(value) if isinstance(value, SSAValue) else None
    return as_angle(value) if number is None else number


def insert_gate(
    builder: Builder,
    step: Instruction,
    qubits: Sequence[SSAValue],
    under: Functors,
    operand_of: Callable[[Angle], SSAValue],
) -> int:
    """Insert `step`, whose qubit k is `qubits[k]`, and give the number of gates that it took.

    A gate that Quake lacks is expanded, with its exact global phase. A phase needs no qubit if it
    is controlled, and is left out if it has neither. `operand_of` makes the f64 for an angle.
    """
    if under.adjoint:
        step, under = inverse(step), under._replace(adjoint=False)
    if not quake.has_gate(name := step.name):
        parts = expand(step, GATES[name].rules[0])
        return sum(insert_gate(builder, part, qubits, under, operand_of) for part in parts)
    if step.controls:
        under = under.controlled([qubits[number] for number in step.controls])
    (controls, negated, _), total = under, 1
    if name == "phase" and (step.angles == (0,) or not (controls or qubits)):
        return 0
    if name == "phase" and controls and not isinstance(controls[-1].type, quake.VeqType):
        # A controlled phase is an r1 on its last control.
        targets, outer = [controls[-1]], Functors(controls[:-1], negated[:-1])
        if negated[-1]:
            phase = Instruction(name, (0,), (), step.angles)
            total += insert_gate(builder, phase, targets, outer, operand_of)
            step = inverse(phase)
        name, (controls, negated, _) = "r1", outer
    else:
        targets = [qubits[number] for number in step.targets]
    cls, properties = _layout(name, len(controls), None, negated if any(negated) else ())
    operands = [*map(operand_of, step.angles), *controls, *targets]
    builder.insert(fast.create(cls, operands, (), properties.copy(), builder.location))
    return total
