"""The pass `optimize-and-route`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp

from xquake.algorithms.instruction import BARRIER
from xquake.analysis.circuits.program import instructions_in
from xquake.analysis.circuits.program_reader import read_program
from xquake.passes.base import Pass
from xquake.passes.mapping.base import static_kernels, take_over
from xquake.passes.mapping.place_and_route import PlaceAndRoute
from xquake.passes.pipelines.optimize import Optimize


@dataclass(frozen=True)
class OptimizeAndRoute(Pass):
    """Optimise into `basis` at `level`, and then run `place-and-route` with the same options.

    Optimising can destroy a pattern that routes well, such as that of the Fourier transform. So the
    pass also routes the circuit of level 1, and keeps that if it has fewer two-qubit gates.

    ```mlir
    // With the input shown for place-and-route,
    // specialize,optimize-and-route{basis=cz,h,rz} gives:
    %1 = qtx.alloc[2]
    %2 = qtx.h %0
    %3, %4 = qtx.z [%1] %2
    ```
    """

    name = "optimize-and-route"
    basis: tuple[str, ...] = ("cx", "swap", "u3")
    level: int = 2
    timed: bool = False
    keep_swaps: bool = True
    keep_phase: bool = False

    def run(self, context: Context, module: ModuleOp) -> None:
        other = module.clone()
        self._optimize(context, module, self.level)
        unrouted = list(map(_cost, static_kernels(module)))
        PlaceAndRoute(self.level, self.timed, self.keep_swaps).run(context, module)
        costs = list(map(_cost, static_kernels(module)))
        if sum(costs) <= sum(unrouted):
            return
        self._optimize(context, other, 1)
        PlaceAndRoute(min(self.level, 2), self.timed, self.keep_swaps).run(context, other)
        for kernel, cost, copy in zip(static_kernels(module), costs, static_kernels(other)):
            if _cost(copy) < cost:
                take_over(kernel, copy)

    def _optimize(self, context: Context, module: ModuleOp, level: int) -> None:
        Optimize(level, self.basis, self.keep_phase).apply(context, module)


def _cost(kernel: FuncOp) -> int:
    steps = instructions_in(read_program(kernel).items)
    gates = (step for step in steps if len(step.qubits) == 2 and step.name != BARRIER)
    return sum(3 if gate.name == "swap" else 1 for gate in gates)
