"""The pass `delay-measurements`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.analysis.aliases import Aliases, Span
from xquake.analysis.allocations import ALLOCATIONS, RELEASES
from xquake.analysis.branches import STRUCTURED
from xquake.analysis.call_aliases import CallFacts
from xquake.analysis.call_graph import is_barrier
from xquake.analysis.forms import MEASUREMENTS, is_wire_like
from xquake.analysis.qubit_set import QubitSet
from xquake.dialects import cc, quake
from xquake.dialects.kernels import functions
from xquake.dialects.platform import forget_schedule
from xquake.ir import fast
from xquake.ir.effects import ActsOnQubits, Effect, WritesOutput, effect_of
from xquake.ir.foreign import is_foreign
from xquake.ir.traits import ReferenceType
from xquake.passes.base import Pass

_MAY_REACH_ANY_QUBIT = (quake.ApplyOp, quake.ComputeActionOp, quake.CallByRefOp)


@dataclass(frozen=True)
class DelayMeasurements(Pass):
    """Move the measurements of each block to its end, in their order, with what depends on them.

    A later gate on a measured qubit stays behind its measurement; `fit-base-profile` makes such a
    measurement final. Nothing moves past a call, an early exit or a foreign op. A scheduled kernel
    that changes loses its schedule.

    ```mlir
    func.func @f() {
      %a = quake.alloca !quake.ref
      %b = quake.alloca !quake.ref
      %m = quake.mz %a : (!quake.ref) -> !cc.measure_handle
      quake.h %b : (!quake.ref) -> ()
      return
    }
    // delay-measurements gives:
    quake.h %b : (!quake.ref) -> ()
    %m = quake.mz %a
    ```
    """

    name = "delay-measurements"

    def run(self, context: Context, module: ModuleOp) -> None:
        facts = CallFacts(module)
        for function in functions(module):
            aliases = facts.aliases(function.sym_name.data)
            owners = [op for op in fast.walk(function) if op.regions]
            blocks = [block for op in owners for region in op.regions for block in region.blocks]
            if sum(delay_in(block, aliases) for block in blocks):
                forget_schedule(function)


def delay_in(block: Block, aliases: Aliases) -> bool:
    """Delay the measurements of one block, and tell whether any op has moved."""
    ops = fast.ops_of(block)
    order: list[Operation] = []
    delayed = _Delayed(aliases)
    for op in ops[:-1]:
        within = [*fast.walk(op)]
        if not delayed.ops and MEASUREMENTS.isdisjoint(map(type, within)):
            order.append(op)
        elif not all(map(_has_known_effects, within)):
            order += [*delayed.ops, op]
            delayed = _Delayed(aliases)
        elif not delayed.takes(op, within):
            order.append(op)
    order += delayed.ops
    if order == ops[:-1]:
        return False
    for op in order:
        fast.insert_before(ops[-1], block.detach_op(op))
    return True


def _has_known_effects(op: Operation) -> bool:
    cls = type(op)
    if is_foreign(cls) or isinstance(op, _MAY_REACH_ANY_QUBIT):
        return False
    return (
        _is_quantum(op)
        or effect_of(cls) is not Effect.ANY
        or cls.has_trait(WritesOutput)
        or isinstance(op, (*STRUCTURED, cc.StoreOp, cc.ContinueOp, cc.ConditionOp))
    )


def _is_quantum(op: Operation) -> bool:
    others = (*ALLOCATIONS, *RELEASES, quake.BorrowWireOp, quake.ReturnWireOp)
    return type(op).has_trait(ActsOnQubits) or isinstance(op, others) or is_barrier(op)


def _keeps_its_order(op: Operation) -> bool:
    """Measurements and logs are the output. A static kernel releases its qubits last."""
    is_release = isinstance(op, (*RELEASES, quake.ReturnWireOp))
    return type(op) in MEASUREMENTS or type(op).has_trait(WritesOutput) or is_release


class _Delayed:
    """The ops that move to the end, and what a later op must not touch if it is to pass them."""

    def __init__(self, aliases: Aliases) -> None:
        self.ops: list[Operation] = []
        self._aliases = aliases
        self._values: set[SSAValue] = set()
        self._qubits = QubitSet()
        self._reads = self._writes = False
        self._returns_wire = False
        """Whether a wire goes back to its wire set, from which a later op may borrow it."""

    def takes(self, op: Operation, within: list[Operation]) -> bool:
        """Delay `op`, which holds the ops `within`, unless it can run before all delayed ones."""
        operands = [value for inner in within for value in inner.operands]
        spans = [span for inner in within for span in self._spans(inner)]
        reads = any(map(_reads_memory, within))
        writes = any(isinstance(inner, cc.StoreOp) for inner in within)
        borrows = any(isinstance(inner, quake.BorrowWireOp) for inner in within)
        if not (
            any(map(_keeps_its_order, within))
            or not self._values.isdisjoint(operands)
            or self._qubits.may_hold(spans)
            or (reads and self._writes)
            or (writes and (self._reads or self._writes))
            or (borrows and self._returns_wire)
        ):
            return False
        self.ops.append(op)
        # A control value has many uses, and they must keep their order.
        self._values.update(op.results, (v for v in operands if is_wire_like(v.type)))
        self._qubits.add(spans)
        self._reads |= reads
        self._writes |= writes
        self._returns_wire |= any(isinstance(inner, quake.ReturnWireOp) for inner in within)
        return True

    def _spans(self, op: Operation) -> list[Span]:
        values = op.operands if _is_quantum(op) else ()
        references = (value for value in values if isinstance(value.type, ReferenceType))
        return [span for value in references for span in self._aliases.spans(value)]


def _reads_memory(op: Operation) -> bool:
    """A gate may read a Pauli word, a matrix or the amplitudes of a state."""
    if isinstance(op, quake.CustomUnitaryCallOp | quake.CustomUnitaryConstantOp):
        return True
    has_address = any(isinstance(type, cc.PointerType | cc.SpanType) for type in op.operand_types)
    return has_address and effect_of(type(op)) is not Effect.NONE
