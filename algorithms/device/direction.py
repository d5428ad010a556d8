"""Reverse the two-qubit gates that run against a coupling which works in one direction only."""

from collections.abc import Iterator, Sequence

from xquake.algorithms.device import Device
from xquake.algorithms.device.instruction_set import name_of
from xquake.algorithms.instruction import BARRIER, Instruction
from xquake.algorithms.synthesis.basis import COMMON_GATES, basis_of
from xquake.algorithms.synthesis.decomposition import decompose_gate, orient

_SYMMETRIC = frozenset({"cz", "cr1", "swap", "rxx", "ryy", "rzz"})


def follow_couplings(
    circuit: Sequence[Instruction], device: Device, keep_swaps: bool
) -> Iterator[Instruction]:
    """Yield an exactly equal circuit. Each pair must be coupled in at least one direction."""
    for gate in circuit:
        qubits = gate.qubits
        if len(qubits) != 2 or gate.name == BARRIER:
            yield gate
        elif gate.name == "swap" and not keep_swaps:
            pair = qubits if device.couples(*qubits) else qubits[::-1]
            yield from orient([gate._replace(targets=pair)], device.couplings or (pair, pair[::-1]))
        elif device.couples(*qubits):
            yield gate
        elif name_of(gate) in _SYMMETRIC:
            split, reverse = len(gate.controls), qubits[::-1]
            yield gate._replace(controls=reverse[:split], targets=reverse[split:])
        else:
            yield from orient(decompose_gate(gate, basis_of(COMMON_GATES)), device.couplings or ())
