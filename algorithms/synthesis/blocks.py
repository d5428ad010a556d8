"""Replace each run of gates on one or two qubits with the best circuit for its matrix."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import pi

import numpy as np

from xquake.algorithms.angles import Affine, is_moderate, is_multiple
from xquake.algorithms.instruction import NON_GATES, Instruction, renumbered
from xquake.algorithms.statevector import unitary
from xquake.algorithms.synthesis.basis import Basis
from xquake.algorithms.synthesis.cost import counts_of
from xquake.algorithms.synthesis.decomposition import Pairs, decompose
from xquake.algorithms.synthesis.one_qubit import (
    TABULATED_T_GATES,
    phase_between,
    product_of,
    synthesize_one_qubit,
)
from xquake.algorithms.synthesis.two_qubit import TOLERANCE, Cartan

_Better = tuple[list[Instruction], float]
"""A cheaper circuit, and the global phase that it lacks."""

_TUNABLE = frozenset({"rxx", "ryy", "rzz", "crx", "cry", "crz", "cr1", "cu3"})


def fuse_one_qubit_runs(
    circuit: Sequence[Instruction], basis: Basis, keep_phase: bool
) -> list[Instruction]:
    """Shorten each run of one-qubit gates with constant angles, using gates of `basis`."""
    result: list[Instruction] = []
    runs: dict[int, list[Instruction]] = {}

    def flush(qubit: int) -> None:
        for run in _pieces(runs.pop(qubit, []), basis):
            better = None
            if len(run) > 1 or run[0].angles:
                better = _fuse(tuple([(gate.name, gate.angles) for gate in run]), basis)
            result.extend(run if better is None else _placed(better, [qubit], run[0], keep_phase))

    for gate in circuit:
        if len(gate.targets) == 1 and not gate.controls and _is_constant(gate):
            runs.setdefault(gate.targets[0], []).append(gate)
            continue
        for qubit in gate.qubits:
            flush(qubit)
        result.append(gate)
    for qubit in list(runs):
        flush(qubit)
    return result


def resynthesize_pairs(
    circuit: Sequence[Instruction], basis: Basis, keep_phase: bool, pairs: Pairs | None = None
) -> list[Instruction]:
    """Give each block on two qubits the fewest entangling gates of `basis`, if it has more."""
    if basis.is_discrete:
        return list(circuit)
    replaced: dict[int, Sequence[Instruction]] = {}
    for positions in _pair_blocks(circuit):
        gates = [circuit[position] for position in positions]
        if counts_of(gates).entangling < 2 and gates[0].name == "x":
            continue
        qubits = gates[0].qubits
        if pairs is not None and qubits not in pairs:
            qubits = qubits[::-1]
        local = renumbered(gates, {qubits[0]: 0, qubits[1]: 1})
        if better := _resynthesize(tuple([gate._replace(origin=None) for gate in local]), basis):
            replaced |= dict.fromkeys(positions, ())
            replaced[positions[0]] = _placed(better, qubits, gates[0], keep_phase)
    return [new for position, old in enumerate(circuit) for new in replaced.get(position, (old,))]


def _is_constant(gate: Instruction) -> bool:
    if gate.name in NON_GATES or gate.payload is not None:
        return False
    return all(not isinstance(angle, Affine) and is_moderate(angle) for angle in gate.angles)


def _placed(
    better: _Better, qubits: Sequence[int], old: Instruction, keep_phase: bool
) -> list[Instruction]:
    gates, phase = better
    if keep_phase and not is_multiple(phase, 2 * pi):
        gates = [*gates, Instruction("phase", (0,), (), (phase,))]
    return [gate._replace(origin=old.origin) for gate in renumbered(gates, qubits)]


def _pieces(run: list[Instruction], basis: Basis) -> Iterator[list[Instruction]]:
    """The run, cut up if it has more T gates than a discrete basis has words for."""
    start = 0
    if basis.is_discrete and len(run) > TABULATED_T_GATES:
        places = [index for index, gate in enumerate(run) if gate.name in ("t", "tdg")]
        for stop in places[TABULATED_T_GATES::TABULATED_T_GATES]:
            yield run[start:stop]
            start = stop
    if run:
        yield run[start:]


@lru_cache(maxsize=1 << 14)
def _fuse(run: tuple[tuple[str, tuple[float, ...]], ...], basis: Basis) -> _Better | None:
    old = [Instruction(name, (0,), (), angles) for name, angles in run]
    matrix = product_of(old)
    new = synthesize_one_qubit(matrix, basis)

    def cost(gates: list[Instruction]) -> tuple[int, ...]:
        return *counts_of(gates).rank(basis), sum([len(gate.angles) for gate in gates])

    if new is None or cost(new) >= cost(old):
        return None
    return new, phase_between(matrix, product_of(new))


def _pair_blocks(circuit: Sequence[Instruction]) -> list[list[int]]:
    """The positions in each block: a two-qubit gate, and what follows on its qubits alone."""
    blocks: list[list[int]] = []
    current: dict[int, list[int]] = {}
    for position, gate in enumerate(circuit):
        qubits = gate.qubits
        block = current.get(qubits[0]) if qubits else None
        fits = len(qubits) <= 2 and _is_constant(gate)
        if fits and block is not None and current.get(qubits[-1]) is block:
            block.append(position)
        elif fits and len(qubits) == 2:
            blocks.append([position])
            current |= dict.fromkeys(qubits, blocks[-1])
        else:
            for qubit in qubits:
                current.pop(qubit, None)
    return blocks


@lru_cache(maxsize=1 << 12)
def _resynthesize(block: tuple[Instruction, ...], basis: Basis) -> _Better | None:
    """`block` is on the qubits 0 and 1, without origins, so that equal blocks share the work."""
    matrix = unitary(block, 2)
    cartan = Cartan(matrix)
    is_tunable = not basis.names.isdisjoint(_TUNABLE)
    if (len(cartan.couplings) if is_tunable else cartan.num_cx) >= counts_of(block).entangling:
        return None
    form = cartan.with_rotations() if is_tunable else cartan.with_cx()
    new = fuse_one_qubit_runs(list(decompose(form, basis, keep_phase=False)), basis, False)
    found = unitary(new, 2)
    overlap = np.vdot(found, matrix) / 4
    is_equal = np.abs(found * overlap - matrix).max() < 10 * TOLERANCE
    is_cheaper = counts_of(new).entangling < counts_of(block).entangling
    return (new, float(np.angle(overlap))) if is_equal and is_cheaper else None
