"""Define the gates of the language and of its two standard include files.

Each is some steps of the gate table under some controls, with its exact global phase.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from xquake.algorithms.angles import Angle
from xquake.algorithms.gates import GATES, step
from xquake.algorithms.instruction import Instruction


class LibraryGate(NamedTuple):
    name: str
    num_angles: int
    num_qubits: int
    num_controls: int
    steps: Callable[..., list[Instruction]]
    """From the angles to a circuit on the targets, which are the qubits 0, 1, ..."""
    base: str | None = None
    """The gate of the table, if the circuit is just that gate with the same angles."""
    is_delay: bool = False
    """Whether it only idles, for as long as its angle says."""


def table_gate(name: str, base: str, controls: int = 0) -> LibraryGate:
    gate = GATES[base]
    targets = tuple(range(gate.num_targets or 0))

    def steps(*angles: Angle) -> list[Instruction]:
        return [Instruction(base, targets, (), angles)]

    return LibraryGate(name, gate.num_angles, controls + len(targets), controls, steps, base)


def table_gates(names: str) -> list[LibraryGate]:
    """Gates named as in the table, after a "c" for each control."""
    bases = {name: name.lstrip("c") for name in names.split()}
    return [
        table_gate(name, {"p": "r1", "u1": "r1", "u": "u3"}.get(base, base), len(name) - len(base))
        for name, base in bases.items()
    ]


def _phased(name: str, num_angles: int, controls: int, phase: Callable[..., Any]) -> LibraryGate:
    """A `u2` or `u3` of the first angles, times a phase that depends on all of them."""

    def steps(*angles: Angle) -> list[Instruction]:
        euler = step("u2" if num_angles == 2 else "u3", 0, *angles[:3])
        return [euler, step("phase", 0, phase(*angles))]

    return LibraryGate(name, num_angles, controls + 1, controls, steps)


def _on_last(name: str, num_qubits: int, word: str) -> LibraryGate:
    """Gates on the last qubit, where a digit stands for a CX from that qubit."""
    last = num_qubits - 1
    steps = [step("cx", (int(w), last)) if w.isdigit() else step(w, last) for w in word.split()]
    return LibraryGate(name, 0, num_qubits, 0, lambda: steps)


def _shared() -> list[LibraryGate]:
    names = "x y z h s sdg t tdg rx ry rz u1 cx cy cz ch crz ccx"
    return [*table_gates(names), LibraryGate("id", 0, 1, 0, list)]


def _later_additions() -> list[LibraryGate]:
    cu = _phased("cu", 4, 1, lambda theta, phi, lam, gamma: gamma)
    return [*table_gates("p cp sx swap cswap crx cry"), cu]


def _qelib1() -> list[LibraryGate]:
    return [
        *_shared(),
        *table_gates("u2 u3 cu1 cu3"),
        *_later_additions(),
        *table_gates("u sxdg csx rxx rzz"),
        *(table_gate("c3x", "x", 3), table_gate("c4x", "x", 4), table_gate("c3sqrtx", "sx", 3)),
        LibraryGate("u0", 1, 1, 0, lambda duration: []),
        # Toffoli gates up to relative phases: Maslov, arXiv:1508.03273.
        _on_last("rccx", 3, "h t 1 tdg 0 t 1 tdg h"),
        _on_last("rc3x", 4, "h t 2 tdg h 0 t 1 tdg 0 t 1 tdg h t 2 tdg h"),
    ]


def _stdgates() -> list[LibraryGate]:
    return [
        *_shared(),
        *_later_additions(),
        *(table_gate("CX", "x", 1), table_gate("phase", "r1"), table_gate("cphase", "r1", 1)),
        # These two have determinant 1, as the specification has it.
        _phased("u2", 2, 0, lambda phi, lam: -(phi + lam) / 2),
        _phased("u3", 3, 0, lambda theta, phi, lam: -(phi + lam) / 2),
    ]


_FILES = {"qelib1.inc": _qelib1, "stdgates.inc": _stdgates}


@cache
def library(path: str) -> list[LibraryGate] | None:
    """List the gates of a standard include file, which need not exist on disk."""
    return _FILES[path]() if path in _FILES else None


def built_in(version: int) -> list[LibraryGate]:
    if version == 2:
        return [table_gate("U", "u3"), table_gate("CX", "x", 1)]
    gphase = table_gate("gphase", "phase")._replace(num_qubits=0)
    return [_phased("U", 3, 0, lambda theta, phi, lam: theta / 2), gphase]
