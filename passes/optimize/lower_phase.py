"""The pass `lower-phase`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.analysis.aliases import Aliases
from xquake.analysis.circuits.gate_rewriter import PHASE_OPS, GateRewriter, gates_in
from xquake.analysis.foreign_regions import require_gates_in_functions
from xquake.dialects.kernels import functions
from xquake.passes.base import Pass
from xquake.passes.expand.expand_control_veqs import control_register_sizes
from xquake.passes.optimize.base import outermost_kernels


@dataclass(frozen=True)
class LowerPhase(Pass):
    """Replace every `phase` by `r1` and `x` gates, or drop it where nothing can observe it.

    A phase under controls becomes an `r1` on one of them. A phase without controls is dropped only
    in an entry point that nothing refers to. Any other function may yet be applied under a
    control, so there it becomes `r1`, `x`, `r1`, `x` on its target, which is exact. CUDA-Q drops
    it there too, and so depends on running the pass after all functors are applied.

    ```mlir
    func.func @f(%angle: f64, %c: !quake.ref, %t: !quake.ref) {
      quake.phase (%angle) [%c] %t : (f64, !quake.ref, !quake.ref) -> ()
      return
    }
    // lower-phase gives:
    quake.r1 (%angle) %c : (f64, !quake.ref) -> ()
    ```
    """

    name = "lower-phase"

    def run(self, context: Context, module: ModuleOp) -> None:
        require_gates_in_functions(module)
        outermost = outermost_kernels(module)
        for function in functions(module):
            aliases = Aliases()
            for op in gates_in(function):
                if isinstance(op, PHASE_OPS):
                    gate = GateRewriter(op)
                    _lower(gate, aliases, keep_phase=function not in outermost)
                    gate.finish()


def _lower(gate: GateRewriter, aliases: Aliases, keep_phase: bool) -> None:
    if all(map(gate.is_register, gate.controls)):
        # Only the qubits of a small register are worth naming, to spare three gates.
        sizes = control_register_sizes(gate.op, aliases)
        gate.split_control_registers([None if (size or 0) > 64 else size for size in sizes])
    negated = dict(zip(gate.controls, gate.negated))
    if singles := [qubit for qubit in reversed(negated) if not gate.is_register(qubit)]:
        target = min(singles, key=negated.__getitem__)
        if is_flipped := negated.pop(target):
            gate.x(target)
        gate.copy([target], [*negated], [*negated.values()], "r1")
        if is_flipped:
            gate.x(target)
    elif negated or keep_phase:
        # Each r1 gives the phase to one of the target's two basis states.
        for _ in range(2):
            gate.copy(gate.targets, gate.controls, gate.negated, "r1")
            gate.x(gate.targets[0])
