"""Group a circuit's gates into blocks on one pair of wires, and order them for the router."""

from collections import defaultdict
from collections.abc import Sequence

from xquake.algorithms.instruction import BARRIER, MEASURE, NON_GATES, Instruction
from xquake.algorithms.scheduling.commutation import (
    FENCE,
    NO_AXIS,
    Dependencies,
    Group,
    ordering_axes,
)


class Block:
    """A barrier, or a run of gates on one pair that starts and ends with a two-qubit gate."""

    __slots__ = ("before", "depth", "gates", "groups", "is_pair", "pair", "wires")

    def __init__(self, first: Instruction, before: list[list[Instruction]], depth: int) -> None:
        self.wires = first.qubits
        self.pair = self.wires[0], self.wires[-1]
        self.is_pair = first.name != BARRIER
        self.gates = [first]
        self.before = before
        """For each wire, the one-qubit steps since its previous block."""
        self.depth = depth
        self.groups: list[Group] = []

    @property
    def axes(self) -> str:
        if len(self.gates) == 1:
            return ordering_axes(self.gates[0])
        if self._is_diagonal():
            return "ZZ"
        found: dict[int, set[str]] = defaultdict(set)
        for gate in self.gates:
            for wire, axis in zip(gate.qubits, ordering_axes(gate)):
                found[wire].add(axis)
        return "".join(found[w].pop() if len(found[w]) == 1 else NO_AXIS for w in self.wires)

    def _is_diagonal(self) -> bool:
        """Whether it holds only diagonal gates, between CNOTs that undo each other."""
        parities = dict(zip(self.wires, (1, 2)))
        for gate in self.gates:
            if gate.name == "x" and is_cnot_like(gate):
                parities[gate.targets[0]] ^= parities[gate.controls[0]]
            elif ordering_axes(gate).strip("Z"):
                return False
        return list(parities.values()) == [1, 2]


def is_cnot_like(gate: Instruction) -> bool:
    """Tell whether the gate is a CNOT or a CZ."""
    return gate.name in ("x", "z") and len(gate.controls) == 1 and not gate.negated


class BlockCircuit:
    """A circuit's blocks in order of depth. Only they constrain routing; other steps follow."""

    def __init__(self, instructions: Sequence[Instruction]) -> None:
        body, tail = _split_tail(instructions)
        self.blocks, rest = _gather(body)
        self.tail = [(step, 0) for step in rest] + tail
        """The steps after the last block of their wires, each with the barriers that it passed."""
        self.openings: dict[Group, list[Instruction]] = defaultdict(list)
        """The one-qubit steps that go before whichever block of a group runs first."""
        dependencies = Dependencies()
        for block in self.blocks:
            for wire, steps in zip(block.wires, block.before):
                for step in steps:
                    dependencies.close(wire, unless=ordering_axes(step))
            block.groups = dependencies.add(block.wires, block.axes)
            for group, steps in zip(block.groups, block.before):
                self.openings[group] += steps
        self.predecessors = dependencies.predecessors
        self.successors = dependencies.successors


def _split_tail(
    instructions: Sequence[Instruction],
) -> tuple[list[Instruction], list[tuple[Instruction, int]]]:
    """A final measurement passes even a barrier, since no swap may follow it."""
    body, tail = [], []
    bound: dict[int, int] = {}
    """For each wire, how many of the steps so far are in the body."""
    disturbed: set[int] = set()
    for step in reversed(instructions):
        qubits = step.qubits
        is_free = (len(qubits) == 1 or step.name == BARRIER) and bound.keys().isdisjoint(qubits)
        if is_free or (step.name == MEASURE and qubits[0] not in disturbed):
            tail.append((step, 0 if is_free else bound[qubits[0]]))
        else:
            body.append(step)
            for qubit in qubits:
                bound[qubit] = bound.get(qubit, 0) + 1
        if step.name not in (MEASURE, BARRIER) or (step.payload is FENCE and not is_free):
            disturbed.update(qubits)
    return body[::-1], tail[::-1]


def _gather(instructions: Sequence[Instruction]) -> tuple[list[Block], list[Instruction]]:
    """The blocks, and the one-qubit steps that no block follows."""
    blocks: list[Block] = []
    latest: dict[int, Block] = {}
    waiting: dict[int, list[Instruction]] = defaultdict(list)
    for step in instructions:
        qubits = step.qubits
        if len(qubits) == 1:
            waiting[qubits[0]].append(step)
            continue
        before = [waiting.pop(qubit, []) for qubit in qubits]
        block = latest.get(qubits[0])
        if block and block.is_pair and step.name != BARRIER and block is latest.get(qubits[1]):
            between = before[0] + before[1]
            if not any(other.name in NON_GATES for other in between):
                block.gates += [*between, step]
                continue
        depth = max([latest[qubit].depth + 1 for qubit in qubits if qubit in latest], default=0)
        blocks.append(Block(step, before, depth))
        latest.update(dict.fromkeys(qubits, blocks[-1]))
    blocks.sort(key=lambda block: block.depth)
    return blocks, [step for steps in waiting.values() for step in steps]
