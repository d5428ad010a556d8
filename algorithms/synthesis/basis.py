"""Define a basis of gates, and find the cheapest rule that takes each other gate into it."""

from collections.abc import Iterable
from functools import cache
from math import inf

from xquake.algorithms.gates import GATES, Gate, Rule, entry_of
from xquake.algorithms.instruction import NON_GATES, Instruction
from xquake.support.diagnostics import UsageError, did_you_mean

CLIFFORD_T = frozenset({"cx", "h", "x", "y", "z", "s", "sdg", "t", "tdg"})
COMMON_GATES = CLIFFORD_T | {"rx", "ry", "rz"}
"""Every output format has these."""

_SPELLINGS = {
    "cnot": "cx", "toffoli": "ccx", "ccnot": "ccx", "fredkin": "cswap",
    "p": "r1", "u1": "r1", "cp": "cr1", "cu1": "cr1", "cphase": "cr1", "u": "u3",
    "sdag": "sdg", "tdag": "tdg", "sxdag": "sxdg", "x90": "sx", "mx90": "sxdg",
    "r": "phased_rx", "prx": "phased_rx", "phasedx": "phased_rx", "u1q": "phased_rx",
    "zzphase": "rzz", "xxphase": "rxx", "yyphase": "ryy", "gphase": "phase",
}  # fmt: skip
_ALWAYS_THERE = NON_GATES | {"id", "i", "mz", "delay"}
"""Names that lists of a device's gates often hold, and that change nothing here."""

_INEXACT_COST = 1e6
"""Of an `rz` that the basis has only at multiples of π/4: any other way is better."""


class NoRule(Exception):
    """A basis that is not universal cannot give a gate."""


class Basis:
    """The entries of the gate table that a circuit may use. Make one with `basis_of`."""

    def __init__(self, names: frozenset[str], must_be_universal: bool = True) -> None:
        self.names = names
        self._costs = {name: _cost_of_native(name) for name in sorted(names)} | {"phase": 0.0}
        self.rules: dict[str, Rule] = {}
        """For each other entry, the rule that leads most cheaply into the basis."""
        self._relax()
        if must_be_universal:
            self._require_universal()
        self.is_discrete = "rz" not in self._costs and "t" in self._costs
        """Whether rotations are there only at multiples of π/4, as in Clifford+T."""
        if self.is_discrete:
            self._costs["rz"] = _INEXACT_COST
            self._relax()

    def __contains__(self, instruction: Instruction) -> bool:
        if instruction.name in NON_GATES:
            return True
        entry = entry_of(instruction)
        return entry is not None and entry.name in self.names

    def __str__(self) -> str:
        return ", ".join(name for name in GATES if name in self.names)

    def rule_for(self, entry: Gate) -> Rule:
        """Return the rule to apply to an entry that is not in the basis. May raise `NoRule`."""
        if entry.name in self.rules:
            return self.rules[entry.name]
        if entry.num_targets:
            raise NoRule
        return entry.rules[0]

    def _relax(self) -> None:
        """Bellman and Ford's search, on the hypergraph whose edges are the rules."""
        costs = self._costs
        changed = True
        while changed:
            changed = False
            for name, rule, parts in _edges():
                # Each rule costs a little by itself, so that no cycle of rules is free.
                cost = 0.001 + sum([costs.get(part, inf) for part in parts])
                if name not in self.names and cost < costs.get(name, inf):
                    costs[name], self.rules[name], changed = cost, rule, True

    def _require_universal(self) -> None:
        for name, lack, examples in (
            ("t", "T gate or rotation about Z", "t or rz"),
            ("h", "Hadamard gate", "h, sx or ry"),
            ("cx", "CX gate", "cx, cz, ecr or rzz"),
        ):
            if name not in self._costs:
                message = f"the basis {{{self}}} is not universal: it gives no {lack}"
                raise UsageError(message, hint=f"add a gate such as {examples}")


def basis_of(names: Iterable[str]) -> Basis:
    """Return the basis with these gates, in any usual spelling. Raises `UsageError`."""
    return _basis(table_names(names))


def table_names(names: Iterable[str]) -> frozenset[str]:
    """Translate gate names in any usual spelling to those of the table. Raises `UsageError`."""
    found = set()
    for name in names:
        spelled = _SPELLINGS.get(name.lower(), name.lower())
        if spelled in GATES:
            found.add(spelled)
        elif spelled not in _ALWAYS_THERE:
            hint = did_you_mean(spelled, GATES) or f"the gates are {', '.join(GATES)}"
            raise UsageError(f"unknown gate '{name}' in the basis", hint=hint)
    return frozenset(found)


_basis = cache(Basis)


def _cost_of_native(name: str) -> float:
    gate = GATES[name]
    width = gate.num_controls + (gate.num_targets or 2)
    if width == 1:
        return 3.0 if name in ("t", "tdg") else 1 + gate.num_angles / 10
    return 100.0 * (width - 1) ** 2 + gate.num_angles


@cache
def _edges() -> list[tuple[str, Rule, list[str]]]:
    """Each rule of an entry with a fixed width, with the entries that it uses."""
    edges = []
    for gate in GATES.values():
        for rule in gate.rules if gate.num_targets else ():
            entries = map(entry_of, rule(*[0.0] * gate.num_angles))
            edges.append((gate.name, rule, [entry.name for entry in entries if entry]))
    return edges
