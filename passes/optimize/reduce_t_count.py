"""The pass `reduce-t-count`."""

from dataclasses import dataclass

from xquake.algorithms.optimization.optimizer import Effort
from xquake.passes.optimize.optimize_circuits import SearchPass


@dataclass(frozen=True)
class ReduceTCount(SearchPass):
    """Search for the fewest T gates in a Clifford+T `basis`, however many CX gates that takes.

    No optimisation level runs this pass. `steps` is as in `optimize-circuits`.

    ```mlir
    func.func @f(%a: !qtx.wire, %b: !qtx.wire) -> (!qtx.wire, !qtx.wire) {
      %0 = qtx.t %a
      %1, %2 = qtx.x [%0] %b
      %3 = qtx.t %1
      return %3, %2 : !qtx.wire, !qtx.wire
    }
    // reduce-t-count{basis=cx,h,s,t} gives:
    %0 = qtx.s %a
    %1, %2 = qtx.x [%0] %b
    ```
    """

    name = "reduce-t-count"

    def effort(self) -> Effort:
        return Effort.FEWEST_T
