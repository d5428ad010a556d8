"""The pass `normalize-phase-placement`."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from xdsl.dialects.builtin import f64
from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue
from xdsl.traits import IsTerminator, is_side_effect_free

from xquake.algorithms.angles import Affine, moderated
from xquake.analysis.aliases import VIEW_OPS, Aliases, are_disjoint
from xquake.analysis.circuits.gate_rewriter import (
    PHASE_OPS,
    AnyGate,
    GateRewriter,
    copy_gate,
    is_wire,
    negations_of,
)
from xquake.dialects import qtx, quake
from xquake.dialects.builder import Builder, constant_of
from xquake.ir import fast
from xquake.ir.traits import ReferenceType, is_quantum
from xquake.passes.base import FunctionPass

_MOST_PENDING = 32
"""Each gate is compared with every phase that is being moved, so their number has a bound."""
_TRANSPARENT = (*VIEW_OPS, quake.AllocaOp, quake.NullWireOp, quake.BorrowWireOp, qtx.AllocOp)


@dataclass(frozen=True)
class NormalizePhasePlacement(FunctionPass):
    """Move each `phase` as late in its block as it can go, and merge those with the same controls.

    A phase stops before a gate that may change one of its controls, and before a measurement, a
    call, a region or any other op that has effects or takes a qubit. Phases that cancel vanish.

    ```mlir
    func.func @f(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.phase(0.25) %q
      %1 = qtx.h %0
      %2 = qtx.phase(0.5) %1
      %3 = qtx.t %2
      return %3 : !qtx.wire
    }
    // normalize-phase-placement gives:
    %0 = qtx.h %q
    %1 = qtx.t %0
    %2 = qtx.phase(0.75) %1
    ```
    """

    name = "normalize-phase-placement"

    def run_on_function(self, function: FuncOp) -> None:
        aliases = Aliases()
        phases = (op for op in fast.walk(function) if isinstance(op, PHASE_OPS))
        for block in dict.fromkeys(op.parent for op in phases):
            assert block is not None
            _Sinker(aliases).run(block)


class _Sinker:
    """Inserts the merged phases of one block, and then removes the old ones.

    Until then every wire that a new phase takes is a result in this block, so the new phase comes
    before all its other uses.
    """

    def __init__(self, aliases: Aliases) -> None:
        self._aliases = aliases
        self._pending: dict[Hashable, list[AnyGate]] = {}
        """The phases that are being moved, by their controls."""
        self._qubits: dict[SSAValue, SSAValue] = {}
        """For each wire, the first one of its qubit, which stands for that qubit."""
        self._wires: dict[SSAValue, SSAValue] = {}
        """For each qubit, its latest wire."""

    def run(self, block: Block) -> None:
        moved: list[AnyGate] = []
        for op in fast.ops_of(block):
            for key, phases in [*self._pending.items()]:
                if self._stops_at(phases[-1], op):
                    self._place(key, Builder.before(op))
            if isinstance(op, PHASE_OPS):
                assert isinstance(op, AnyGate)
                controls = frozenset(zip(map(self._identity, op.controls), negations_of(op)))
                key = type(op), controls
                if key not in self._pending and len(self._pending) == _MOST_PENDING:
                    self._place(next(iter(self._pending)), Builder.before(op))
                self._pending.setdefault(key, []).append(op)
                moved.append(op)
            if isinstance(op, AnyGate):
                self._follow_wires(op)
        for key in [*self._pending]:
            self._place(key, Builder(block))
        for op in moved:
            GateRewriter(op).finish()

    def _identity(self, qubit: SSAValue) -> Hashable:
        if qubit.type == quake.ref:
            return self._aliases.qubit(qubit)
        return self._qubits.get(qubit, qubit)

    def _follow_wires(self, op: Operation) -> None:
        for old, new in zip(filter(is_wire, op.operands), op.results):
            qubit = self._qubits[new] = self._qubits.get(old, old)
            self._wires[qubit] = new

    def _stops_at(self, phase: AnyGate, op: Operation) -> bool:
        if isinstance(op, AnyGate):
            return not isinstance(op, PHASE_OPS) and any(
                self._may_overlap(control, target)
                for control in phase.controls
                for target in op.targets
            )
        if isinstance(op, quake.UnwrapOp | qtx.UnwrapOp):
            return any(self._may_overlap(qubit, op.reference) for qubit in phase.operands)
        if isinstance(op, _TRANSPARENT):
            return False
        is_classical = not op.regions and not any(map(is_quantum, op.operand_types))
        return not is_classical or op.has_trait(IsTerminator) or not is_side_effect_free(op)

    def _may_overlap(self, a: SSAValue, b: SSAValue) -> bool:
        if isinstance(a.type, ReferenceType) and isinstance(b.type, ReferenceType):
            return not are_disjoint(self._aliases.spans(a) + self._aliases.spans(b))
        if isinstance(a.type, quake.ControlType):
            # A control value has no wire to follow.
            return True
        return self._qubits.get(a, a) is self._qubits.get(b, b)

    def _place(self, key: Hashable, builder: Builder) -> None:
        phases = self._pending.pop(key)
        last = phases[-1]
        builder.location = last.location
        *controls, target = [
            self._wires[self._qubits.get(qubit, qubit)] if is_wire(qubit) else qubit
            for qubit in (*last.controls, *last.targets)
        ]
        model = last if len(phases) == 1 else _merged(phases, builder)
        if model is None:
            return
        new = builder.insert(copy_gate(model, [target], controls, negations_of(last)))
        if model is not last:
            fast.remove(model)
        for old, wire in zip([*filter(is_wire, new.operands)], new.results):
            old.replace_uses_with_if(wire, lambda use: use.operation is not new)
        self._follow_wires(new)


def _merged(phases: Sequence[AnyGate], builder: Builder) -> AnyGate | None:
    """Insert a phase by the sum of the angles, on the last one's target. None if the sum is 0."""
    terms: dict[Hashable, float] = {}
    constant = 0.0
    for op in phases:
        (angle,) = op.angles
        is_adjoint = op.form.data.adjoint if isinstance(op, qtx.GateOp) else op.is_adj is not None
        sign = -1.0 if is_adjoint else 1.0
        if (number := constant_of(angle) if isinstance(angle, SSAValue) else angle) is None:
            terms[angle] = terms.get(angle, 0.0) + sign
        else:
            (reduced,) = moderated((float(number),))
            assert isinstance(reduced, float)
            constant += sign * reduced
    terms = {term: weight for term, weight in terms.items() if weight}
    if not terms and not constant:
        return None
    total: float | SSAValue = builder.angle(Affine(terms, constant)) if terms else constant
    new: AnyGate
    if isinstance(last := phases[-1], qtx.GateOp):
        new = qtx.gate("phase", last.targets, angles=[total])
    else:
        new = quake.gate("phase", last.targets, angles=[builder.operand(total, f64)])
    for op in phases:
        new.attributes.update(op.attributes)
    return builder.insert(new)
