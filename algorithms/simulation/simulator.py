"""Simulate a state as a product of clusters, and defer each measurement until it matters.

A qubit is carried by a wire. A wire in a basis state is a plain bit, and the others belong to a
cluster, sparse or dense, which grows only when a gate entangles. A measurement only marks its
wire, whose number then stands for the outcome: controls and diagonal gates commute with it, so it
needs a value only when a gate would flip the wire, or when the caller asks.
"""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from xquake.algorithms.gates import GATES, Matrix, expand, matrix_of
from xquake.algorithms.gates.matrices import PAULIS
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.simulation import memory
from xquake.algorithms.simulation.dense import Dense, Vector
from xquake.algorithms.simulation.sparse import NEGLIGIBLE, Sparse

ZERO, ONE = 0, 1
"""The outcomes that are certain. Any other outcome is the number of a wire."""

Cluster = Sparse | Dense

# A sparse amplitude costs as much as this many dense ones, and a dense gate as this many sparse.
_SPARSE_COST, _DENSE_OVERHEAD = 128, 16


class UndecidedError(Exception):
    """The step needs the value of `outcome`. Nothing has changed: `decide` it, and try again."""

    def __init__(self, outcome: int) -> None:
        self.outcome = outcome


class Simulator:
    """A quantum state, global phase included. A qubit is any integer, and starts in |0>."""

    def __init__(self) -> None:
        self._wires: dict[int, int] = {}
        """The wire of each qubit that is not in a basis state."""
        self._ones: set[int] = set()
        """The qubits that are in |1>."""
        self._clusters: dict[int, Cluster] = {}
        self._measured: set[int] = set()
        self._abandoned: set[int] = set()
        """Wires in a cluster whose qubit has been reset."""
        self._values = {ZERO: 0, ONE: 1}
        self._qubits: dict[int, int] = {}
        """The inverse of `_wires`."""
        self._next_wire = 2
        self._phase: complex = 1
        self._token = object()
        """The `owner` of the clusters that no copy shares, and that may be changed in place."""

    def copy(self) -> "Simulator":
        """Return an independent simulator. The two share each cluster until one changes it."""
        other = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, dict | set):
                setattr(other, name, value.copy())
        self._token, other._token = object(), object()
        return other

    def apply_gate(self, gate: Instruction) -> None:
        """Apply any gate of the table. May raise `UndecidedError`."""
        if gate.name == "swap" and not gate.controls:
            return self._swap(*gate.targets)
        if len(gate.targets) == 1 and not gate.negated:
            return self.apply(matrix_of(gate), gate.targets[0], gate.controls)
        self.require_decided(gate.qubits)
        flipped = [control for control, negated in zip(gate.controls, gate.negated) if negated]
        if flipped:
            flips = [Instruction("x", (control,)) for control in flipped]
            steps = [*flips, gate._replace(negated=()), *flips]
        else:
            steps = expand(gate, GATES[gate.name].rules[0])
        for step in steps:
            self.apply_gate(step)

    def require_decided(self, qubits: Sequence[int]) -> None:
        """Raise now any `UndecidedError` that would stop a run of gates on `qubits` halfway."""
        wires = [self._wires[qubit] for qubit in qubits if qubit in self._wires]
        self._require_clean(wires)
        for wire in self._measured.intersection(wires):
            raise UndecidedError(wire)

    def apply(self, matrix: Matrix, target: int, controls: Sequence[int] = ()) -> None:
        """Apply a one-qubit unitary. May raise `UndecidedError`."""
        wires, ones = self._wires, self._ones
        open_controls = []
        for control in controls:
            if control in wires:
                open_controls.append(wires[control])
            elif control not in ones:
                return
        (a, b), (c, d) = matrix
        is_diagonal = not b and not c
        wire = wires.get(target)
        if wire is None and is_diagonal:
            phase = d if target in ones else a
            if not open_controls:
                self._phase *= phase
                return
            matrix, wire = ((1, 0), (0, phase)), open_controls.pop()
        elif wire is None and not open_controls and not a:
            self._phase *= b if target in ones else c
            ones ^= {target}
            return
        elif wire in self._measured and not is_diagonal:
            raise UndecidedError(wire)
        if self._abandoned:
            self._require_clean(open_controls if wire is None else [wire, *open_controls])
        if wire is None:
            wire = self._new_wire(target)
        cluster = self._clusters[wire]
        for control in open_controls:
            if self._clusters[control] is not cluster:
                cluster = self._join(cluster, self._clusters[control])
        if cluster.owner is not self._token:
            cluster = self._adopt(cluster.copy())
        cluster.apply(matrix, wire, open_controls)
        if type(cluster) is Sparse:
            size = len(cluster.amplitudes)
            if size == 1:
                self._dissolve(cluster)
            elif size > _DENSE_OVERHEAD and _should_be_dense(size, len(cluster.wires)):
                self._adopt(Dense(cluster.wires, cluster.vector()))

    def measure(self, qubit: int) -> int:
        """Measure in the Z basis, and give the outcome, which `value` may not know yet."""
        if (wire := self._wires.get(qubit)) is None:
            return ONE if qubit in self._ones else ZERO
        self._measured.add(wire)
        return wire

    def reset(self, qubit: int) -> None:
        self._ones.discard(qubit)
        if (wire := self._wires.pop(qubit, None)) is not None:
            del self._qubits[wire]
            self._abandoned.add(wire)

    def value(self, outcome: int) -> int | None:
        """Return 0 or 1, or None while the outcome is undecided."""
        return self._values.get(outcome)

    def probability(self, outcome: int) -> float:
        """Return the probability that an undecided outcome is 1."""
        zero, one = self._clusters[outcome].weights(outcome)
        return 0.0 if one < NEGLIGIBLE else 1.0 if zero < NEGLIGIBLE else one / (zero + one)

    def decide(self, outcome: int, value: int) -> None:
        """Give an undecided outcome a value, whose probability must not be 0."""
        cluster = self._clusters[outcome].collapsed(outcome, value)
        self._settle(outcome, value)
        if len(cluster) == 1:
            self._dissolve(cluster)
        else:
            self._adopt(cluster)

    def require_pure(self) -> None:
        """Raise `UndecidedError` until the qubits are in a pure state."""
        if undecided := self._measured | self._abandoned:
            raise UndecidedError(min(undecided))

    def sample(
        self, outcomes: Sequence[int], shots: int, random: np.random.Generator
    ) -> NDArray[np.uint8]:
        """Draw a row with the values of `outcomes` for each shot. The state stays as it is."""
        rows = np.empty((shots, len(outcomes)), np.uint8)
        rows[:] = [self._values.get(outcome, 0) for outcome in outcomes]
        groups: dict[int, list[int]] = defaultdict(list)
        for column, outcome in enumerate(outcomes):
            if outcome not in self._values:
                groups[self._clusters[outcome].wires[0]].append(column)
        for first, columns in groups.items():
            wires = [outcomes[column] for column in columns]
            rows[:, columns] = self._clusters[first].sample(wires, random.random(shots))
        return rows

    def vector(self, qubits: Sequence[int]) -> Vector:
        """Return the amplitudes, `qubits[k]` being bit `k`. May raise `UndecidedError`."""
        self.require_pure()
        if len(qubits) > memory.most_dense_qubits():
            raise memory.TooEntangledError(len(qubits))
        whole = self.copy()
        wires = [whole._wires.get(qubit) or whole._new_wire(qubit) for qubit in qubits]
        vector: Vector = np.array([self._phase], complex)
        order: list[int] = []
        for wire in wires:
            if wire not in order:
                vector = np.outer(whole._clusters[wire].vector(), vector).ravel()
                order += whole._clusters[wire].wires
        axes = [len(order) - 1 - order.index(wire) for wire in reversed(wires)]
        return vector.reshape((2,) * len(order)).transpose(axes).ravel()

    def _swap(self, first: int, second: int) -> None:
        moved = [(self._wires.pop(q, None), q in self._ones) for q in (first, second)]
        self._ones -= {first, second}
        for qubit, (wire, is_one) in zip((second, first), moved):
            if wire is not None:
                self._wires[qubit], self._qubits[wire] = wire, qubit
            elif is_one:
                self.apply(PAULIS["X"], qubit)

    def _require_clean(self, wires: Sequence[int]) -> None:
        """An abandoned wire would double the cost of every later gate on its cluster."""
        for wire in wires:
            for member in self._clusters[wire].wires:
                if member in self._abandoned:
                    raise UndecidedError(member)

    def _new_wire(self, qubit: int) -> int:
        wire = self._wires[qubit] = self._next_wire
        self._next_wire += 1
        self._qubits[wire] = qubit
        self._adopt(Sparse([wire], {int(qubit in self._ones): 1}))
        self._ones.discard(qubit)
        return wire

    def _adopt(self, cluster: Cluster) -> Cluster:
        cluster.owner = self._token
        self._clusters.update(dict.fromkeys(cluster.wires, cluster))
        return cluster

    def _join(self, first: Cluster, second: Cluster) -> Cluster:
        """The product of two clusters, in their place."""
        if _should_be_dense(len(first) * len(second), len(first.wires) + len(second.wires)):
            # New wires take the high bits, so the kernels' fast form, which spares the lowest,
            # fits most.
            low, high = (second, first) if len(first) < len(second) else (first, second)
            vector = np.outer(high.vector(), low.vector()).ravel()
            return self._adopt(Dense(low.wires + high.wires, vector))
        # The wider one grows in place, so that a wire seldom moves.
        low, high = (second, first) if len(first.wires) < len(second.wires) else (first, second)
        if type(low) is not Sparse or low.owner is not self._token:
            self._adopt(low := _as_sparse(low).copy())
        low.absorb(_as_sparse(high))
        self._clusters.update(dict.fromkeys(high.wires, low))
        return low

    def _dissolve(self, cluster: Cluster) -> None:
        """Turn a cluster with one amplitude into plain bits."""
        amplitudes = cluster.amplitudes if isinstance(cluster, Sparse) else {0: cluster.vector()[0]}
        ((index, amplitude),) = amplitudes.items()
        self._phase *= amplitude / abs(amplitude)
        for position, wire in enumerate(cluster.wires):
            self._settle(wire, index >> position & 1)

    def _settle(self, wire: int, value: int) -> None:
        del self._clusters[wire]
        if wire in self._measured or wire in self._abandoned:
            self._values[wire] = value
            self._measured.discard(wire)
            self._abandoned.discard(wire)
        if (qubit := self._qubits.pop(wire, None)) is not None:
            del self._wires[qubit]
            if value:
                self._ones.add(qubit)


def _as_sparse(cluster: Cluster) -> Sparse:
    if isinstance(cluster, Sparse):
        return cluster
    vector = cluster.vector()
    indices = np.flatnonzero(abs(vector) > NEGLIGIBLE)
    return Sparse(cluster.wires, dict(zip(indices.tolist(), vector[indices].tolist())))


def _should_be_dense(size: int, num_wires: int) -> bool:
    """Whether `size` amplitudes are best kept dense. Raises if they fit in neither form."""
    fits_sparse = size <= memory.most_sparse_amplitudes()
    if num_wires > memory.most_dense_qubits():
        if not fits_sparse:
            raise memory.TooEntangledError(num_wires)
        return False
    return not fits_sparse or (size > _DENSE_OVERHEAD and size * _SPARSE_COST >= 1 << num_wires)
