"""Write the statements for a gate, and define the gates that the standard include file lacks."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

from xdsl.ir import OpResult

from xquake.algorithms.angles import Affine, Angle, symbol
from xquake.algorithms.gates import GATES, Gate, entry_of, expand, step
from xquake.algorithms.instruction import NON_GATES, Instruction
from xquake.analysis.circuits.instructions import error_in
from xquake.lowering.openqasm.angles import AngleText
from xquake.lowering.openqasm.spelling import spell_float
from xquake.support.diagnostics import count
from xquake.support.openqasm import QISKIT_ADDITIONS

# Readers disagree on the phase of u2 and u3 in version 3, and on that of cu3 in version 2.
_INLINED = {2: ("cu3", "exp_pauli"), 3: ("u2", "u3", "exp_pauli")}
# Qiskit's importer binds the angles of a defined gate in the alphabetical order of their names.
_FORMALS = ("alpha", "beta", "gamma")


def spell_angle(angle: Angle, spell_symbol: Callable[[Any], str]) -> str:
    """Write an angle as text. Raise `OverflowError` if a number in it is not finite."""
    if not isinstance(angle, Affine):
        if not math.isfinite(angle):
            raise OverflowError
        return spell_float(angle)
    terms = []
    for term, weight in angle.terms.items():
        if isinstance(term, AngleText) and angle == symbol(term):
            text = spell_symbol(term)
            return text[1:-1] if text.startswith("(") else text
        # A sum of angles would wrap round, and one of narrow floats be rounded, but for a factor.
        is_widened = isinstance(term, OpResult) and term.op.name == "arith.extf"
        needs_factor = isinstance(term, AngleText) or (is_widened and len(angle.terms) > 1)
        is_implied = abs(weight) == 1 and not needs_factor
        factor = "-" * (weight < 0) if is_implied else f"{spell_angle(weight, str)} * "
        terms.append(factor + spell_symbol(term))
    if angle.constant:
        terms.append(spell_angle(angle.constant, str))
    return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])


class GateWriter:
    """Writes gates. Version 3 keeps the global phase exactly. Version 2 cannot, and drops it."""

    def __init__(self, version: int, qubits: Sequence[str]) -> None:
        """`qubits` has the text for each qubit's number."""
        self._version, self._qubits = version, qubits
        self._heads: dict[tuple[str, int], str] = {}
        self.definitions: dict[str, str] = {}
        """Each after those that it uses."""

    def statements(self, step: Instruction, spell_symbol: Callable[[Any], str]) -> list[str]:
        """Write the lines for a gate, a reset or a barrier."""
        if step.name not in NON_GATES:
            return self._gate(step, self._qubits, spell_symbol)
        qubits = ", ".join([self._qubits[number] for number in step.targets])
        return [f"{step.name} {qubits};"] if qubits else []

    def _gate(
        self, gate: Instruction, qubits: Sequence[str], spell_symbol: Callable[[Any], str]
    ) -> list[str]:
        name, targets, controls, angles, negated, _, _ = gate
        head = None if negated else self._heads.get((name, len(controls)))
        if head is None:
            if (steps := self._rewritten(gate)) is not None:
                return [line for s in steps for line in self._gate(s, qubits, spell_symbol)]
            head = self._head(gate)
            if name == "phase":
                targets = ()
            elif not negated:
                self._heads[name, len(controls)] = head
        if angles:
            try:
                head += f"({', '.join([spell_angle(a, spell_symbol) for a in angles])})"
            except OverflowError:
                raise error_in(gate, f"an angle of '{name}' is not a finite number") from None
        operands = ", ".join([qubits[number] for number in controls + targets])
        return [f"{head} {operands};" if operands else f"{head};"]

    def _rewritten(self, gate: Instruction) -> list[Instruction] | None:
        """Other gates for one that the version cannot write as it is."""
        if self._version == 2 and any(gate.negated):
            flips = [step("x", qubit) for qubit, flag in zip(gate.controls, gate.negated) if flag]
            return [*flips, gate._replace(negated=()), *flips]
        if gate.name == "phase" and gate.controls and not any(gate.negated[-1:]):
            *others, last = gate.controls
            flags = gate.negated[:-1] if any(gate.negated) else ()
            rotation = gate._replace(name="r1", targets=(last,))
            return [rotation._replace(controls=tuple(others), negated=flags)]
        inlined = _INLINED[self._version]
        if self._version == 3:
            return expand(gate, GATES[gate.name].rules[0]) if gate.name in inlined else None
        if gate.name == "phase":
            return []
        if entry := entry_of(gate):
            is_inlined = entry.name in inlined
            return expand(gate, entry.rules[0], entry.num_controls) if is_inlined else None
        if len(gate.controls) < 2:
            return expand(gate, GATES[gate.name].rules[0])
        subject = f"'{gate.name}' with {count(len(gate.controls), 'control')}"
        raise error_in(gate, f"OpenQASM 2 has no {subject}", "decompose it, or write OpenQASM 3")

    def _head(self, gate: Instruction) -> str:
        """The modifiers and the name."""
        negated = gate.negated or (False,) * len(gate.controls)
        entry = None if any(negated) else entry_of(gate._replace(negated=()))
        if entry and (self._version == 2 or "qasm3" in entry.names):
            return self._name(entry)
        modifiers = ""
        for is_negated, run in groupby(negated):
            size = len(list(run))
            modifiers += "neg" * is_negated + ("ctrl @ " if size == 1 else f"ctrl({size}) @ ")
        return modifiers + self._name(GATES[gate.name])

    def _name(self, entry: Gate) -> str:
        key = f"qasm{self._version}"
        if entry.name == "phase":
            return "gphase"
        if key not in entry.names and entry.adjoint and key in GATES[entry.adjoint].names:
            return f"inv @ {GATES[entry.adjoint].names[key]}"
        name = entry.names.get(key, entry.name)
        # Readers that know only the original qelib1.inc need Qiskit's additions spelled out.
        is_missing = key not in entry.names or (self._version == 2 and name in QISKIT_ADDITIONS)
        if is_missing and name not in self.definitions:
            formals = _FORMALS[: entry.num_angles]
            qubits = "abc"[: entry.num_controls + (entry.num_targets or 0)]
            steps = entry.rules[0](*map(symbol, formals))
            body = " ".join(line for s in steps for line in self._gate(s, qubits, str))
            head = f"{name}({', '.join(formals)})" if formals else name
            self.definitions[name] = f"gate {head} {', '.join(qubits)} {{ {body} }}"
        return name
