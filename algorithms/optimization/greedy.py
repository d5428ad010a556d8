"""Choose new links for the rotations of a network, one at a time, ignoring its old links.

Each link is the one that most lowers the weights of the operators that are due next, as in Goubault
de Brugière and Martiel, arXiv:2404.03280. After the rotations, the operators of the final planes
return to their own qubits in the same way, one qubit at a time.
"""

from functools import cache
from itertools import product
from random import Random

import numpy as np
from numpy.typing import NDArray

from xquake.algorithms.optimization.network import Network, Node
from xquake.algorithms.pauli import Frame, set_bits

_LETTERS = (1, 2, 3)
"""A letter says which of the two masks of a qubit's plane an operator holds."""
_LOOK_AHEAD = 240
_HALF_LIFE = 15
"""A rotation counts for half as much as the one that is this many places before it."""


def _after(own: int, far: int, axis: int, far_axis: int) -> int:
    """The letter of an operator at one end of a link, given its letter at the far end."""
    return own ^ axis if far not in (0, far_axis) else own


def _change(s: int, t: int, p: int, q: int) -> int:
    return bool(_after(p, q, s, t)) + bool(_after(q, p, t, s)) - bool(p) - bool(q)


_CASES = product(_LETTERS, _LETTERS, range(4), range(4))
_CHANGE = np.array([_change(*case) for case in _CASES], dtype=float).reshape(9, 16)
"""For the axes of a link and the letters of an operator at its ends, the change in weight."""


class _Builder:
    """Holds a row of letters for each rotation, and then for each X and Z of the final planes."""

    def __init__(self, network: Network, random: Random) -> None:
        width = self.width = network.width
        goal = Frame(width, network.cliffords)
        masks = [rotation.mask for rotation in network.rotations] + goal.rows
        self.letters = np.zeros((len(masks), width), dtype=np.int8)
        for row, mask in enumerate(masks):
            for bit in set_bits(mask):
                self.letters[row, bit % width] |= 1 + bit // width
        self.planes = [[0, u, v, u ^ v] for u, v in network.first_planes()]
        self.nodes: list[Node] = []
        self.random = random
        self.origin = network.cliffords[0].origin
        self.steps = 0

    def link(self, a: int, b: int, axis: int, far_axis: int) -> None:
        mask, other = self.planes[a][axis], self.planes[b][far_axis]
        self.nodes.append((a, b, mask, other, self.origin))
        first, second = self.letters[:, a].copy(), self.letters[:, b].copy()
        for qubit, own, far, term, opposite in (
            (a, axis, far_axis, other, second),
            (b, far_axis, axis, mask, first),
        ):
            self.letters[(opposite != 0) & (opposite != far), qubit] ^= own
            for letter in _LETTERS:
                self.planes[qubit][letter] ^= term if letter != own else 0

    def changes(self, rows: NDArray[np.int8], weights: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each two columns and each two axes, the weighted change that a link would make."""
        size = rows.shape[1]
        hot = (rows[:, :, None] == np.arange(4)).reshape(len(rows), -1).astype(float)
        pairs = ((hot.T * weights) @ hot).reshape(size, 4, size, 4).transpose(0, 2, 1, 3)
        self.steps += 120 + len(rows) * size // 8
        return np.asarray(pairs.reshape(size, size, 16) @ _CHANGE.T)

    def lower(self, due: list[int], others: list[int], weights: NDArray[np.float64]) -> None:
        """Add the link that is best for `others`, among those that are best for `due`."""
        support = np.flatnonzero(self.letters[due].any(axis=0))
        own = self.changes(self.letters[due][:, support], np.ones(len(due)))
        own[np.tril_indices(len(support))] = np.inf
        scores = self.changes(self.letters[others][:, support], weights)
        scores[own != own.min()] = np.inf
        best = np.argwhere(scores <= scores.min() + 1e-9)
        a, b, axes = best[self.random.randrange(len(best))].tolist()
        self.link(int(support[a]), int(support[b]), axes // 3 + 1, axes % 3 + 1)


def rebuild(network: Network, random: Random, most_links: int) -> tuple[Network | None, int]:
    """Return the network with new links (None if they are too many), and the steps spent."""
    builder = _Builder(network, random)
    letters, width, size = builder.letters, network.width, len(network.rotations)
    before = [mask & (1 << i) - 1 for i, mask in enumerate(network.anticommuting())]
    waiting, undone = list(range(size)), (1 << size) - 1
    final = list(range(size, size + 2 * width))
    # How much the final planes count while there are rotations left.
    pull = random.choice((0.0, 0.1, 0.3))
    while waiting:
        ahead = waiting[:_LOOK_AHEAD]
        weights = np.count_nonzero(letters[ahead], axis=1)
        front = [(int(w), row) for w, row in zip(weights, ahead) if not before[row] & undone]
        weight, row = min(front)
        builder.steps += 30 + len(ahead) // 4
        if weight == 1:
            rotation = network.rotations[row]
            builder.origin = rotation.origin
            qubit = int(np.flatnonzero(letters[row])[0])
            builder.nodes.append((qubit, -1, rotation.mask, row, rotation.origin))
            waiting.remove(row)
            undone ^= 1 << row
            continue
        if len(builder.nodes) - size + len(waiting) > most_links:
            return None, builder.steps
        is_ready = np.array([not before[other] & undone for other in ahead])
        shares = 0.5 ** (np.arange(len(ahead)) / _HALF_LIFE + ~is_ready) / np.sqrt(weights)
        builder.lower([row], ahead + final, np.concatenate([shares, np.full(2 * width, pull)]))
    _restore_planes(builder, size)
    result = network._replace(nodes=builder.nodes)
    return (result if result.num_links <= most_links else None), builder.steps


def _restore_planes(builder: _Builder, first: int) -> None:
    """Bring the operators in the rows from `first`, each X and then each Z, to their own qubits."""
    letters, width = builder.letters, builder.width
    waiting = list(range(width))
    while waiting:
        xs, zs = letters[first : first + width][waiting], letters[first + width :][waiting]
        full = (xs != 0) & (zs != 0) & (xs != zs)
        used = (xs | zs) != 0
        here = np.arange(len(waiting)), waiting
        costs = used.sum(axis=1) + 0.5 * full.sum(axis=1) + 0.5 * ~full[here] + ~used[here]
        qubit = waiting.pop(int(costs.argmin()))
        rows = [first + q + half for q in waiting for half in (0, width)]
        _restore_plane(builder, qubit, first + qubit, first + width + qubit, rows)


def _restore_plane(builder: _Builder, qubit: int, x: int, z: int, others: list[int]) -> None:
    letters = builder.letters
    while True:
        ranks = [_rank(p, q) for p, q in zip(letters[x].tolist(), letters[z].tolist())]
        support = [q for q, rank in enumerate(ranks) if rank or q == qubit]
        if len(support) == 1:
            return
        columns = list(zip(letters[x, support].tolist(), letters[z, support].tolist()))
        options = []
        for i, a in enumerate(support):
            for j in range(i):
                table = _gains(*columns[j], *columns[i], support[j] == qubit, a == qubit)
                options += [(gain, j, i, axes) for axes, gain in table]
        builder.steps += 20 + 3 * len(options)
        best = min(options)[0]
        changes = builder.changes(letters[[x, *others]][:, support], np.ones(len(others) + 1))
        _, _, j, i, axes = min(
            (changes[j, i, axes], builder.random.random(), j, i, axes)
            for gain, j, i, axes in options
            if gain == best
        )
        builder.link(support[j], support[i], axes // 3 + 1, axes % 3 + 1)


def _rank(p: int, q: int) -> int:
    return len({p, q} - {0})


_DISTANCE = {False: (0, 2, 3), True: (3, 1, 0)}
"""Twice the links that a qubit needs, by whether it is the goal and by the rank there."""


@cache
def _gains(p: int, q: int, r: int, s: int, first: bool, second: bool) -> list[tuple[int, int]]:
    """The links that help two operators with the letters p, q at one end and r, s at the other."""
    now = _DISTANCE[first][_rank(p, q)] + _DISTANCE[second][_rank(r, s)]
    gains = []
    for axes in range(9):
        u, v = axes // 3 + 1, axes % 3 + 1
        near = _rank(_after(p, r, u, v), _after(q, s, u, v))
        far = _rank(_after(r, p, v, u), _after(s, q, v, u))
        if (change := _DISTANCE[first][near] + _DISTANCE[second][far] - now) < 0:
            gains.append((axes, change))
    return gains
