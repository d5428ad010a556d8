"""The pass `reduce-t-count`."""

from dataclasses import dataclass

from xquake.algorithms.optimization.optimizer import Effort
from xquake.passes.optimize.optimize_circuits import SearchPass


@dataclass(frozen=True)
class ReduceTCount(SearchPass):
    """Search for the fewest T gates in a Clifford+T `basis`, however many CX gates that takes.

    No level runs this pass. `steps` is as in `optimize-circuits`.
    """

    name = "reduce-t-count"

    def effort(self) -> Effort:
        return Effort.FEWEST_T
