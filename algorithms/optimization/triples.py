"""Find the fewest links that implement a block on three qubits.

Up to one-qubit gates there are 6,720 Clifford circuits on three qubits, and a link leads from each
to 27 others. A circuit is a walk in that graph, which must pass a state for each of its rotations.
Masks here have six bits, two for each qubit, and are chosen so that the walk ends at state 0.
"""

from collections.abc import Sequence
from functools import cache
from random import Random

import numpy as np
from numpy.typing import NDArray

MOST_LINKS = 9

Move = tuple[int, int, int, int]
"""Two qubits, and for each the mask that the link commutes with."""

_ANTICOMMUTE = [
    [((a & 21) << 1 & b ^ (a & 42) >> 1 & b).bit_count() & 1 for b in range(64)] for a in range(64)
]


def _sorted_planes(first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.sort(np.stack([first, second, first ^ second], axis=-1), axis=-1)


def _keys(states: NDArray[np.int64]) -> NDArray[np.int64]:
    """Two planes settle the third."""
    planes = states[..., :2, 0] << 6 | states[..., :2, 1]
    return planes[..., 0] << 12 | planes[..., 1]


class Graph:
    """The graph of those circuits. If `is_line`, only (0, 1) and (1, 2) may be linked."""

    def __init__(self, is_line: bool) -> None:
        pairs = [(0, 1), (1, 2)] if is_line else [(0, 1), (1, 2), (0, 2)]
        self._links = [(a, b, i, j) for a, b in pairs for i in range(3) for j in range(3)]
        states = self._all_states()
        keys = _keys(states)
        columns = [np.searchsorted(keys, self._after(states, *link)) for link in self._links]
        neighbours = np.stack(columns, 1)
        self._index = dict(zip(keys.tolist(), range(len(keys))))
        self.planes: list[list[list[int]]] = states.tolist()
        self.neighbours: list[list[int]] = neighbours.tolist()
        bits = np.uint64(1) << states.reshape(-1, 9).astype(np.uint64)
        present = np.bitwise_or.reduce(bits, axis=1) | np.uint64(1)
        self.present: list[int] = present.tolist()
        """For each state, a bit for each mask in its planes, and bit 0."""
        self.within: list[list[int]] = []
        """For each length and state, the masks that some walk of that length to the end passes."""
        passed = np.where(np.arange(len(keys)) == 0, present, np.uint64(0))
        for _ in range(MOST_LINKS + 1):
            self.within.append(passed.tolist())
            passed = passed | np.bitwise_or.reduce(passed[neighbours], axis=1)
            passed = np.where(passed != 0, passed | present, passed)

    @staticmethod
    def _all_states() -> NDArray[np.int64]:
        anticommute = np.array(_ANTICOMMUTE, dtype=bool)
        planes = np.unique(_sorted_planes(*np.nonzero(anticommute)), axis=0)
        clash = anticommute[planes[:, 0]] | anticommute[planes[:, 1]]
        apart = ~(clash[:, planes[:, 0]] | clash[:, planes[:, 1]])
        first, second = np.nonzero(apart)
        third = np.argmax(apart[first] & apart[second], axis=1)
        return planes[np.stack([first, second, third], axis=1)]

    @staticmethod
    def _after(states: NDArray[np.int64], a: int, b: int, i: int, j: int) -> NDArray[np.int64]:
        moved = states.copy()
        moved[:, a] = _sorted_planes(states[:, a, i], states[:, a, i - 1] ^ states[:, b, j])
        moved[:, b] = _sorted_planes(states[:, b, j], states[:, b, j - 1] ^ states[:, a, i])
        return _keys(moved)

    def state(self, first: Sequence[int], second: Sequence[int]) -> int:
        """Return the state in which qubits 0 and 1 have these planes."""
        (a, b, _), (c, d, _) = (sorted((u, v, u ^ v)) for u, v in (first, second))
        return self._index[a << 18 | b << 12 | c << 6 | d]

    def move(self, state: int, following: int) -> Move:
        a, b, i, j = self._links[self.neighbours[state].index(following)]
        return a, b, self.planes[state][a][i], self.planes[state][b][j]


graph = cache(Graph)


class Walker:
    """Searches for walks that pass the masks of rotations, those that anticommute in order."""

    def __init__(self, graph: Graph, masks: Sequence[int], random: Random) -> None:
        self._graph = graph
        self._random = random
        self._rotations = [
            (1 << mask, sum([_ANTICOMMUTE[mask][masks[j]] << j for j in range(i)]))
            for i, mask in enumerate(masks)
        ]
        self._wants: dict[int, tuple[int, int]] = {}
        self._too_short: dict[int, int] = {}
        self.steps = 0

    def walk(self, start: int, length: int, patience: int) -> list[int] | None:
        """Return the states of a random walk of at most `length` links, if `patience` lasts."""
        graph = self._graph
        present, within, neighbours = graph.present, graph.within, graph.neighbours
        wants, too_short, shuffle = self._wants, self._too_short, self._random.shuffle
        limit = self.steps + patience

        def search(state: int, done: int, left: int) -> list[int] | None:
            needed, ready = wants.get(done) or self._want(done)
            if ready & present[state]:
                done = self.advance(done, state)
                needed, ready = wants.get(done) or self._want(done)
            if not ready and not state:
                return [state]
            key = done << 13 | state
            if too_short.get(key, 0) >= left or self.steps > limit:
                return None
            self.steps += 1
            passed = within[left - 1]
            options = [other for other in neighbours[state] if passed[other] & needed == needed]
            if len(options) > 1:
                shuffle(options)
                options.sort(key=lambda other: not present[other] & ready)
            for other in options:
                if (rest := search(other, done, left - 1)) is not None:
                    return [state, *rest]
            if self.steps <= limit:
                too_short[key] = left
            return None

        return search(start, 0, length)

    def advance(self, done: int, state: int) -> int:
        """Return the mask of the rotations that are done after a stop at `state`."""
        present = self._graph.present[state]
        for number, (bit, before) in enumerate(self._rotations):
            if bit & present and not before & ~done:
                done |= 1 << number
        return done

    def _want(self, done: int) -> tuple[int, int]:
        """The masks of the rotations that are left, and of those that could be next."""
        needed, ready = 1, 0
        for number, (bit, before) in enumerate(self._rotations):
            if not done >> number & 1:
                needed |= bit
                ready |= 0 if before & ~done else bit
        self._wants[done] = needed, ready
        return needed, ready
