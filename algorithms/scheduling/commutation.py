"""Find which steps must wait for which, given that commuting gates may run in either order."""

from collections.abc import Iterable

from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import NON_GATES, Instruction

NO_AXIS = "-"
FENCE = "fence"
"""The payload of a barrier that only holds an order for the time being. Nothing passes it."""
_LARGEST_GROUP = 12
"""Keeps the number of dependencies linear in the circuit."""


def ordering_axes(instruction: Instruction) -> str:
    """Do as `gates.axes_of` does, but give measurements and Pauli words `NO_AXIS` too."""
    axes = "" if instruction.name in NON_GATES else GATES[instruction.name].axes
    return "Z" * len(instruction.controls) + (axes or NO_AXIS * len(instruction.targets))


class Group:
    """A run of consecutive steps on one qubit that share an axis there, and so commute."""

    __slots__ = ("axis", "before", "members")

    def __init__(self, axis: str, before: list[int]) -> None:
        self.axis = axis
        self.before = before
        """The members of the previous group."""
        self.members: list[int] = []


class Dependencies:
    """The dependency graph of steps, which are added in order and numbered from 0."""

    def __init__(self) -> None:
        self.predecessors: list[list[int]] = []
        self.successors: list[list[int]] = []
        self._groups: dict[int, Group] = {}

    def add(self, qubits: Iterable[int], axes: str) -> list[Group]:
        """Add a step, and give its group on each qubit."""
        step, groups = len(self.predecessors), []
        earlier: list[int] = []
        for qubit, axis in zip(qubits, axes):
            group = self._groups.get(qubit)
            if group is None:
                group = self._groups[qubit] = Group(axis, [])
            elif not group.axis == axis != NO_AXIS or len(group.members) == _LARGEST_GROUP:
                group = self._groups[qubit] = Group(axis, group.members)
            group.members.append(step)
            earlier += group.before
            groups.append(group)
        earlier = list(dict.fromkeys(earlier))
        for other in earlier:
            self.successors[other].append(step)
        self.predecessors.append(earlier)
        self.successors.append([])
        return groups

    def close(self, qubit: int, unless: str) -> None:
        """Let no later step join the group on `qubit`, unless that is its axis."""
        if (group := self._groups.get(qubit)) is not None and group.axis != unless:
            group.axis = NO_AXIS
