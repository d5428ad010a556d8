"""The pass `basis-conversion`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, StringAttr

from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.gate_sets import gate_set
from xquake.analysis.circuits.instructions import error_in
from xquake.analysis.circuits.single_gates import rewrite_gates
from xquake.analysis.foreign_regions import require_gates_in_functions
from xquake.analysis.forms import MAX_REGISTER
from xquake.dialects import quake
from xquake.dialects.kernels import functions
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.passes.optimize.decomposition import Decomposition
from xquake.support.diagnostics import count

_CUSTOM_OPS = (quake.CustomUnitaryCallOp, quake.CustomUnitaryConstantOp)


@dataclass(frozen=True)
class BasisConversion(Decomposition):
    """Run `decomposition`, and refuse a gate that is still outside the basis.

    A `phase` may stay, for `lower-phase` to remove.

    ```mlir
    func.func @f(%q: !quake.ref) {
      quake.t %q : (!quake.ref) -> ()
      return
    }
    // basis-conversion{basis=h,s,x(1)} gives:
    error: the basis {h, s, x(1)} cannot give this t
    ```
    """

    name = "basis-conversion"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.basis:
            raise ValueError("it needs a basis, such as basis=h,rz,x(1)")

    def run(self, context: Context, module: ModuleOp) -> None:
        require_gates_in_functions(module)
        super().run(context, module)
        allowed = gate_set(self.basis)
        cannot = f"the basis {{{allowed}}} cannot give this"

        def check(gate: Instruction) -> None:
            if gate.name != "phase" and gate not in allowed:
                controls = f" with {count(len(gate.controls), 'control')}" * bool(gate.controls)
                raise error_in(gate, f"{cannot} {gate.name}{controls}")

        for op in fast.walk(module):
            if type(op) in _CUSTOM_OPS:
                raise error_at(op, f"{cannot} custom operation", "run unitary-synthesis first")
        for op in (op for function in functions(module) for op in rewrite_gates(function, check)):
            name = op.GATE.name
            if name != "phase" and not allowed.has(name, None if op.controls else 0):
                raise error_at(op, f"{cannot} {name}, {_obstacle(op)}")


def _obstacle(op: quake.GateOp) -> str:
    if isinstance(op, quake.ExpPauliOp) and op.literal is None:
        return "whose Pauli word or number of controls is known only at run time"
    if isinstance(op, quake.ExpPauliOp) and op.literal == StringAttr(""):
        return "which acts on no qubit"
    return f"whose controls are a register of unknown size, or of more than {MAX_REGISTER} qubits"
