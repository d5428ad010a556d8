"""Represent a circuit of CX and one-qubit gates with its one-qubit Clifford gates left out.

Pulled back to the start of the circuit, the X, Y and Z of a qubit at some moment are three Pauli
operators: the qubit's plane. A one-qubit Clifford gate only renames them. So a circuit is a list of
links, which are CX gates up to such renaming, and of rotations, each about an operator that is in a
plane at that moment. Any list with the same planes at the end, and with the rotations that
anticommute in the same order, is the same circuit.
"""

from collections.abc import Sequence
from functools import cache
from math import pi
from typing import NamedTuple

from xquake.algorithms.angles import Angle, is_multiple, wrapped
from xquake.algorithms.gates import undo
from xquake.algorithms.gates.rotations import as_rotation
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.pauli import Frame, phase_of_identity, set_bits
from xquake.algorithms.synthesis.decomposition import Pairs

Node = tuple[int, int, int, int, object]
"""A link is (qubit, other qubit, mask, other mask, origin), where each mask is the operator of that
qubit that the link commutes with. A rotation is (qubit, -1, mask, its number, origin)."""

Plane = tuple[int, int]
"""Two of the three masks of a qubit. The third is their sum."""


class Rotation(NamedTuple):
    """The gate exp(-i·angle·P/2), where the Pauli operator P has `mask` and `power`."""

    mask: int
    power: int
    angle: Angle
    origin: object


class Network(NamedTuple):
    width: int
    nodes: list[Node]
    rotations: list[Rotation]
    """In an order in which they could run."""
    cliffords: list[Instruction]
    """What follows if all rotations run first."""
    phase: Angle

    @property
    def num_links(self) -> int:
        return len(self.nodes) - len(self.rotations)

    def first_planes(self) -> list[Plane]:
        return [(1 << qubit, 1 << qubit + self.width) for qubit in range(self.width)]

    def anticommuting(self) -> list[int]:
        """Return, for each rotation, a mask of those that it anticommutes with."""
        columns = [0] * (2 * self.width)
        supports = [list(set_bits(rotation.mask)) for rotation in self.rotations]
        for number, support in enumerate(supports):
            for bit in support:
                columns[bit - self.width] |= 1 << number
        masks = [0] * len(supports)
        for number, support in enumerate(supports):
            for bit in support:
                masks[number] ^= columns[bit]
        return masks


def linked(plane: Plane, own: int, other: int) -> Plane:
    """Return a qubit's plane after a link with the mask `own` there and `other` at the far end."""
    return own, (plane[1] if plane[0] == own else plane[0]) ^ other


def network_of(circuit: Sequence[Instruction], width: int) -> Network:
    """Convert a circuit of cx, h, phase and one-qubit rotations, named or not, to a network."""
    frame = Frame(width)
    nodes: list[Node] = []
    rotations: list[Rotation] = []
    cliffords = []
    phase: Angle = 0.0
    for gate in circuit:
        qubit = gate.targets[0]
        if gate.name == "phase":
            phase = wrapped(phase + gate.angles[0])
        elif frame.apply(gate):
            cliffords.append(gate)
            for control in gate.controls:
                masks = frame.rows[control + width], frame.rows[qubit]
                nodes.append((control, qubit, *masks, gate.origin))
        else:
            rotation = as_rotation(gate)
            assert rotation is not None and not gate.controls
            mask, power = frame.image(qubit, rotation[0])
            nodes.append((qubit, -1, mask, len(rotations), gate.origin))
            rotations.append(Rotation(mask, power, rotation[1], gate.origin))
            phase = wrapped(phase + rotation[2])
    return Network(width, nodes, rotations, cliffords, phase)


_TO_Z = {"Z": (), "X": ("h",), "Y": ("sdg", "h")}
_TO_X = {"X": (), "Z": ("h",), "Y": ("sdg",)}


def circuit_of(network: Network, keep_phase: bool, pairs: Pairs | None) -> list[Instruction]:
    """Convert a network to gates. If there are `pairs`, each CX is directed along one."""
    frame, goal = Frame(network.width), Frame(network.width, network.cliffords)
    circuit: list[Instruction] = []
    cliffords: list[Instruction] = []
    origins: list[object] = [None] * network.width
    for gate in network.cliffords:
        for qubit in gate.qubits:
            origins[qubit] = gate.origin

    def append(names: Sequence[str], qubit: int, origin: object, *controls: int) -> None:
        for name in names:
            frame.apply(gate := Instruction(name, (qubit,), controls, origin=origin))
            circuit.append(gate)
            cliffords.append(gate)
        origins[qubit] = origins[qubit] or origin

    for a, b, mask, other, origin in network.nodes:
        axis = frame.axis_of(a, mask)
        if b < 0:
            append(_TO_Z[axis], a, origin)
            _, power, angle, _ = network.rotations[other]
            angle = angle if frame.image(a, "Z")[1] == power else -angle
            circuit.append(Instruction("rz", (a,), (), (angle,), origin=origin))
            continue
        far = frame.axis_of(b, other)
        is_reversed = len(_TO_Z[axis] + _TO_X[far]) > len(_TO_X[axis] + _TO_Z[far])
        if pairs is not None and ((b, a) if is_reversed else (a, b)) not in pairs:
            is_reversed = not is_reversed
        if is_reversed:
            a, b, axis, far = b, a, far, axis
        append(_TO_Z[axis], a, origin)
        append(_TO_X[far], b, origin)
        append("x", b, origin, a)
    for qubit in range(network.width):
        append(_local_clifford(frame, goal, qubit), qubit, origins[qubit])
    if keep_phase:
        lost = phase_of_identity(network.cliffords + undo(cliffords), network.width)
        if not is_multiple(phase := network.phase + lost, 2 * pi):
            circuit.append(Instruction("phase", (0,), (), (phase,), origin=origins[0]))
    return circuit


def _local_clifford(frame: Frame, goal: Frame, qubit: int) -> tuple[str, ...]:
    """The gates on `qubit` that take one frame to the other, whose plane there is the same."""
    wanted = []
    for mask, power in (goal.image(qubit, "X"), goal.image(qubit, "Z")):
        axis = frame.axis_of(qubit, mask)
        assert frame.image(qubit, axis)[0] == mask
        wanted.append((axis, frame.image(qubit, axis)[1] == power))
    return _one_qubit_cliffords()[tuple(wanted)]


@cache
def _one_qubit_cliffords() -> dict[tuple[tuple[str, bool], ...], tuple[str, ...]]:
    """A shortest word for each, by the axes and signs to which it pulls X and Z back."""
    words: dict[tuple[tuple[str, bool], ...], tuple[str, ...]] = {}
    start = Frame(1)
    queue: list[tuple[str, ...]] = [()]
    for word in queue:
        frame = Frame(1, [Instruction(name, (0,)) for name in word])
        images = [frame.image(0, axis) for axis in "XZ"]
        axes = [start.axis_of(0, mask) for mask, _ in images]
        key = tuple((axis, start.image(0, axis) == image) for axis, image in zip(axes, images))
        if key not in words:
            words[key] = word
            queue += [(*word, name) for name in ("x", "z", "h", "s", "sdg")]
    return words
