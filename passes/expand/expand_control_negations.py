"""The pass `expand-control-negations`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp

from xquake.analysis.circuits.gate_rewriter import GateRewriter, gates_in, negations_of
from xquake.passes.base import FunctionPass


@dataclass(frozen=True)
class ExpandControlNegations(FunctionPass):
    """Write each negated control of a gate as a plain control between two X gates.

    ```mlir
    func.func @f(%c: !quake.ref, %t: !quake.ref) {
      quake.h [%c neg [true]] %t : (!quake.ref, !quake.ref) -> ()
      return
    }
    // expand-control-negations gives:
    quake.x %c ...
    quake.h [%c] %t ...
    quake.x %c
    ```
    """

    name = "expand-control-negations"

    def run_on_function(self, function: FuncOp) -> None:
        for op in gates_in(function):
            if any(negations_of(op)):
                gate = GateRewriter(op)
                flipped = [qubit for qubit, flag in zip(gate.controls, gate.negated) if flag]
                for qubit in flipped:
                    gate.x(qubit)
                gate.copy(gate.targets, gate.controls)
                for qubit in flipped:
                    gate.x(qubit)
                gate.finish()
