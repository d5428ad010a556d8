"""List the instructions that run when a device's own tools decompose one instruction."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from xquake.algorithms.device.description import Native

Step = tuple[str, tuple[int, ...]]
"""The name of an instruction, and its qubits."""

_NAME = re.compile(r"\s*(\w*)")
_OPERAND = re.compile(r"\bq\[([0-9]{1,9})\]|\bop\(([0-9]{1,9})\)")
_MOST_PARTS = 1_000
"""Rules that call each other with their operands in other orders can lead to any number."""


def steps_of(native: Native, qubits: tuple[int, ...]) -> Iterator[Step]:
    """Yield each statement of the decomposition, less the operands that `qubits` lacks."""
    for statement in re.split(r"[|;{}\n]", "\n".join(native.decomposition)):
        if (found := _NAME.match(statement)) and found[1]:
            operands = [
                int(fixed) if fixed else qubits[int(index)]
                for fixed, index in _OPERAND.findall(statement)
                if fixed or int(index) < len(qubits)
            ]
            yield found[1], tuple(operands)


class Parts:
    def __init__(self, natives: Iterable[Native]) -> None:
        self._natives: dict[Step, Native] = {}
        for native in natives:
            self._natives.setdefault((native.name, native.qubits), native)

    def find(self, name: str, qubits: tuple[int, ...]) -> Native | None:
        return self._natives.get((name, qubits)) or self._natives.get((name, ()))

    def reached(self, native: Native, qubits: tuple[int, ...]) -> dict[Step, Native | None]:
        """Map each step that the instruction leads to, in order, to its definition or None."""
        found: dict[Step, Native | None] = {(native.name, qubits): native}
        pending = [(native, qubits)]
        for whole in islice(pending, _MOST_PARTS):
            for step in steps_of(*whole):
                if step not in found:
                    found[step] = part = self.find(*step)
                    pending += [(part, step[1])] if part else []
        return found
