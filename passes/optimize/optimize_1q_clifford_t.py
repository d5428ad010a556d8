"""The pass `optimize-1q-clifford-t`."""

from dataclasses import dataclass
from math import pi

from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.basis import Basis
from xquake.algorithms.synthesis.clifford_t import LETTERS, normal_form
from xquake.algorithms.synthesis.one_qubit import phase_between, product_of
from xquake.passes.optimize.base import Circuit, RunPass


@dataclass(frozen=True)
class OptimizeOneQubitCliffordT(RunPass):
    """Put each run of one-qubit Clifford+T gates in the normal form of Matsumoto and Amano.

    That form has the fewest T gates, however long the run. A run stays as it is unless the form
    has fewer T gates, or as many and fewer gates.

    ```mlir
    func.func @f(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.t %q
      %1 = qtx.x %0
      %2 = qtx.t %1
      return %2 : !qtx.wire
    }
    // optimize-1q-clifford-t gives:
    %0 = qtx.x %q
    %1 = qtx.phase(0.7853981633974483) %0
    ```
    """

    name = "optimize-1q-clifford-t"

    def rewrite(self, circuit: Circuit, basis: Basis | None, keep_phase: bool) -> Circuit:
        runs: list[list[int]] = []
        current: dict[int, list[int]] = {}
        for position, gate in enumerate(circuit):
            if gate.name in LETTERS and not gate.controls:
                if gate.targets[0] not in current:
                    runs.append(current.setdefault(gate.targets[0], []))
                current[gate.targets[0]].append(position)
            elif gate.name != "phase" or gate.controls:
                for qubit in gate.qubits:
                    current.pop(qubit, None)
        edits: dict[int, Circuit] = {}
        for run in runs:
            new = _improved([circuit[position] for position in run], keep_phase)
            if new is not None and (basis is None or all(g in basis or g.angles for g in new)):
                edits |= {position: [] for position in run} | {run[0]: new}
        return [new for index, old in enumerate(circuit) for new in edits.get(index, (old,))]


def _improved(run: Circuit, keep_phase: bool) -> Circuit | None:
    new = [run[0]._replace(name=name) for name in normal_form([gate.name for gate in run])]
    if _cost(new) >= _cost(run):
        return None
    eighths = round(phase_between(product_of(run), product_of(new)) / (pi / 4))
    phase = run[0]._replace(name="phase", angles=(eighths * pi / 4,))
    return [*new, phase] if eighths and keep_phase else new


def _cost(run: list[Instruction]) -> tuple[int, int]:
    return sum(gate.name in ("t", "tdg") for gate in run), len(run)
