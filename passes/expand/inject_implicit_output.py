"""The pass `inject-implicit-output`."""

from dataclasses import dataclass

from xdsl.dialects.builtin import UnitAttr
from xdsl.dialects.func import FuncOp, ReturnOp

from xquake.analysis.allocations import initialized
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import ENTRY_POINT
from xquake.ir import fast
from xquake.ir.dominance import walk_dominator_tree
from xquake.passes.base import FunctionPass


@dataclass(frozen=True)
class InjectImplicitOutput(FunctionPass):
    """Before an entry point returns, log the qubits that it allocates outside any region, in order.

    The logs mark those qubits as observed, so `dqe` keeps them. They add nothing to the output. As
    in CUDA-Q, the pass skips a kernel that already logs or releases outside any region.

    ```mlir
    func.func @f() attributes {"cudaq-entrypoint"} {
      %q = quake.alloca !quake.veq<2>
      return
    }
    // inject-implicit-output gives:
    quake.log_output %q : (!quake.veq<2>) -> () {compilerGenerated}
    ```
    """

    name = "inject-implicit-output"

    def run_on_function(self, function: FuncOp) -> None:
        ops = (op for block in function.body.blocks for op in fast.ops_of(block))
        if ENTRY_POINT not in function.attributes or any(
            isinstance(op, quake.LogOutputOp | quake.DeallocOp) for op in ops
        ):
            return
        # The allocations that dominate the block at hand, and how many lie above each depth.
        allocations: list[quake.AllocaOp] = []
        counts = [0]
        for block, depth in walk_dominator_tree(function.body):
            del allocations[counts[depth] :], counts[depth + 1 :]
            allocations += [op for op in fast.ops_of(block) if isinstance(op, quake.AllocaOp)]
            counts.append(len(allocations))
            if isinstance(end := block.last_op, ReturnOp | cc.ReturnOp):
                for allocation in allocations:
                    log = quake.LogOutputOp([initialized(allocation.result)])
                    log.compiler_generated = UnitAttr()
                    Builder(block, allocation.location, end).insert(log)
