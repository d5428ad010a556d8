"""Cancel and merge gates, also across the gates that they commute with."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from math import pi

from xquake.algorithms.angles import Angle, is_moderate, is_multiple, multiple_of, wrapped
from xquake.algorithms.gates import GATES, axes_of, entry_of, inverse
from xquake.algorithms.gates.rotations import FIXED_NAMES, FIXED_ROTATIONS, as_rotation
from xquake.algorithms.instruction import NON_GATES, Instruction

_SYMMETRIC_TARGETS = frozenset({"swap", "rxx", "ryy", "rzz"})
_LIKE_A_CONTROL = frozenset({"z", "s", "sdg", "t", "tdg", "r1"})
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


def is_identity(gate: Instruction, keep_phase: bool = True) -> bool:
    """Tell whether the gate's angle makes it do nothing."""
    period = gate.angles and GATES[gate.name].period
    if not period:
        if gate.name == "u3" and not is_multiple(gate.angles[1] + gate.angles[2], 2 * pi):
            return False
        return gate.name in ("u3", "phased_rx") and is_multiple(gate.angles[0], 4 * pi)
    if keep_phase or gate.controls:
        return is_multiple(gate.angles[0], period)
    return gate.name == "phase" or is_multiple(gate.angles[0], period / (1 + (gate.name != "r1")))


def as_paulis(gate: Instruction) -> list[Instruction] | None:
    """Return one-qubit gates for a two-qubit rotation whose angle entangles nothing, or None."""
    multiple = multiple_of(gate.angles[0], pi) if gate.angles and len(gate.qubits) == 2 else None
    if multiple is None:
        return None
    if gate.name in ("rxx", "ryy", "rzz") and multiple % 2:
        letter, phase = gate.name[1], -multiple * pi / 2
    elif gate.name in ("rx", "ry", "rz") and multiple % 4 == 2:
        letter, phase = "z", pi if gate.negated else 0.0
    else:
        return None
    qubits = gate.controls or gate.targets
    steps = [Instruction(letter, (qubit,), origin=gate.origin) for qubit in qubits]
    return [*steps, Instruction("phase", qubits[:1], (), (phase,), origin=gate.origin)]


def combine(
    first: Instruction, second: Instruction, names: Container[str] | None, keep_phase: bool
) -> list[Instruction] | None:
    """Merge two gates in a row into a list of no gate or one gate, or else return None.

    A gate that is neither of the two kinds is made only if its entry is among `names`.
    """
    if first.name not in GATES or second.name not in GATES or not _line_up(first, second):
        return None
    if not first.angles and not second.angles:
        return _combine_fixed(first, second, names)
    if first.name == second.name:
        undone = inverse(first).angles
        if undone == second.angles and all(map(is_moderate, undone)):
            return []
        adds_up = first.name == "phased_rx" and first.angles[1] == second.angles[1]
        if not (adds_up or GATES[first.name].period):
            return None
        return _with_angle_added(second, first.angles[0], keep_phase)
    a, b = as_rotation(first), as_rotation(second)
    if a is None or b is None or a[0] != b[0]:
        return None
    kept, angle, other = (second, a[1], first) if second.angles else (first, b[1], second)
    is_exact = kept.name == "r1" and not other.angles
    if is_exact or not (keep_phase or kept.controls):
        return _with_angle_added(kept, angle, keep_phase)
    return None


def _line_up(first: Instruction, second: Instruction) -> bool:
    """Whether the gates have the same controls and targets, as far as their symmetry tells."""
    if first.payload != second.payload:
        return False
    if first.negated or second.negated:
        same = set(zip(first.controls, first.negated)) == set(zip(second.controls, second.negated))
        return same and first.targets == second.targets
    if first.targets == second.targets:
        return first.controls == second.controls or set(first.controls) == set(second.controls)
    if first.name in _LIKE_A_CONTROL and second.name in _LIKE_A_CONTROL:
        return set(first.qubits) == set(second.qubits)
    return (
        first.name in _SYMMETRIC_TARGETS
        and first.targets == second.targets[::-1]
        and set(first.controls) == set(second.controls)
    )


def _combine_fixed(
    first: Instruction, second: Instruction, names: Container[str] | None
) -> list[Instruction] | None:
    if (GATES[first.name].adjoint or first.name) == second.name:
        return []
    a, b = FIXED_ROTATIONS.get(first.name), FIXED_ROTATIONS.get(second.name)
    if a is None or b is None or a[0] != b[0]:
        return None
    if (name := FIXED_NAMES.get((a[0], (a[1] + b[1]) % 8))) is None:
        return None
    merged = second._replace(name=name)
    if names is None:
        return [merged]
    entry = entry_of(merged)
    return [merged] if entry and entry.name in names else None


def _with_angle_added(
    gate: Instruction, angle: Angle, keep_phase: bool
) -> list[Instruction] | None:
    if not (is_moderate(angle) and is_moderate(gate.angles[0])):
        return None
    merged = gate._replace(angles=(angle + gate.angles[0], *gate.angles[1:]))
    return [] if is_identity(merged, keep_phase) else [merged]
