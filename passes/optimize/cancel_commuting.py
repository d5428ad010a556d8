"""The pass `cancel-commuting`."""

from dataclasses import dataclass

from xquake.algorithms.cancellation import cancel_commuting
from xquake.algorithms.synthesis.basis import Basis
from xquake.passes.optimize.base import Circuit, RunPass


@dataclass(frozen=True)
class CancelCommuting(RunPass):
    """Cancel and merge gates across the gates that they commute with.

    ```mlir
    func.func @f(%a: !qtx.wire, %b: !qtx.wire) -> (!qtx.wire, !qtx.wire) {
      %0, %1 = qtx.x [%a] %b
      %2 = qtx.t %0
      %3, %4 = qtx.x [%2] %1
      return %3, %4 : !qtx.wire, !qtx.wire
    }
    // cancel-commuting gives:
    %0 = qtx.t %a
    func.return %0, %b
    ```
    """

    name = "cancel-commuting"

    def rewrite(self, circuit: Circuit, basis: Basis | None, keep_phase: bool) -> Circuit:
        return cancel_commuting(circuit, basis.names if basis else None, keep_phase)
