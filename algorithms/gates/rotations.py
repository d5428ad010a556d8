"""The one-qubit gates that equal a rotation about X, Y or Z, up to a global phase."""

from math import pi

from xquake.algorithms.angles import Angle
from xquake.algorithms.instruction import Instruction

ROTATION_AXES = {"rx": "X", "ry": "Y", "rz": "Z", "r1": "Z"}
FIXED_ROTATIONS = {
    "t": ("Z", 1), "s": ("Z", 2), "z": ("Z", 4), "sdg": ("Z", -2), "tdg": ("Z", -1),
    "sx": ("X", 2), "x": ("X", 4), "sxdg": ("X", -2), "y": ("Y", 4),
}  # fmt: skip
"""Each of these gates gives the -1 eigenspace of a Pauli a phase, in multiples of π/4."""
FIXED_NAMES = {(axis, eighths % 8): name for name, (axis, eighths) in FIXED_ROTATIONS.items()}
POWERS_OF_T = ((), ("t",), ("s",), ("s", "t"), ("z",), ("z", "t"), ("sdg",), ("tdg",))
"""The gates that make r1(kπ/4), for each k."""


def as_rotation(gate: Instruction) -> tuple[str, Angle, Angle] | None:
    """Return P, θ and φ such that the gate, without its controls, is exp(iφ)·exp(-iθP/2)."""
    if fixed := FIXED_ROTATIONS.get(gate.name):
        return fixed[0], fixed[1] * pi / 4, fixed[1] * pi / 8
    if axis := ROTATION_AXES.get(gate.name):
        return axis, gate.angles[0], gate.angles[0] / 2 if gate.name == "r1" else 0.0
    return None
