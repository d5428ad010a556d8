"""The pass `decompose`."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation

from xquake.algorithms.angles import Affine
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.basis import Basis
from xquake.algorithms.synthesis.decomposition import (
    InexactRotation,
    can_borrow,
    coupled_pairs,
    decompose,
    decompose_gate,
    orient,
)
from xquake.analysis.circuits.instructions import (
    GATE_NAMES,
    InstructionReader,
    error_in,
    replace_gate,
)
from xquake.analysis.circuits.runs import runs_of
from xquake.dialects import qtx
from xquake.ir import fast
from xquake.ir.locations import location_of
from xquake.passes.optimize.base import CircuitPass
from xquake.passes.optimize.cancel_gates import cancel_gates
from xquake.support.diagnostics import CompileError, count
from xquake.support.limits import exceeded, limits


@dataclass(frozen=True)
class Decompose(CircuitPass):
    """Rewrite each gate that `basis` lacks, by the cheapest rules of the gate table.

    A gate with many controls borrows idle qubits. Where global phase is kept, a `phase` without
    controls may stay, whatever the basis. The pass refuses a rotation that the basis cannot give
    exactly. With `tidy`, it runs `cancel-gates` on each function that it has changed.

    ```mlir
    func.func @f(%a: !qtx.wire, %b: !qtx.wire) -> (!qtx.wire, !qtx.wire) {
      %0, %1 = qtx.x [%a] %b
      return %0, %1 : !qtx.wire, !qtx.wire
    }
    // decompose{basis=cz,h,t} gives:
    %0 = qtx.h %b
    %1, %2 = qtx.z [%a] %0
    %3 = qtx.h %2
    ```
    """

    name = "decompose"
    tidy: bool = False

    def run_on_function(self, function: FuncOp, basis: Basis | None, keep_phase: bool) -> None:
        if basis is None or not (lacking := _gates_outside(function, basis, keep_phase)):
            return
        rewriter = _Rewriter(basis, keep_phase, self.coupled)
        try:
            for block, ops in lacking.items():
                rewriter.rewrite(block, ops)
        except InexactRotation as failure:
            raise _inexact(failure, basis) from None
        if self.tidy:
            cancel_gates(function, basis, keep_phase)


def _gates_outside(
    function: FuncOp, basis: Basis, keep_phase: bool
) -> dict[Block, list[Operation]]:
    """The gates that `basis` lacks, by block."""
    shapes: dict[type[Operation], set[tuple[int, bool]]] = {cls: set() for cls in GATE_NAMES}
    for entry in map(GATES.__getitem__, basis.names | {"phase"} if keep_phase else basis.names):
        name = entry.base or entry.name
        if name not in qtx.GATE_OPS:
            shapes[qtx.GATE_OPS[entry.adjoint or name]].add((entry.num_controls, True))
            continue
        for adjoint in (False,) if GATES[name].adjoint else (False, True):
            shapes[qtx.GATE_OPS[name]].add((entry.num_controls, adjoint))
    lacking: dict[Block, list[Operation]] = {}
    for op in fast.walk(function.body):
        native = shapes.get(type(op))
        if native is not None:
            form = op.properties["form"]
            assert type(form) is qtx.FormAttr and op.parent is not None
            num_controls, _, negated, adjoint, _ = form.data
            if negated or (num_controls, adjoint) not in native:
                lacking.setdefault(op.parent, []).append(op)
    return lacking


class _Rewriter:
    def __init__(self, basis: Basis, keep_phase: bool, coupled: bool) -> None:
        self.basis, self.keep_phase, self.coupled = basis, keep_phase, coupled
        # The limit is on a program's own gates, each of which may need several of the basis.
        self.room = 4 * limits().gates

    def rewrite(self, block: Block, ops: list[Operation]) -> None:
        wide = (op for op in ops if len(op.results) > 3)
        if self.coupled or any(can_borrow(InstructionReader().read(op)) for op in wide):
            for run in runs_of(block):
                circuit = run.instructions
                if self.coupled and "swap" not in self.basis.names:
                    circuit = list(orient(circuit, coupled_pairs(circuit)))
                run.replace(self._counted(decompose(circuit, self.basis, self.keep_phase)))
            return
        for op in ops:
            reader = InstructionReader()
            gate = reader.read(op)
            steps = self._counted(decompose_gate(gate, self.basis, self.keep_phase))
            replace_gate(op, dict(enumerate(reader.first_wires)), gate, steps)

    def _counted(self, gates: Iterable[Instruction]) -> list[Instruction]:
        taken = list(islice(gates, self.room + 1))
        self.room -= len(taken)
        if self.room < 0:
            raise exceeded("gates", "the decomposed circuit", location_of(taken[-1].origin))
        return taken


def _inexact(failure: InexactRotation, basis: Basis) -> CompileError:
    gate, angle = failure.gate, failure.angle
    what = gate.name + f" with {count(len(gate.controls), 'control')}" * bool(gate.controls)
    if isinstance(angle, Affine):
        reason = "its angle is known only at run time"
    else:
        reason = f"it needs a rotation by {angle:.12g}, which is not a multiple of π/4"
    hint = "add rz to the basis"
    if gate.name in ("x", "y", "z", "h", "swap"):
        hint += ", or use one more qubit nearby, which this gate can then borrow"
    return error_in(gate, f"the basis {{{basis}}} cannot give this {what} exactly: {reason}", hint)
