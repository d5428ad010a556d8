"""Rewrite any gate into the gates of a basis."""

from collections.abc import Container, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from math import pi

from xquake.algorithms.angles import Affine, Angle, is_multiple, moderated, multiple_of, symbol
from xquake.algorithms.gates import GATES, entry_of, expand
from xquake.algorithms.gates.rotations import POWERS_OF_T
from xquake.algorithms.instruction import BARRIER, MEASURE, Instruction
from xquake.algorithms.synthesis.basis import Basis
from xquake.algorithms.synthesis.controls import reduce_controls

Pairs = Container[tuple[int, ...]]

_new_tuple = tuple.__new__


class InexactRotation(Exception):
    """A discrete basis cannot give `gate`, which needs a rotation by `angle`."""

    def __init__(self, gate: Instruction, angle: Angle) -> None:
        super().__init__(gate, angle)
        self.gate = gate
        self.angle = angle


def decompose_gate(
    gate: Instruction, basis: Basis, keep_phase: bool = True, idle: Sequence[int] = ()
) -> list[Instruction]:
    """Return gates of `basis` that equal `gate`. They may borrow the qubits `idle`.

    With `keep_phase`, a `phase` without controls may follow them, whatever the basis.
    """
    if gate.angles and (angles := moderated(gate.angles)) is not gate.angles:
        gate = gate._replace(angles=angles)
    plain, shift = _as_power_of_sx(gate) if "sx" in basis.names else (gate, 0.0)
    name, targets, controls, angles, negated, word, origin = _plainest(plain)
    places = (*controls, *targets, *idle)
    steps, phase = _template(basis, name, len(controls), len(targets), negated, word, len(idle))
    result: list[Instruction] = []
    for part in steps:
        fields = (
            part.name,
            tuple([places[q] for q in part.targets]),
            part.controls and tuple([places[q] for q in part.controls]),
            part.angles and tuple([_evaluate(angle, angles) for angle in part.angles]),
            *((), part.payload, origin),
        )
        result.append(_new_tuple(Instruction, fields))
    phase = _evaluate(phase, angles) + shift
    if basis.is_discrete and any(part.name == "rz" for part in steps):
        result, phase = _make_discrete(gate, result, phase, basis)
    if keep_phase and not is_multiple(phase, 2 * pi):
        result.append(Instruction("phase", gate.targets[:1], (), (phase,), origin=origin))
    return result


def decompose(
    circuit: Sequence[Instruction], basis: Basis, keep_phase: bool = True
) -> Iterator[Instruction]:
    """Rewrite a circuit into `basis`. A gate with many controls borrows its other qubits.

    A qubit is not borrowed after its measurement, which may have to be the last thing on it.
    """
    available: dict[int, None] | None = None
    measured: dict[int, None] = {}
    for gate in circuit:
        if gate.name == MEASURE:
            measured[gate.targets[0]] = None
            if available is not None:
                available.pop(gate.targets[0], None)
        if gate in basis:
            yield gate
        elif can_borrow(gate):
            if available is None:
                used = (q for other in circuit if other.name != BARRIER for q in other.qubits)
                available = dict.fromkeys(q for q in used if q not in measured)
            busy = set(gate.qubits)
            idle = islice((q for q in available if q not in busy), len(gate.controls))
            yield from decompose_gate(gate, basis, keep_phase, list(idle))
        else:
            yield from decompose_gate(gate, basis, keep_phase)


def can_be_opened(gate: Instruction, basis: Basis) -> bool:
    """Tell whether `basis` surely has the rotations into which one of its gates decomposes.

    Clifford+T with `crz` has that gate at any angle, but not the two `rz` of which it is made.
    """
    return not basis.is_discrete or all(is_multiple(angle, pi / 2) for angle in gate.angles)


def can_borrow(gate: Instruction) -> bool:
    """Tell whether idle qubits may make the gate cheaper."""
    return len(gate.controls) + (gate.name in ("swap", "ecr")) > 2


def coupled_pairs(circuit: Iterable[Instruction]) -> set[tuple[int, ...]]:
    """Collect the ordered pairs of qubits that a two-qubit gate acts on."""
    return {gate.qubits for gate in circuit if len(gate.qubits) == 2 and gate.name != BARRIER}


def orient(circuit: Sequence[Instruction], pairs: Pairs) -> Iterator[Instruction]:
    """Reverse each CX that runs against `pairs`, and expand each swap into CX gates."""
    for gate in circuit:
        if gate.name == "swap" and not gate.controls:
            yield from orient(expand(gate, GATES["swap"].rules[0]), pairs)
        elif gate.name == "x" and len(gate.controls) == 1 and gate.qubits not in pairs:
            both = [Instruction("h", (qubit,), origin=gate.origin) for qubit in gate.qubits]
            yield from (*both, gate._replace(controls=gate.targets, targets=gate.controls), *both)
        else:
            yield gate


def _as_power_of_sx(gate: Instruction) -> tuple[Instruction, float]:
    """Quake has no `sx`, so one arrives as an `rx`. Gives the gate, and the phase that it lacks."""
    is_rx = gate.name == "rx" and not gate.controls
    quarters = multiple_of(gate.angles[0], pi / 2) if is_rx else None
    if quarters is None or quarters % 4 == 0:
        return gate, 0.0
    return gate._replace(name=("sx", "x", "sxdg")[quarters % 4 - 1], angles=()), -quarters * pi / 4


def _plainest(gate: Instruction) -> Instruction:
    """The same gate under a name that decomposes better, if its angles give it one."""
    if not gate.angles:
        return gate
    name, theta = gate.name, gate.angles[0]
    if name == "r1" and gate.controls and is_multiple(theta - pi, 2 * pi):
        return gate._replace(name="z", angles=())
    if name == "u3" and is_multiple(theta, 4 * pi):
        return _plainest(gate._replace(name="r1", angles=(gate.angles[1] + gate.angles[2],)))
    if name == "u3" and is_multiple(theta - pi / 2, 4 * pi):
        return gate._replace(name="u2", angles=gate.angles[1:])
    return gate


@lru_cache(maxsize=4096)
def _template(
    basis: Basis,
    name: str,
    num_controls: int,
    num_targets: int,
    negated: tuple[bool, ...],
    word: str | None,
    num_idle: int,
) -> tuple[list[Instruction], Angle]:
    """The steps and global phase for a shape of gate. The symbol i stands for its angle i."""
    width = num_controls + num_targets
    angles = tuple(symbol(index) for index in range(GATES[name].num_angles))
    qubits = tuple(range(width))
    pending = [
        Instruction(name, qubits[num_controls:], qubits[:num_controls], angles, negated, word)
    ]
    steps: list[Instruction] = []
    phase: Angle = 0.0
    while pending:
        gate = pending.pop()
        entry = entry_of(gate)
        if entry is None:
            busy = set(gate.qubits)
            idle = tuple(q for q in reversed(range(width + num_idle)) if q not in busy)
            pending += reversed(reduce_controls(gate, idle, basis.is_discrete))
        elif entry.name == "phase":
            phase += gate.angles[0]
        elif entry.name in basis.names or (entry.name == "rz" and basis.is_discrete):
            steps.append(gate)
        else:
            pending += reversed(expand(gate, basis.rule_for(entry), entry.num_controls))
    return steps, phase


def _evaluate(angle: Angle, values: Sequence[Angle]) -> Angle:
    if not isinstance(angle, Affine):
        return angle
    total: Angle = angle.constant
    for index, weight in angle.terms.items():
        total += values[index] * weight  # type: ignore[call-overload]
    return total


def _make_discrete(
    gate: Instruction, steps: list[Instruction], phase: Angle, basis: Basis
) -> tuple[list[Instruction], Angle]:
    """Spell each `rz` as Clifford+T."""
    result = []
    for part in steps:
        if part.name != "rz" or part.controls:
            result.append(part)
            continue
        if (eighths := multiple_of(part.angles[0], pi / 4)) is None:
            raise InexactRotation(gate, part.angles[0])
        phase -= part.angles[0] / 2
        for name in POWERS_OF_T[eighths % 8]:
            for piece in decompose_gate(Instruction(name, part.targets, origin=gate.origin), basis):
                if piece.name == "phase":
                    phase += piece.angles[0]
                else:
                    result.append(piece)
    return result, phase
