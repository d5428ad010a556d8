"""Cancel and merge gates, also across the gates that they commute with."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from math import pi

from xquake.algorithms.angles import Angle, is_moderate, is_multiple, wrapped
from xquake.algorithms.gates import axes_of
from xquake.algorithms.instruction import NON_GATES, Instruction
from xquake.algorithms.optimization.pairs import combine, is_identity

_LOOK_BACK = 32
"""How many gates on one qubit a gate may pass, which keeps the time linear."""


def cancel_commuting(
    circuit: Iterable[Instruction], names: Container[str] | None, keep_phase: bool
) -> list[Instruction]:
    """Combine each gate with an earlier one, making only gates of its own kind or among `names`.

    Two instructions commute if, on each qubit that they share, they commute with the same Pauli.
    """
    result: dict[int, Instruction] = {}
    wires: defaultdict[int, list[tuple[int, str]]] = defaultdict(list)

    def absorb(gate: Instruction, qubits: tuple[int, ...], axes: str) -> bool:
        for position, axis in wires[qubits[0]][: -_LOOK_BACK - 1 : -1]:
            earlier = result[position]
            if len(earlier.controls) + len(earlier.targets) == len(qubits):
                merged = combine(earlier, gate, names, keep_phase)
                if merged is not None and all(reaches(*on, position) for on in zip(qubits, axes)):
                    replace(position, merged)
                    return True
            if axis != axes[0] or axis == "?":
                break
        return False

    def replace(position: int, merged: list[Instruction]) -> None:
        if merged:
            result[position] = merged[0]
            return
        for qubit in result.pop(position).qubits:
            wire = wires[qubit]
            wire[-_LOOK_BACK:] = [stop for stop in wire[-_LOOK_BACK:] if stop[0] != position]

    def reaches(qubit: int, own: str, goal: int) -> bool:
        for position, axis in wires[qubit][: -_LOOK_BACK - 1 : -1]:
            if position == goal or axis != own or axis == "?":
                return position == goal
        return False

    for position, gate in enumerate(circuit):
        qubits, axes = gate.qubits, axes_of(gate)
        if gate.name in NON_GATES or not (
            is_identity(gate, keep_phase) or absorb(gate, qubits, axes)
        ):
            result[position] = gate
            for qubit, axis in zip(qubits, axes):
                wires[qubit].append((position, axis))
    return list(result.values())


def with_one_phase(circuit: Sequence[Instruction], keep_phase: bool) -> list[Instruction]:
    """Add up the circuit's global phases in the first of them, or else drop them all."""
    result: list[Instruction] = []
    first: tuple[int, Instruction] | None = None
    total: Angle = 0.0
    for gate in circuit:
        if gate.name != "phase" or gate.controls or not is_moderate(gate.angles[0]):
            result.append(gate)
        else:
            first = first or (len(result), gate)
            total = wrapped(total + gate.angles[0])
    if first and keep_phase and not is_multiple(total, 2 * pi):
        result.insert(first[0], first[1]._replace(angles=(total,)))
    return result
