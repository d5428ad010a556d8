"""Describe a set of gates as CUDA-Q does, and hold its decomposition patterns by name.

A member is a gate of Quake with its number of controls: `x`, `x(1)`, or `x(n)` for any number. It
includes the gate's adjoint. Unlike a basis, such a set need not be universal.
"""

import re
from collections.abc import Iterable
from functools import cache

from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.basis import Basis, NoRule
from xquake.algorithms.synthesis.decomposition import InexactRotation, decompose_gate
from xquake.support.diagnostics import did_you_mean

_MEMBER = re.compile(r"(\w+)(?:\(([0-9]{1,9}|n)\))?")
_NOT_GATES = ("mx", "my", "mz", "reset")
_QUAKE_GATES = [name for name, gate in GATES.items() if gate.in_quake]

# fmt: off
PATTERNS = {
    "CCXToCCZ": "x(2) h z(2)", "CCZToCX": "z(2) t x(1)", "CHToCX": "h(1) s h t x(1)",
    "CR1ToCX": "r1(1) r1 x(1)", "CRxToCX": "rx(1) s ry rz x(1)", "CRyToCX": "ry(1) ry x(1)",
    "CRzToCX": "rz(1) rz x(1)", "CXToCZ": "x(1) h z(1)", "CYToCX": "y(1) s x(1)",
    "CZToCX": "z(1) h x(1)", "SwapToCX": "swap x(1)",
    "ExpPauliDecomposition": "exp_pauli(n) h rx rz x(1)", "U3ToRotations": "u3(n) rx rz",
    "R1ToRz": "r1(n) rz", "R1ToU3": "r1(n) u3", "SToR1": "s(n) r1", "TToR1": "t(n) r1",
    "RxToRz": "rx h rz", "RyToRz": "ry s h rz",
    **{f"{name.capitalize()}AdjTo{name.capitalize()}": f"{name} {name}"
       for name in ("r1", "rx", "ry", "rz")},
    **{f"{name.capitalize()}ToPhasedRx": f"{name} phased_rx"
       for name in ("h", "x", "y", "z", "s", "t", "r1", "rx", "ry", "rz")},
}
"""For each pattern, the gate that it rewrites and then the gates that it may make."""
# fmt: on


class GateSet:
    """The gates that may stay. Make one with `gate_set`."""

    def __init__(self, members: tuple[str, ...]) -> None:
        self._members = members
        self._shapes = {shape for member in members for shape in _shapes_of(member)}
        entries = [n for n, gate in GATES.items() if self.has(gate.base or n, gate.num_controls)]
        self._basis = Basis(frozenset(entries), must_be_universal=False)

    def has(self, name: str, num_controls: int | None) -> bool:
        """Tell whether a base gate may stay under that many controls. None is any number."""
        return (name, num_controls) in self._shapes or (name, None) in self._shapes

    def __contains__(self, gate: Instruction) -> bool:
        return self.has(gate.name, len(gate.controls))

    def __str__(self) -> str:
        return ", ".join(self._members)

    def decompose(self, gate: Instruction, keep_phase: bool = True) -> list[Instruction] | None:
        """Return members that equal `gate`, as `decompose_gate` does, or None if there are none."""
        try:
            return decompose_gate(gate, self._basis, keep_phase)
        except (NoRule, InexactRotation):
            return None


@cache
def gate_set(members: tuple[str, ...]) -> GateSet:
    """Return the set with these members. Raises `ValueError` for one that is no gate."""
    return GateSet(members)


def require_patterns(names: Iterable[str]) -> None:
    """Raise `ValueError` for a name that is not in `PATTERNS`."""
    for name in names:
        if name not in PATTERNS:
            hint = did_you_mean(name, PATTERNS) or f"the patterns are {', '.join(PATTERNS)}"
            raise ValueError(f"there is no pattern '{name}'; {hint}")


def apply_pattern(name: str, gate: Instruction) -> list[Instruction] | None:
    """Return what a pattern makes of `gate`, global phase included, or None for no match."""
    source, *products = PATTERNS[name].split()
    if gate not in gate_set((source,)):
        return None
    if not source.endswith("(n)"):
        flips = flips_for(gate)
        steps = gate_set(tuple(products)).decompose(gate._replace(negated=()))
        return None if steps is None else [*flips, *steps, *flips]
    steps = gate_set(tuple(products)).decompose(gate._replace(controls=(), negated=()))
    return None if steps is None else [_under_controls_of(gate, step) for step in steps]


def flips_for(gate: Instruction) -> list[Instruction]:
    """Return the X gates that, before and after `gate`, stand for the negation of its controls."""
    negated = [qubit for qubit, flag in zip(gate.controls, gate.negated) if flag]
    return [Instruction("x", (qubit,), origin=gate.origin) for qubit in negated]


def _under_controls_of(gate: Instruction, step: Instruction) -> Instruction:
    negated = gate.negated and gate.negated + (False,) * len(step.controls)
    return step._replace(controls=gate.controls + step.controls, negated=negated)


def _shapes_of(member: str) -> list[tuple[str, int | None]]:
    parts = _MEMBER.fullmatch(member)
    if member in _NOT_GATES:
        return []
    if parts is None or parts[1] not in _QUAKE_GATES:
        spelling = f"write one of {', '.join(_QUAKE_GATES)}, with any controls as in x(1) or x(n)"
        raise ValueError(f"'{member}' is no gate of Quake; {spelling}")
    controls = None if parts[2] == "n" else int(parts[2] or 0)
    return [(name, controls) for name in (parts[1], GATES[parts[1]].adjoint) if name]
