"""The pass `round-rotations`."""

from dataclasses import dataclass
from math import isfinite, pi, remainder, sin

from xquake.algorithms.angles import TOLERANCE, Affine
from xquake.algorithms.gates import GATES
from xquake.algorithms.gates.rotations import ROTATION_AXES
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.basis import CLIFFORD_T, basis_of
from xquake.algorithms.synthesis.decomposition import decompose_gate
from xquake.passes.optimize.base import GatePass, require_tolerance


@dataclass(frozen=True)
class RoundRotations(GatePass):
    """Drop rotations that are close to the identity, and write those close to kπ/4 as Clifford+T.

    The pass keeps the global phase. Each gate that it rounds changes the program by at most
    `threshold` or `epsilon`.

    ```mlir
    func.func @f(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.r1(0.785) %q
      return %0 : !qtx.wire
    }
    // round-rotations{clifford-t epsilon=0.001} gives:
    %0 = qtx.t %q
    ```
    """

    name = "round-rotations"

    threshold: float = TOLERANCE
    """A rotation goes, with any controls, if its angle is this close to a whole period."""
    clifford_t: bool = False
    """Whether an `rx`, `ry`, `rz` or `r1` by a multiple of π/4, without controls, is rewritten."""
    epsilon: float = 0.0
    """How far in operator norm such a rotation may lie from that multiple, beyond 1e-12."""

    def __post_init__(self) -> None:
        require_tolerance("threshold", self.threshold)
        require_tolerance("epsilon", self.epsilon)

    @property
    def approximates(self) -> bool:
        return max(self.threshold, self.epsilon) > TOLERANCE

    def rewrite(self, gate: Instruction) -> list[Instruction] | None:
        if gate.name not in ROTATION_AXES and gate.name != "phased_rx":
            return None
        angle = gate.parameters[0]
        if isinstance(angle, Affine) or not isfinite(angle):
            return None
        angle = remainder(angle, GATES[gate.name].period or 4 * pi)
        if abs(angle) <= self.threshold:
            return []
        if not self.clifford_t or gate.controls or gate.name == "phased_rx":
            return None
        nearest = round(angle / (pi / 4)) * pi / 4
        error = abs(angle - nearest)
        # The eigenvalues of r1 move by the whole angle, and those of the others by half of it.
        distance = 2 * sin(error / (2 if gate.name == "r1" else 4))
        if error > TOLERANCE and distance > self.epsilon:
            return None
        return decompose_gate(gate._replace(angles=(nearest,)), basis_of(CLIFFORD_T))
