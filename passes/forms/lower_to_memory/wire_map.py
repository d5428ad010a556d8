"""Map each wire of a structured function to its qubit, so that a reference can replace it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from xdsl.dialects.builtin import FunctionType, SymbolRefAttr
from xdsl.dialects.func import CallOp, FuncOp
from xdsl.ir import Block, BlockArgument, Operation, OpResult, SSAValue

from xquake.analysis.call_graph import CALLS
from xquake.analysis.forms import holds_closure, is_wire_like
from xquake.dialects import cc, qtx, quake
from xquake.dialects.cc.iter_args import passed_by, plain_exits
from xquake.dialects.kernels import symbol_name
from xquake.ir import fast
from xquake.ir.foreign import is_foreign
from xquake.ir.traits import is_linear, is_quantum

FRESH_WIRES = (qtx.AllocOp, quake.NullWireOp, quake.NullCableOp)
RENAMINGS = frozenset(
    {qtx.UnwrapOp, quake.UnwrapOp, quake.WrapNewOp, quake.ToControlOp, quake.FromControlOp}
)
_QTX_STEPS = frozenset({*qtx.GATE_OPS.values(), qtx.MeasureOp, qtx.ResetOp, qtx.BarrierOp})


class Signature(NamedTuple):
    """The type that a function had with wires, and the parameter that each dropped result was."""

    type: FunctionType
    returned: Mapping[int, int]


class _Merge:
    """A result of a branch or scope, or a loop-carried value, that is a wire."""

    __slots__ = ("incoming", "owner", "qubit", "varies")

    def __init__(self, owner: Operation) -> None:
        self.owner = owner
        self.incoming: list[SSAValue] = []
        self.qubit: SSAValue | None = None
        self.varies = False
        """Whether the wire holds different qubits at different times."""


class WireMap:
    """A wire's qubit is the reference that it was unwrapped from, or else its first SSA value.

    Building the map hoists each allocation whose wire leaves a branch or scope.
    """

    def __init__(self, function: FuncOp, signatures: Mapping[str, Signature]) -> None:
        self.unscoped: set[Operation] = set()
        """The fresh wires that outlive an iteration of their loop, or their function."""
        self._signatures = signatures
        self._first: dict[int, SSAValue] = {}
        self._merge_of: dict[int, _Merge] = {}
        self._merges: list[_Merge] = []
        self._exits: list[tuple[Operation, Operation]] = []
        """Each op through which a qubit may get out, with the op that it would get out of."""
        self._function = function
        self._scan(function.body.block)
        self._resolve()
        if [exit for exit in self._exits if self._extend_lifetimes(*exit)]:
            self._resolve()

    def of(self, value: SSAValue) -> SSAValue:
        """The qubit of a wire. Any other value maps to itself."""
        value = self._first.get(id(value), value)
        merge = self._merge_of.get(id(value))
        return value if merge is None or merge.qubit is None else merge.qubit

    def _scan(self, block: Block) -> None:
        first = self._first
        for op in fast.ops_of(block):
            if type(op) in _QTX_STEPS:
                for result, wire in zip(reversed(op.results), reversed(fast.operands_of(op))):
                    first[id(result)] = first.get(id(wire), wire)
            elif op.regions:
                self._scan_regions(op)
            elif op.next_op is None:
                self._exits.append((op, block.parent_op() or self._function))
            elif type(op) is cc.StoreOp or is_foreign(type(op)):
                self._exits.append((op, self._function))
            else:
                for later, wire in self._handed_back(op):
                    first[id(later)] = first.get(id(wire), wire)

    def _handed_back(self, op: Operation) -> Sequence[tuple[SSAValue, SSAValue]]:
        """Each result that is the next state of an operand, with that operand."""
        if type(op) in RENAMINGS:
            return [(op.results[0], op.operands[0])]
        if isinstance(op, CALLS):
            return self._handed_back_by_call(op)
        steps = quake.OperatorOp | quake.MeasureOp | quake.ResetOp | quake.LogOutputOp
        if not isinstance(op, steps):
            return ()
        return list(zip(op.wires, [value for value in op.operands if is_linear(value.type)]))

    def _handed_back_by_call(
        self, op: CallOp | cc.NoInlineCallOp | quake.ApplyOp | quake.CallByRefOp
    ) -> Sequence[tuple[SSAValue, SSAValue]]:
        if isinstance(op.callee, SymbolRefAttr):
            type, returned = self._signatures[symbol_name(op.callee)]
        else:
            type, returned = cc.signature_of(op.operands[0].type), {}
        # A closure may come first that the callee does not list.
        arguments = op.arguments[len(op.arguments) - len(type.inputs) :]
        controls = op.controls if isinstance(op, quake.ApplyOp) else ()
        is_lent = is_wire_like if isinstance(op, quake.CallByRefOp) else is_linear
        lent = [control for control in controls if is_linear(control.type)]
        lent += [a for a, t in zip(arguments, type.inputs) if is_lent(a.type) and not is_lent(t)]
        pairs = [(op.results[result], arguments[index]) for result, index in returned.items()]
        return [*pairs, *zip(op.results[len(type.outputs) :], lent)]

    def _scan_regions(self, op: Operation) -> None:
        blocks = [block for region in op.regions for block in region.blocks]
        exits = plain_exits(op)
        indices = [r.index for r in op.results if exits is not None and is_wire_like(r.type)]
        merges = {index: _Merge(op) for index in indices}
        for index, merge in merges.items():
            self._merge_of[id(op.results[index])] = merge
        if is_loop := isinstance(op, cc.LoopOp):
            self._merges += merges.values()
            for index, merge in merges.items():
                merge.incoming.append(fast.operands_of(op)[index])
                self._merge_of.update((id(block.args[index]), merge) for block in blocks)
        for block in blocks:
            self._scan(block)
        for passed in map(passed_by, exits or ()):
            for index, merge in merges.items():
                merge.incoming.append(passed[index])
        if not is_loop:
            self._merges += merges.values()

    def _resolve(self) -> None:
        """Suppose that each merge keeps to the first qubit that reaches it, until that fails."""
        for merge in self._merges:
            merge.varies = False
            # Structured code passes an undefined wire where a path has none to pass.
            merge.incoming = [v for v in merge.incoming if not isinstance(v.owner, cc.UndefOp)]
        unsettled = True
        while unsettled:
            for merge in self._merges:
                merge.qubit = None
                if merge.incoming and not merge.varies:
                    qubit = self.of(merge.incoming[0])
                    merge.varies = merge.owner.is_ancestor(qubit.owner)
                    merge.qubit = None if merge.varies else qubit
            unsettled = False
            for merge in self._merges:
                if merge.qubit and any(self.of(v) is not merge.qubit for v in merge.incoming):
                    merge.varies = unsettled = True

    def _extend_lifetimes(self, exit: Operation, owner: Operation) -> bool:
        """A `quake.alloca` ends with its region, and a wire need not. True if an op was moved."""
        moved = False
        pending = list(filter(_may_hold_qubits, exit.operands))
        seen: set[int] = set()
        while pending:
            qubit = self.of(pending.pop())
            if id(qubit) in seen or not owner.is_ancestor(source := qubit.owner):
                continue
            seen.add(id(qubit))
            if id(qubit) in self._merge_of:
                pending += self._merge_of[id(qubit)].incoming
            elif not isinstance(source, FRESH_WIRES):
                pending += filter(_may_hold_qubits, _made_from(qubit))
            elif isinstance(owner, cc.IfOp | cc.ScopeOp) and source not in self.unscoped:
                assert source.parent is not None
                fast.insert_before(owner, source.parent.detach_op(source))
                moved = True
            else:
                self.unscoped.add(source)
        return moved


def _may_hold_qubits(value: SSAValue) -> bool:
    return is_quantum(value.type) or holds_closure(value.type)


def _made_from(value: SSAValue) -> Sequence[SSAValue]:
    """The values whose qubits `value` may name."""
    assert isinstance(value, OpResult | BlockArgument)
    op = value.op if isinstance(value, OpResult) else value.block.parent_op()
    assert op is not None
    if (exits := plain_exits(op)) is None:
        return [*op.operands, *fast.free_values(op)] if isinstance(value, OpResult) else ()
    initial = [op.operands[value.index]] if isinstance(op, cc.LoopOp) else []
    return initial + [passed_by(exit)[value.index] for exit in exits]
