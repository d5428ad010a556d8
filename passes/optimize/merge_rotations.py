"""The pass `merge-rotations`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation

from xquake.algorithms.instruction import Instruction
from xquake.algorithms.optimization.rotations import REGION, rotation_edits, summarize_region
from xquake.algorithms.synthesis.basis import Basis
from xquake.algorithms.synthesis.decomposition import can_be_opened, decompose
from xquake.analysis.circuits.instructions import INSTRUCTION_OPS, InstructionReader, replace_gate
from xquake.dialects import cc
from xquake.ir import fast
from xquake.passes.optimize.base import CircuitPass


@dataclass(frozen=True)
class MergeRotations(CircuitPass):
    """Add up rotations about the same operator, however many Clifford gates lie between them.

    The angles need not be known before run time. A rotation passes any branch or loop that leaves
    its operator unchanged. Where global phase may be lost, the pass drops a rotation about an
    operator that is measured or reset next to it. No other gate moves.

    ```mlir
    func.func @f(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.rz(0.25) %q
      %1 = qtx.h %0
      %2 = qtx.rx(0.5) %1
      return %2 : !qtx.wire
    }
    // merge-rotations gives:
    %0 = qtx.h %q
    %1 = qtx.rx(0.75) %0
    ```
    """

    name = "merge-rotations"

    def run_on_function(self, function: FuncOp, basis: Basis | None, keep_phase: bool) -> None:
        merger = _Merger(basis, keep_phase)
        for block in function.body.blocks:
            merger.block(block)


class _Merger(InstructionReader):
    """Numbers the wires of a whole function, inner blocks first.

    A wire that goes anywhere but into an instruction, or through a branch or loop and out at the
    same place, ends there. What comes out counts as another qubit, so nothing merges across.
    """

    def __init__(self, basis: Basis | None, keep_phase: bool) -> None:
        super().__init__()
        self._basis = basis
        self._keep_phase = keep_phase
        self._replaced: list[Operation] = []
        """The old ops stay alive, so that no new wire takes the `id` of an old one."""

    def block(self, block: Block) -> list[Instruction]:
        """Merge the rotations of a block, and give instructions for what it does."""
        circuit = []
        for op in fast.ops_of(block):
            if type(op) in INSTRUCTION_OPS:
                gate = self.read(op)
                is_open = self._basis is None or can_be_opened(gate, self._basis)
                circuit.append(gate if is_open else Instruction(REGION, gate.qubits))
            elif op.regions:
                circuit.append(self._region(op))
        edits = rotation_edits(circuit, self._keep_phase)
        for position, new in edits.items():
            old = circuit[position]
            if self._basis is not None:
                new = list(decompose(new, self._basis, self._keep_phase))
            wires = dict(zip(old.qubits, old.origin.wires))
            replace_gate(old.origin, wires, old, new)
            self.qubit_of.update({id(wire): qubit for qubit, wire in wires.items()})
            self._replaced.append(old.origin)
        return [new for index, old in enumerate(circuit) for new in edits.get(index, (old,))]

    def _region(self, op: Operation) -> Instruction:
        blocks = [block for region in op.regions for block in region.blocks]
        carried = self.qubits_among(fast.operands_of(op))
        is_loop = isinstance(op, cc.LoopOp)
        is_plain = (is_loop or (isinstance(op, cc.IfOp) and not carried)) and all(
            len(region.blocks) <= 1 for region in op.regions
        )
        bodies, yielded = [], [carried] * is_loop
        for block in blocks:
            if is_plain:
                self.name_wires(block.args, carried)
            bodies.append(self.block(block))
            last = block.last_op
            is_plain = is_plain and isinstance(last, cc.ContinueOp | cc.ConditionOp)
            yielded.append(self.qubits_among(fast.operands_of(last)) if last else [])
        used = sorted({qubit for body in bodies for gate in body for qubit in gate.qubits})
        if not is_plain or not yielded or any(qubits != yielded[0] for qubits in yielded):
            return Instruction(REGION, tuple(used))
        self.name_wires(op.results, yielded[0])
        passing = set(yielded[0])
        ended = Instruction(REGION, tuple(qubit for qubit in used if qubit not in passing))
        return summarize_region([[*body, ended] for body in bodies], used)
