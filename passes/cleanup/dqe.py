"""The pass `dqe`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp

from xquake.analysis.aliases import VIEW_OPS
from xquake.analysis.allocations import (
    ALLOCATIONS,
    quantum_operands,
    released_whole,
    viewed_by,
    views_of,
)
from xquake.analysis.call_graph import reachable, search
from xquake.analysis.measuring import measuring_functions, reference_graph
from xquake.dialects import qtx
from xquake.dialects.kernels import entry_points, functions
from xquake.dialects.platform import PLATFORM
from xquake.ir import fast
from xquake.passes.base import Pass

_NO_OPTIMIZATION = "quake.noOptimization"


@dataclass(frozen=True)
class Dqe(Pass):
    """Remove dead qubits: each allocation, wire or cable that nothing uses but its release.

    A register goes only as a whole, so run `factor-quantum-alloc` first to remove a part of one.
    A static kernel is numbered again without gaps. Idle qubits stay in three cases:

    - An entry point that measures nothing stands for its unitary, so it and its callees keep them.
    - The qubits of a mapped kernel are those of the device.
    - The function or the module has the attribute `quake.noOptimization`.

    ```mlir
    func.func @f(%q: !quake.ref) {
      %idle = quake.alloca !quake.ref
      quake.h %q : (!quake.ref) -> ()
      quake.dealloc %idle : !quake.ref
      return
    }
    // dqe gives:
    func.func @f(%q: !quake.ref) {
      quake.h %q : (!quake.ref) -> ()
      func.return
    ```
    """

    name = "dqe"
    changes_idle_qubits = True

    def run(self, context: Context, module: ModuleOp) -> None:
        if _NO_OPTIMIZATION in module.attributes:
            return
        unitary = {f.sym_name.data for f in entry_points(module)} - measuring_functions(module)
        kept = reachable(unitary, reference_graph(module)) if unitary else {}
        for function in functions(module):
            is_marked = PLATFORM in function.attributes or _NO_OPTIMIZATION in function.attributes
            if not is_marked and function.sym_name.data not in kept:
                _remove_dead_qubits(function)


def _remove_dead_qubits(function: FuncOp) -> None:
    ops = [*fast.walk(function)]
    users = (op for op in ops if not isinstance(op, VIEW_OPS) and not released_whole(op))
    live = set(search((value for op in users for value in quantum_operands(op)), viewed_by))
    dead = {op for op in ops if isinstance(op, ALLOCATIONS) and op.results[0] not in live}
    if not dead:
        return
    releases = [op for op in ops if released_whole(op) in dead]
    for op in (*releases, *views_of(op.results[0] for op in dead), *dead):
        fast.remove(op)
    remaining = (op for op in ops if isinstance(op, qtx.AllocOp) and op not in dead)
    numbered = {op: op.qubit.value.data for op in remaining if op.qubit is not None}
    ranks = {number: rank for rank, number in enumerate(sorted(set(numbered.values())))}
    for op, number in numbered.items():
        op.properties = op.properties | {"qubit": fast.i64_attribute(ranks[number])}
