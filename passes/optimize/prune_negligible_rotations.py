"""The pass `prune-negligible-rotations`."""

from dataclasses import dataclass

from xquake.algorithms.angles import Affine
from xquake.algorithms.gates.rotations import ROTATION_AXES
from xquake.algorithms.instruction import Instruction
from xquake.passes.optimize.base import GatePass, require_tolerance


@dataclass(frozen=True)
class PruneNegligibleRotations(GatePass):
    """Drop each `rx`, `ry`, `rz` and `r1` without controls whose angle is a tiny constant.

    This approximates: each gate that goes changes the program by at most its angle.

    ```mlir
    func.func @f(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.rx(0.0001) %q
      return %0 : !qtx.wire
    }
    // prune-negligible-rotations{threshold=0.001} gives:
    func.return %q
    ```
    """

    name = "prune-negligible-rotations"

    threshold: float = 1e-12
    """A rotation goes if the magnitude of its angle is below this. With 0, all stay."""

    def __post_init__(self) -> None:
        require_tolerance("threshold", self.threshold)

    @property
    def approximates(self) -> bool:
        return self.threshold > PruneNegligibleRotations.threshold

    def rewrite(self, gate: Instruction) -> list[Instruction] | None:
        if gate.name not in ROTATION_AXES or gate.controls:
            return None
        (angle,) = gate.angles
        return [] if not isinstance(angle, Affine) and abs(angle) < self.threshold else None
