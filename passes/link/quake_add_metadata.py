"""The pass `quake-add-metadata`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import BoolAttr, ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.analysis.branches import enclosing
from xquake.analysis.call_graph import ALL_CALLS, callee_of, callers_in, reachable, search
from xquake.analysis.foreign_regions import require_gates_in_functions
from xquake.analysis.forms import MEASUREMENTS, holds_closure
from xquake.analysis.qubit_reuse import uses_measured_qubit
from xquake.analysis.symbols import names_in, referenced_names
from xquake.dialects import cc, quake
from xquake.dialects.kernels import functions
from xquake.ir import fast
from xquake.ir.foreign import foreign_ops, is_foreign_value, is_opaque
from xquake.ir.traits import is_quantum
from xquake.passes.base import Pass

FEEDBACK = "qubitMeasurementFeedback"
"""CUDA-Q's mark for a kernel whose shots cannot be sampled from one final state."""

_BRANCHES = ("cc.if", "cc.condition", "cf.cond_br", "cf.switch")
_RETURNS = ("func.return", "cc.return", "cc.unwind_return")


@dataclass(frozen=True)
class AddMetadata(Pass):
    """Mark each kernel that acts on a measurement's outcome, or that uses a measured qubit.

    A kernel acts on an outcome if that decides a branch, an angle or an index. A kernel inherits
    the mark of any function that it calls. Where the analysis cannot tell, it marks the kernel.

    ```mlir
    func.func @f(%q: !quake.ref) {
      %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
      quake.x %q : (!quake.ref) -> ()
      return
    }
    // quake-add-metadata gives:
    func.func @f(%q: !quake.ref) attributes {qubitMeasurementFeedback = true}
    ```
    """

    name = "quake-add-metadata"

    def run(self, context: Context, module: ModuleOp) -> None:
        require_gates_in_functions(module)
        defined = {function.sym_name.data: function for function in functions(module)}
        callers = callers_in({name: [*referenced_names(f)] for name, f in defined.items()})
        measurements = [op for op in fast.walk(module) if type(op) in MEASUREMENTS]
        measuring = set(reachable(map(_function_name, measurements), callers))
        marked = [_function_name(op) for op in _Outcomes(module, defined).steered(measurements)]
        marked += [name for name in measuring if uses_measured_qubit(defined[name], measuring)]
        marked += [
            name
            for name, function in defined.items()
            if any(_may_measure(op, measuring) for op in foreign_ops(function))
        ]
        for name in reachable(marked, callers):
            defined[name].attributes[FEEDBACK] = BoolAttr.from_bool(True)


def _may_measure(op: Operation, measuring: set[str]) -> bool:
    """Whether a foreign op may measure, and so may act on the outcome where no analysis sees it."""
    if any(map(holds_closure, op.operand_types)) and measuring:
        return True
    has_qubits = any(is_quantum(type) for type in (*op.operand_types, *op.result_types))
    return has_qubits or not measuring.isdisjoint(names_in(op))


def _function_name(op: Operation) -> str:
    function = enclosing(op, FuncOp)
    assert isinstance(function, FuncOp)
    return function.sym_name.data


class _Outcomes:
    """Follows outcomes through values, memory and calls."""

    def __init__(self, module: ModuleOp, defined: dict[str, FuncOp]) -> None:
        self._defined = defined
        self._calls: dict[str | None, list[Operation]] = defaultdict(list)
        """The calls of each function, and under None the calls through a value."""
        for op in fast.walk(module):
            if type(op) in ALL_CALLS:
                self._calls[callee_of(op)].append(op)

    def steered(self, measurements: Sequence[Operation]) -> Iterator[Operation]:
        """The ops whose behaviour an outcome of `measurements` may decide."""

        def flows(value: SSAValue) -> Iterator[SSAValue]:
            uses = (use for use in value.uses if not self._is_steered(use.operation, use.index))
            return (reached for use in uses for reached in self._flow(use.operation, use.index))

        outcomes: list[SSAValue] = [op.results[0] for op in measurements]
        uses = (use for value in search(outcomes, flows) for use in value.uses)
        return (use.operation for use in uses if self._is_steered(use.operation, use.index))

    def _is_steered(self, op: Operation, index: int) -> bool:
        if is_opaque(op):
            return True
        if isinstance(op, cc.StoreOp) and index == 0:
            # An address from a foreign op may be that of any variable.
            return any(map(is_foreign_value, self._memory(op.address)))
        if op.name in _BRANCHES:
            return index == 0
        if (callee := callee_of(op)) in self._defined:
            return False
        is_indirect = type(op) in ALL_CALLS and callee is None
        if is_indirect or isinstance(op, quake.ApplyOp | cc.InstantiateCallableOp):
            return True
        is_passive = isinstance(op, quake.LogOutputOp | cc.LoopOp) or not op.next_op
        return not is_passive and any(map(is_quantum, (*op.operand_types, *op.result_types)))

    def _flow(self, op: Operation, index: int) -> Sequence[SSAValue]:
        if isinstance(op, cc.StoreOp):
            return self._memory(op.address) if index == 0 else ()
        if type(op) in ALL_CALLS:
            callee = self._defined.get(callee_of(op) or "")
            if callee is not None:
                return [callee.args[index - len(op.operands)]]
            pointers = [value for value in op.operands if isinstance(value.type, cc.PointerType)]
            return [*op.results, *(view for value in pointers for view in self._memory(value))]
        if op.name in _RETURNS:
            calls = (*self._calls[_function_name(op)], *self._calls[None])
            return [result for call in calls for result in call.results[index : index + 1]]
        if op.successors:
            return [argument for block in op.successors for argument in block.args]
        if isinstance(op, cc.LoopOp | cc.ExitOp | cc.ConditionOp):
            index -= isinstance(op, cc.ConditionOp)
            owner = op.parent_op() if isinstance(op, cc.ContinueOp) else enclosing(op, cc.LoopOp)
            assert owner is not None
            regions = owner.regions if isinstance(owner, cc.LoopOp) else ()
            carried = [r.first_block.args[index] for r in regions if r.first_block is not None]
            return [*carried, *owner.results[index : index + 1]]
        return () if isinstance(op, cc.SequenceSizeOp) else op.results

    def _memory(self, address: SSAValue) -> list[SSAValue]:
        """`address` and the addresses and lists that it was derived from, also in callers."""
        return [*search([address], self._derived_from)]

    def _derived_from(self, value: SSAValue) -> list[SSAValue]:
        owner = value.owner
        sources = [*owner.operands[:1]] if isinstance(owner, Operation) else []
        if isinstance(owner, Block) and isinstance(function := owner.parent_op(), FuncOp):
            place = owner.args.index(value) - len(owner.args)
            calls = self._calls[function.sym_name.data] if owner.prev_block is None else ()
            sources = [call.operands[place] for call in calls]
        return [s for s in sources if isinstance(s.type, cc.PointerType | cc.SpanType)]
