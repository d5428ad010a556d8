"""The passes that rewrite each straight-line run of gates as a whole."""

from abc import abstractmethod
from dataclasses import dataclass, replace

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp

from xquake.algorithms.instruction import Instruction
from xquake.algorithms.optimization.blocks import fuse_one_qubit_runs, resynthesize_pairs
from xquake.algorithms.optimization.commutation import cancel_commuting, with_one_phase
from xquake.algorithms.optimization.optimizer import Effort, open_basis, optimize
from xquake.algorithms.synthesis.basis import Basis
from xquake.algorithms.synthesis.decomposition import coupled_pairs
from xquake.dialects import fast
from xquake.passes.optimize.base import CircuitPass
from xquake.passes.views.instructions import GATE_NAMES
from xquake.passes.views.runs import rewrite_runs

Circuit = list[Instruction]

_BUDGETS = {
    Effort.QUICK: (500_000, 170, 2_000),
    Effort.THOROUGH: (5_000_000, 600, 40_000),
    Effort.FEWEST_T: (20_000_000, 600, 100_000),
}
"""The steps for a module, and the least and most that this may come to for an entangling gate."""


@dataclass(frozen=True)
class _RunPass(CircuitPass):
    @abstractmethod
    def rewrite(self, circuit: Circuit, basis: Basis | None, keep_phase: bool) -> Circuit: ...

    def run_on_function(self, function: FuncOp, basis: Basis | None, keep_phase: bool) -> None:
        rewrite_runs(function, lambda run: self.rewrite(run.instructions, basis, keep_phase))


@dataclass(frozen=True)
class CancelCommuting(_RunPass):
    """Cancel and merge gates through those that they commute with."""

    name = "cancel-commuting"

    def rewrite(self, circuit: Circuit, basis: Basis | None, keep_phase: bool) -> Circuit:
        return cancel_commuting(circuit, basis.names if basis else None, keep_phase)


@dataclass(frozen=True)
class ResynthesizeBlocks(_RunPass):
    """Replace each run of gates on one or two qubits with the best circuit for its matrix.

    A block on two qubits needs at most three entangling gates.
    """

    name = "resynthesize-blocks"

    def rewrite(self, circuit: Circuit, basis: Basis | None, keep_phase: bool) -> Circuit:
        basis = basis or open_basis(circuit)
        pairs = coupled_pairs(circuit) if self.coupled else None
        circuit = resynthesize_pairs(circuit, basis, keep_phase, pairs)
        return with_one_phase(fuse_one_qubit_runs(circuit, basis, keep_phase), keep_phase)


@dataclass(frozen=True)
class _SearchPass(_RunPass):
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
class OptimizeCircuits(_SearchPass):
    """Search for a smaller circuit for each run of gates, and keep it only if it is cheaper.

    This joins `cancel-commuting`, `resynthesize-blocks` and a search over the entangling gates.
    With `thorough` it searches longer, and also looks for fewer T gates in a Clifford+T basis.
    `steps` is the budget for each entangling gate, at about a microsecond a step; by default it
    follows from the size of the module.
    """

    name = "optimize-circuits"
    thorough: bool = False

    def effort(self) -> Effort:
        return Effort.THOROUGH if self.thorough else Effort.QUICK


@dataclass(frozen=True)
class ReduceTCount(_SearchPass):
    """Search for the fewest T gates in a Clifford+T `basis`, however many CX gates that takes.

    No level runs this pass. `steps` is as in `optimize-circuits`.
    """

    name = "reduce-t-count"

    def effort(self) -> Effort:
        return Effort.FEWEST_T
