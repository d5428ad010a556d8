"""The pass `verify-no-phase`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.analysis.circuits.gate_rewriter import PHASE_OPS
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.passes.base import Pass
from xquake.support.diagnostics import raise_all


@dataclass(frozen=True)
class VerifyNoPhase(Pass):
    """Refuse a module that still has a `phase` gate, in either dialect.

    ```mlir
    func.func @f(%angle: f64, %q: !quake.ref) {
      quake.phase (%angle) %q : (f64, !quake.ref) -> ()
      return
    }
    // verify-no-phase gives:
    error: this 'quake.phase' has not been lowered
    ```
    """

    name = "verify-no-phase"

    def run(self, context: Context, module: ModuleOp) -> None:
        hint = "run lower-phase after the last decomposition"
        phases = (op for op in fast.walk(module) if isinstance(op, PHASE_OPS))
        raise_all([error_at(op, f"this '{op.name}' has not been lowered", hint) for op in phases])
