"""Read the rules of "gate_decomposition", which OpenQL puts in place of gates of their name."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from xquake.algorithms.device import Native
from xquake.algorithms.device.parts import steps_of
from xquake.frontends.platform.document import Value

_HEAD = re.compile(r"([a-z_][a-z0-9_]*) ?(.*)")
_OPERAND = re.compile(r"%([0-9]{1,9})\b|\bq([0-9]{1,9})\b")


def normalised(key: str) -> str:
    """Spell a key or a step as OpenQL reads it: in lower case, with a comma counting as a space."""
    return re.sub(r"[\s,]+", " ", key.strip().lower())


class Macro(NamedTuple):
    name: str
    qubits: tuple[int, ...]
    """The only operands that it takes. Empty if it takes any."""
    width: int
    lines: tuple[str, ...]
    """Its steps, as cQASM 1."""

    @property
    def native(self) -> Native:
        return Native(self.name, qubits=self.qubits, decomposition=self.lines)

    @property
    def renames(self) -> str | None:
        """Name the instruction that is the macro's only step, if it has the same operands."""
        operands = ", ".join(f"op({index})" for index in range(self.width))
        name, _, rest = self.lines[0].partition(" ") if len(self.lines) == 1 else ("", "", "")
        return name if rest and rest == operands else None


def read_macros(section: Value, size: int, spellings: dict[str, str]) -> list[Macro]:
    """Read the rules in `section`. `spellings` maps instructions to their names in cQASM."""
    macros = []
    for key, steps in section.members():
        if not (head := _HEAD.fullmatch(normalised(key))):
            raise steps.error("is not the name of a gate", 'write it like "cnot %0,%1"')
        operands = _OPERAND.findall(head[2])
        qubits = tuple(int(fixed) for _, fixed in operands if fixed)
        if max(qubits, default=0) >= size:
            raise steps.error(f"names qubit {max(qubits)}, but the qubits are 0 to {size - 1}")
        if len(set(qubits)) not in (0, len(operands)):
            raise steps.error("must name different qubits, or else only %0, %1 and so on")
        lines = tuple(_line(step, spellings) for step in steps.elements())
        macros.append(Macro(head[1], qubits, len(operands), lines))
    return macros


def _line(step: Value, spellings: dict[str, str]) -> str:
    if not (head := _HEAD.fullmatch(normalised(step.string()))):
        raise step.error("is not a gate", 'write it like "cz %0,%1"')
    operands = (f"op({i})" if i else f"q[{fixed}]" for i, fixed in _OPERAND.findall(head[2]))
    return f"{spellings.get(head[1], head[1])} {', '.join(operands)}".strip()


class Timer:
    """Times macros. As in OpenQL, a macro takes as long as its steps do one after the other."""

    def __init__(self, natives: Sequence[Native], macros: Sequence[Macro]) -> None:
        self._cycles: dict[tuple[str, tuple[int, ...]], int] = {}
        for native in natives:
            for key in ((native.name, native.qubits), (native.name, ())):
                self._cycles[key] = max(self._cycles.get(key, 0), native.cycles)
        self._cycles |= {(macro.name, macro.qubits): self.cycles(macro) for macro in macros}

    def cycles(self, macro: Macro) -> int:
        """Add up the macro's steps. A step on unknown qubits counts as its slowest definition."""
        known, steps = self._cycles, steps_of(macro.native, macro.qubits)
        return sum(known.get(step) or known.get((step[0], ()), 0) for step in steps)
