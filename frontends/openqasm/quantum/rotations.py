"""Hold a one-qubit unitary as its eigenvalues and axis, so that `pow` can take any exponent.

It computes through the folding builder, so the angles and the exponent may be run-time values.
"""

from math import pi, tau
from typing import NamedTuple

from xquake.algorithms.angles import Affine
from xquake.algorithms.gates import GATES, step
from xquake.algorithms.instruction import Instruction
from xquake.dialects.builder.folding import Float, FoldingBuilder, Real
from xquake.dialects.builder.gates import as_angle

_AXES = {"rx": (pi / 2, 0.0), "ry": (pi / 2, pi / 2), "rz": (0.0, 0.0)}
# An eigenvalue of -1 has the argument +π, on whichever side rounding has left it.
_BRANCH_CUT = pi + 1e-11


class Rotation(NamedTuple):
    """A unitary whose eigenvalue is exp(i·up) along the axis, and exp(i·down) against it."""

    up: Real
    down: Real
    polar: Real
    azimuth: Real

    @classmethod
    def identity(cls, builder: FoldingBuilder) -> "Rotation":
        return cls(*[Real(builder, 0.0)] * 4)

    @classmethod
    def of(cls, builder: FoldingBuilder, steps: list[Instruction]) -> "Rotation":
        """Multiply one-qubit gates of the table, with their exact phase."""
        total = zero = cls.identity(builder)
        for gate in steps:
            if gate.name not in (*_AXES, "r1", "phase"):
                total = total.then(cls.of(builder, GATES[gate.name].rules[0](*gate.angles)))
                continue
            (angle,) = gate.angles
            theta = Real(builder, builder.angle(angle) if isinstance(angle, Affine) else angle)
            if gate.name in _AXES:
                axis = (Real(builder, part) for part in _AXES[gate.name])
                total = total.then(cls(theta / -2.0, theta / 2.0, *axis))
            else:
                up = theta if gate.name == "phase" else zero.up
                total = total.then(zero._replace(up=up, down=theta))
        return total

    @property
    def _axis(self) -> tuple[Float, Float]:
        return self.polar.data, self.azimuth.data

    def then(self, later: "Rotation") -> "Rotation":
        """Multiply two unitaries. `later` acts second."""
        for kept, other in ((later, self), (self, later)):
            if other.up.data == other.down.data or other._axis == kept._axis:
                if other.up.data == other.down.data == 0:
                    return kept
                return kept._replace(up=self.up + later.up, down=self.down + later.down)
        (w, x, y, z), (a, b, c, d) = later._quaternion(), self._quaternion()
        w, x, y, z = (
            w * a - x * b - y * c - z * d,
            w * b + x * a + y * d - z * c,
            w * c + y * a + z * b - x * d,
            w * d + z * a + x * c - y * b,
        )
        phase = (self.up + self.down + later.up + later.down) / 2.0
        across = x.hypot(y)
        half = across.hypot(z).apply("math.atan2", w)
        polar, azimuth = across.apply("math.atan2", z), y.apply("math.atan2", x)
        return Rotation(phase - half, phase + half, polar, azimuth)

    def _quaternion(self) -> tuple[Real, Real, Real, Real]:
        """(w, x, y, z), where w - i(xX + yY + zZ) is the unitary without its phase."""
        half = (self.down - self.up) / 2.0
        sine = half.sin()
        across = sine * self.polar.sin()
        x, y = across * self.azimuth.cos(), across * self.azimuth.sin()
        return half.cos(), x, y, sine * self.polar.cos()

    def power(self, exponent: Float) -> "Rotation":
        """Take the principal power: each eigenvalue's argument is taken in (-π, π]."""

        def raised(argument: Real) -> Real:
            periods = ((argument - _BRANCH_CUT) / tau).apply("math.ceil")
            return (argument - periods * tau) * exponent

        return self._replace(up=raised(self.up), down=raised(self.down))

    def steps(self) -> list[Instruction]:
        """Decompose into gates of the table on qubit 0, with the exact phase."""
        up, down, polar, azimuth = (as_angle(part.data) for part in self)
        for name in ("rx", "ry"):
            if self._axis == _AXES[name]:
                return [step(name, 0, down - up), step("phase", 0, (up + down) / 2)]
        about_z = [step("r1", 0, down - up), step("phase", 0, up)]
        if polar == 0:
            return about_z
        into, back = step("u3", 0, -polar, 0.0, -azimuth), step("u3", 0, polar, azimuth, 0.0)
        return [into, *about_z, back]
