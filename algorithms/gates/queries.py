"""Look up an instruction in the gate table: its entry, matrix, adjoint, axes and rules."""

from collections.abc import Sequence

from xquake.algorithms.gates.entry import Gate, Matrix, Rule
from xquake.algorithms.gates.table import GATES
from xquake.algorithms.instruction import MEASURE, Instruction

_BY_SHAPE = {(gate.base or gate.name, gate.num_controls): gate for gate in GATES.values()}


def entry_of(instruction: Instruction) -> Gate | None:
    """Return the entry for the gate with its controls, such as "cx", if the table has one."""
    if instruction.negated:
        return None
    return _BY_SHAPE.get((instruction.name, len(instruction.controls)))


def matrix_of(instruction: Instruction) -> Matrix:
    """Return the gate's matrix on its targets alone. The angles must be numbers."""
    matrix = GATES[instruction.name].matrix
    assert matrix is not None
    return matrix(*instruction.parameters)


def inverse(instruction: Instruction) -> Instruction:
    """Return the exact adjoint of a gate."""
    gate = GATES[instruction.name]
    if gate.adjoint:
        return instruction._replace(name=gate.adjoint)
    if gate.adjoint_angles:
        return instruction._replace(angles=gate.adjoint_angles(*instruction.parameters))
    return instruction._replace(angles=tuple(-angle for angle in instruction.angles))


def undo(circuit: Sequence[Instruction]) -> list[Instruction]:
    """Return the exact adjoint of a circuit of gates."""
    return [inverse(gate) for gate in reversed(circuit)]


def axes_of(instruction: Instruction) -> str:
    """Return, for each qubit, the Pauli that commutes with the instruction there, or "?"."""
    if instruction.name == MEASURE:
        return "Z"
    gate = GATES.get(instruction.name)
    axes = gate and (instruction.payload or gate.axes)
    return "Z" * len(instruction.controls) + (axes or "?" * len(instruction.targets))


def expand(instruction: Instruction, rule: Rule, num_controls: int = 0) -> list[Instruction]:
    """Apply the `rule` of an entry that has `num_controls` controls.

    The rule takes the last controls of the instruction, which must not be negated; the others go
    on every step. Each step inherits the instruction's origin.
    """
    split = len(instruction.controls) - num_controls
    outer, places = instruction.controls[:split], instruction.qubits[split:]
    flags = instruction.negated[:split] if any(instruction.negated[:split]) else ()
    return [
        Instruction(
            step.name,
            tuple([places[q] for q in step.targets]),
            outer + tuple([places[q] for q in step.controls]),
            step.angles,
            flags and flags + (False,) * len(step.controls),
            step.payload,
            instruction.origin,
        )
        for step in rule(*instruction.parameters)
    ]
