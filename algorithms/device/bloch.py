"""Represent one-qubit gates as rotations of the Bloch sphere, which are unit quaternions.

The rotation (w, x, y, z) is the gate w - i(xX + yY + zZ). Axes are numbered 0, 1, 2 for X, Y, Z.
"""

from cmath import exp, phase
from functools import lru_cache
from math import atan2, cos, hypot, sin

from xquake.algorithms.gates import matrix_of
from xquake.algorithms.instruction import Instruction

Quaternion = tuple[float, float, float, float]
Vector = tuple[float, float, float]

X, Y, Z = 0, 1, 2
UNIT_VECTORS: tuple[Vector, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
NORTH = UNIT_VECTORS[Z]
IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)


@lru_cache(maxsize=4096)
def rotation_of(name: str, angles: tuple[float, ...]) -> tuple[Quaternion, float]:
    """Split a one-qubit gate of the table into a rotation and a global phase."""
    (a, b), (c, d) = matrix_of(Instruction(name, (0,), (), angles))
    angle = phase(a * d - b * c) / 2
    a, c = a * exp(-1j * angle), c * exp(-1j * angle)
    return (a.real, -c.imag, c.real, -a.imag), angle


def about(axis: int, angle: float) -> Quaternion:
    x, y, z = UNIT_VECTORS[axis]
    s = sin(angle / 2)
    return cos(angle / 2), s * x, s * y, s * z


def then(first: Quaternion, second: Quaternion) -> Quaternion:
    a, b, c, d = second
    w, x, y, z = first
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


def undo(rotation: Quaternion) -> Quaternion:
    w, x, y, z = rotation
    return w, -x, -y, -z


def image(rotation: Quaternion, vector: Vector) -> Vector:
    _, x, y, z = then(then(undo(rotation), (0.0, *vector)), rotation)
    return x, y, z


def azimuth(vector: Vector, axis: int) -> float:
    """Return the angle of a vector about an axis. A rotation about that axis adds to it."""
    return atan2(vector[(axis + 2) % 3], vector[(axis + 1) % 3])


def euler_angles(rotation: Quaternion, outer: int, inner: int) -> tuple[float, float, float]:
    """Factor a rotation into angles about `outer`, `inner` and `outer`, in order of time."""
    handedness = 1 if (inner - outer) % 3 == 1 else -1
    w, along, across = rotation[0], rotation[1 + outer], rotation[1 + inner]
    third = handedness * rotation[4 - outer - inner]
    total, difference = atan2(along, w), atan2(third, across)
    return total - difference, 2 * atan2(hypot(across, third), hypot(w, along)), total + difference
