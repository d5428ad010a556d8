"""The pass `write-after-write-elimination`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Block, Operation, SSAValue
from xdsl.traits import MemoryReadEffect

from xquake.analysis.addresses import accesses_through, base_and_offset
from xquake.analysis.branches import STRUCTURED
from xquake.dialects import cc
from xquake.ir import fast
from xquake.ir.effects import may_write_memory
from xquake.passes.base import FunctionPass

_Variables = dict[Operation, Operation]
"""The variable that a load or store accesses, if only loads and stores can reach that variable."""


@dataclass(frozen=True)
class WriteAfterWriteElimination(FunctionPass):
    """Remove each store that a later one in its block overwrites before anything may read it.

    ```mlir
    func.func @f(%x: i64, %y: i64, %address: !cc.ptr<i64>) {
      cc.store %x, %address : !cc.ptr<i64>
      cc.store %y, %address : !cc.ptr<i64>
      return
    }
    // write-after-write-elimination gives:
    func.func @f(%x: i64, %y: i64, %address: !cc.ptr<i64>) { cc.store %y, %address
    ```
    """

    name = "write-after-write-elimination"

    def run_on_function(self, function: FuncOp) -> None:
        ops = list(fast.walk(function))
        variables = _private_variables(ops)
        for block in {op.parent: None for op in ops if isinstance(op, cc.StoreOp)}:
            assert block is not None
            _remove_overwritten(block, variables)


def _private_variables(ops: list[Operation]) -> _Variables:
    # A closure or a foreign region may run during any call.
    deferred: set[Operation] = set()
    for op in ops[1:]:
        if op.regions and not isinstance(op, STRUCTURED) and op not in deferred:
            deferred.update(fast.walk(op))
    variables: _Variables = {}
    for op in ops:
        if isinstance(op, cc.AllocaOp):
            uses = accesses_through(op.result)
            users = [access.op for access in (*uses.loads, *uses.stores)]
            if not uses.escapes and not uses.readers and deferred.isdisjoint(users):
                variables |= dict.fromkeys(users, op)
    return variables


def _remove_overwritten(block: Block, variables: _Variables) -> None:
    # The stores that nothing has read yet, by variable. None stands for all other memory.
    unread: dict[Operation | None, dict[tuple[SSAValue, int, Attribute], Operation]] = {}
    for op in fast.ops_of(block):
        if isinstance(op, cc.StoreOp):
            stores = unread.setdefault(variables.get(op), {})
            if (place := (*base_and_offset(op.address), op.value.type)) in stores:
                fast.remove(stores[place])
            stores[place] = op
        elif op.regions or isinstance(op, cc.UnwindOp):
            unread.clear()
        elif may_write_memory(type(op)) or op.has_trait(MemoryReadEffect):
            unread.pop(variables.get(op), None)
