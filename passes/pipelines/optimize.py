"""The pipeline `optimize`, which holds the passes of each level of optimisation."""

from collections.abc import Iterator
from dataclasses import dataclass

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.algorithms.synthesis.basis import basis_of
from xquake.passes.base import Pipeline
from xquake.passes.optimize.cancel_gates import CancelGates
from xquake.passes.optimize.decompose import Decompose


@dataclass(frozen=True)
class Optimize(Pipeline):
    """Optimise each function at a level, and bring it into a basis. `xquake-opt -O2` runs this.

    Only an entry point that nothing calls may lose its global phase. Elsewhere a `phase` without
    controls may appear, whatever the basis.

    ```mlir
    func.func @f(%a: !qtx.wire, %b: !qtx.wire) -> (!qtx.wire, !qtx.wire) {
      %0 = qtx.t %a
      %1, %2 = qtx.x [%0] %b
      %3 = qtx.t<adj> %1
      return %3, %2 : !qtx.wire, !qtx.wire
    }
    // optimize{level=2} gives:
    ... = qtx.x [%a] %b
    ```
    """

    name = "optimize"

    level: int = 1
    """How hard to optimise, from 0 to 3."""
    basis: tuple[str, ...] | None = None
    """The gates that may stay, which must be universal. Without it, any gate may."""
    keep_phase: bool = False
    """Whether an entry point keeps its global phase too."""
    coupled: bool = False
    """Whether two-qubit gates stay on the ordered pairs of qubits that have one already."""

    def __post_init__(self) -> None:
        if self.level not in range(4):
            raise ValueError(f"the level is 0, 1, 2 or 3, not {self.level}")

    def passes(self, module: ModuleOp) -> Iterator[ModulePass]:
        names = () if self.basis is None else tuple(sorted(basis_of(self.basis).names))
        options = names, self.keep_phase, self.coupled
        if self.level >= 1:
            yield CancelGates(*options)
        if names:
            yield Decompose(*options, tidy=self.level >= 1)
        if self.level >= 2:
            from xquake.passes.optimize.merge_rotations import MergeRotations
            from xquake.passes.optimize.optimize_circuits import OptimizeCircuits

            yield MergeRotations(*options)
            yield OptimizeCircuits(*options)
            if self.level >= 3:
                yield OptimizeCircuits(*options, thorough=True)
