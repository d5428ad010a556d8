"""The pass `resynthesize-blocks`."""

from dataclasses import dataclass

from xquake.algorithms.cancellation import with_one_phase
from xquake.algorithms.optimization.optimizer import open_basis
from xquake.algorithms.synthesis.basis import Basis
from xquake.algorithms.synthesis.blocks import fuse_one_qubit_runs, resynthesize_pairs
from xquake.algorithms.synthesis.decomposition import coupled_pairs
from xquake.passes.optimize.base import Circuit, RunPass


@dataclass(frozen=True)
class ResynthesizeBlocks(RunPass):
    """Replace each run of gates on one or two qubits with the best circuit for its matrix.

    A block on two qubits needs at most three entangling gates.

    ```mlir
    func.func @f(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.h %q
      %1 = qtx.x %0
      %2 = qtx.h %1
      return %2 : !qtx.wire
    }
    // resynthesize-blocks{basis=cx,h,x,z,rz} gives:
    %0 = qtx.z %q
    ```
    """

    name = "resynthesize-blocks"

    def rewrite(self, circuit: Circuit, basis: Basis | None, keep_phase: bool) -> Circuit:
        basis = basis or open_basis(circuit)
        pairs = coupled_pairs(circuit) if self.coupled else None
        circuit = resynthesize_pairs(circuit, basis, keep_phase, pairs)
        return with_one_phase(fuse_one_qubit_runs(circuit, basis, keep_phase), keep_phase)
