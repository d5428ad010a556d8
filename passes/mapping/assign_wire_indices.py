"""The pass `assign-wire-indices`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import IntegerAttr, ModuleOp, SymbolRefAttr, i32, i64
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.analysis.call_graph import ALL_CALLS, callee_of
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import functions, symbol_name
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.passes.base import Pass
from xquake.passes.mapping.add_wireset import WIRE_SET, wire_set_of
from xquake.passes.optimize.base import outermost_kernels
from xquake.support.diagnostics import count

_UNNUMBERED = (quake.AllocaOp, quake.NullCableOp, quake.ComputeActionOp)


@dataclass(frozen=True)
class AssignWireIndices(Pass):
    """Number the fresh wires of each entry point, in the order of their allocation.

    A `quake.null_wire` becomes a `quake.borrow_wire` from `@wires`, and a `qtx.alloc` gets its
    number in place. A number names one qubit for the whole run. So the pass leaves a kernel that
    something refers to, that calls another, that allocates a register, or that allocates in a
    loop (or, in `qtx`, in any region). `qubit-mapping` numbers those itself.

    ```mlir
    func.func @f() attributes {"cudaq-entrypoint"} {
      %0 = quake.null_wire
      quake.sink %0 : !quake.wire
      return
    }
    // assign-wire-indices gives:
    %0 = quake.borrow_wire @wires[0] : !quake.wire
    quake.return_wire %0 : !quake.wire
    ```
    """

    name = "assign-wire-indices"

    def run(self, context: Context, module: ModuleOp) -> None:
        defined = {symbol_name(function) for function in functions(module)}
        outermost, wire_set = outermost_kernels(module), None
        for function in (function for function in functions(module) if function in outermost):
            ops = [*fast.walk(function)]
            if any(_hides_qubits(op, defined) for op in ops):
                continue
            allocations = [op for op in ops if isinstance(op, qtx.AllocOp)]
            fresh = [op for op in ops if isinstance(op, quake.NullWireOp)]
            if not fresh:
                _number(allocations, function)
            elif not allocations and all(_runs_at_most_once(op, function) for op in fresh):
                wire_set = wire_set or wire_set_of(module)
                _borrow(ops, wire_set)


def _hides_qubits(op: Operation, defined: set[str]) -> bool:
    """Whether `op` may allocate qubits that cannot get a number."""
    is_call = type(op) in ALL_CALLS and (callee_of(op) is None or callee_of(op) in defined)
    return is_call or isinstance(op, (*_UNNUMBERED, quake.ApplyOp, quake.CallByRefOp))


def _runs_at_most_once(op: Operation, function: FuncOp) -> bool:
    while op.parent is not None and op.parent.prev_block is None:
        parent = op.parent_op()
        if not isinstance(parent, cc.IfOp | cc.ScopeOp):
            return parent is function
        op = parent
    return False


def _number(allocations: list[qtx.AllocOp], function: FuncOp) -> None:
    if all(op.qubit is None and op.parent is function.body.first_block for op in allocations):
        for number, op in enumerate(allocations):
            op.qubit = IntegerAttr(number, i64)


def _borrow(ops: list[Operation], wire_set: quake.WireSetOp) -> None:
    taken = (op.identity.value.data for op in ops if isinstance(op, quake.BorrowWireOp))
    number, size = max(taken, default=-1) + 1, wire_set.cardinality.value.data
    for op in ops:
        if isinstance(op, quake.NullWireOp):
            if number >= size:
                raise error_at(op, f"the wire set @{WIRE_SET} has only {count(size, 'wire')}")
            properties = {"set_name": SymbolRefAttr(WIRE_SET), "identity": IntegerAttr(number, i32)}
            borrow = quake.BorrowWireOp.create(result_types=[quake.wire], properties=properties)
            Builder.before(op).replace(op, borrow)
            number += 1
        elif isinstance(op, quake.SinkOp) and op.target.type == quake.wire:
            Builder.before(op).replace(op, quake.ReturnWireOp.create(operands=[op.target]))
