"""The pass `optimize-circuits`, and the search that `reduce-t-count` shares with it."""

from abc import abstractmethod
from dataclasses import dataclass, replace

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.algorithms.optimization.optimizer import Effort, optimize
from xquake.algorithms.synthesis.basis import Basis
from xquake.analysis.circuits.instructions import GATE_NAMES
from xquake.ir import fast
from xquake.passes.optimize.base import Circuit, RunPass

_BUDGETS = {
    Effort.QUICK: (500_000, 170, 2_000),
    Effort.THOROUGH: (5_000_000, 600, 40_000),
    Effort.FEWEST_T: (20_000_000, 600, 100_000),
}
"""The steps for a module, and the least and most that this may come to for an entangling gate."""


@dataclass(frozen=True)
class SearchPass(RunPass):
    steps: int = 0

    @abstractmethod
    def effort(self) -> Effort: ...

    def run(self, context: Context, module: ModuleOp) -> None:
        if self.steps > 0:
            return super().run(context, module)
        total, least, most = _BUDGETS[self.effort()]
        gates = sum(type(op) in GATE_NAMES and len(op.results) > 1 for op in fast.walk(module))
        replace(self, steps=min(max(total // (gates + 1), least), most)).run(context, module)

    def rewrite(self, circuit: Circuit, basis: Basis | None, keep_phase: bool) -> Circuit:
        effort, coupled = self.effort(), self.coupled
        return optimize(circuit, basis, effort, self.steps, keep_phase=keep_phase, coupled=coupled)


@dataclass(frozen=True)
class OptimizeCircuits(SearchPass):
    """Search for a smaller circuit for each run of gates, and keep it only if it is cheaper.

    The pass joins `cancel-commuting`, `resynthesize-blocks` and a search over the entangling gates.
    With `thorough` it searches longer, and also looks for fewer T gates in a Clifford+T basis.
    `steps` is the budget for each entangling gate, at about a microsecond a step. By default it
    follows from the size of the module.

    ```mlir
    func.func @f(%a: !qtx.wire, %b: !qtx.wire, %c: !qtx.wire) -> (!qtx.wire, !qtx.wire, !qtx.wire) {
      %0, %1 = qtx.x [%a] %b
      %2, %3 = qtx.x [%1] %c
      %4, %5 = qtx.x [%0] %2
      %6, %7 = qtx.x [%5] %3
      return %4, %6, %7 : !qtx.wire, !qtx.wire, !qtx.wire
    }
    // optimize-circuits gives:
    %0, %1 = qtx.x [%a] %c
    func.return %0, %b, %1
    ```
    """

    name = "optimize-circuits"
    thorough: bool = False

    def effort(self) -> Effort:
        return Effort.THOROUGH if self.thorough else Effort.QUICK
