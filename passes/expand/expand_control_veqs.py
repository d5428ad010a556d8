"""The pass `expand-control-veqs`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp

from xquake.analysis.aliases import Aliases, size_of
from xquake.analysis.circuits.gate_rewriter import AnyGate, GateRewriter, gates_in
from xquake.dialects import quake
from xquake.ir.locations import location_of
from xquake.passes.base import FunctionPass
from xquake.support.limits import exceeded, limits


@dataclass(frozen=True)
class ExpandControlVeqs(FunctionPass):
    """Write each control register of known size as its single qubits.

    The size may come from the type, or from the ops that made the register. A negated register
    gives negated qubits. A register of unknown size stays.

    ```mlir
    func.func @f(%c: !quake.veq<2>, %t: !quake.ref) {
      quake.x [%c] %t : (!quake.veq<2>, !quake.ref) -> ()
      return
    }
    // expand-control-veqs gives:
    %0 = quake.extract_ref %c[0] ...
    %1 = quake.extract_ref %c[1] ...
    quake.x [%0, %1] %t
    ```
    """

    name = "expand-control-veqs"

    def run_on_function(self, function: FuncOp) -> None:
        aliases, total = Aliases(), 0
        found = [(op, control_register_sizes(op, aliases)) for op in gates_in(function)]
        for op, sizes in found:
            total += sum(filter(None, sizes))
            if total > limits().gates:
                raise exceeded("gates", "the expansion of the control registers", location_of(op))
        for op, sizes in found:
            if any(size is not None for size in sizes):
                gate = GateRewriter(op)
                gate.split_control_registers(sizes)
                gate.copy(gate.targets, gate.controls, gate.negated)
                gate.finish()


def control_register_sizes(op: AnyGate, aliases: Aliases) -> list[int | None]:
    """For each control of a gate, its size if it is a register and that is known, or else None."""
    return [
        size_of(aliases.spans(control))
        if isinstance(control.type, quake.VeqType | quake.StruqType)
        else None
        for control in op.controls
    ]
