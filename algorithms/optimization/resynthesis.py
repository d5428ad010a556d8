"""Find a smaller network by alternating between local search and rebuilding."""

from random import Random

from xquake.algorithms.optimization.greedy import rebuild
from xquake.algorithms.optimization.network import Network
from xquake.algorithms.optimization.search import Searcher
from xquake.algorithms.optimization.t_count import TReducer
from xquake.algorithms.synthesis.decomposition import Pairs

_REBUILD_QUBITS = 96
"""Choosing a link looks at every pair of qubits that an operator touches."""
_REBUILD_STEPS_PER_LINK = 700
_LADDER_RATIO = 3
"""So many links for each rotation suggest ladders for Pauli words, which rebuilding does best."""


class Resynthesizer:
    """Counts its effort in steps of about a microsecond, so that results repeat anywhere."""

    def __init__(self, pairs: Pairs | None) -> None:
        self._searcher = Searcher(pairs)
        self._random = Random(0)
        self._is_coupled = pairs is not None

    def quickly(self, network: Network, steps: int) -> Network:
        links = network.num_links
        is_affordable = steps > 2 * _REBUILD_STEPS_PER_LINK * links
        has_ladders = links >= _LADDER_RATIO * len(network.rotations)
        rebuilt = self._rebuilt(network, links) if is_affordable or has_ladders else None
        starts = [network] if rebuilt is None else [network, rebuilt]
        return min((self._searcher.improve(s, steps // len(starts), 3) for s in starts), key=_size)

    def thoroughly(self, network: Network, steps: int) -> Network:
        searcher = self._searcher
        limit = searcher.steps + steps
        best = searcher.improve(network, steps // 4, 30)
        failures = 0
        while searcher.steps < limit - steps // 3 and failures < 4:
            failures += 1
            if rebuilt := self._rebuilt(best, best.num_links * 5 // 4 + 2):
                rebuilt = searcher.improve(rebuilt, steps // 6, 10)
                failures *= _size(rebuilt) >= _size(best)
                best = min(rebuilt, best, key=_size)
        return searcher.improve(best, limit - searcher.steps, 60)

    def with_fewer_t(self, network: Network, steps: int, most_links: int) -> Network | None:
        """Look for a network with fewer T gates and at most `most_links` links."""
        searcher = self._searcher
        limit = searcher.steps + steps
        found: list[Network] = []
        for moves in (-1, -1, 4, -1, 2, 1):
            if not self._can_rebuild(network) or searcher.steps > limit or (found and moves > 0):
                break
            reducer = TReducer(network, self._random, steps // 3, moves)
            reduced = reducer.reduced()
            searcher.steps += steps // 3 - reducer.steps_left
            if len(reduced.rotations) == len(network.rotations):
                break
            rebuilt = [self._rebuilt(reduced, most_links * 3 // 2) for _ in range(2)]
            if start := min(filter(None, rebuilt), key=_size, default=None):
                improved = searcher.improve(start, steps // 5, 20)
                found += [improved] * (improved.num_links <= most_links)
        return min(found, key=_size, default=None)

    def _can_rebuild(self, network: Network) -> bool:
        return not self._is_coupled and network.width <= _REBUILD_QUBITS

    def _rebuilt(self, network: Network, most_links: int) -> Network | None:
        if not self._can_rebuild(network):
            return None
        rebuilt, steps = rebuild(network, self._random, most_links)
        self._searcher.steps += steps
        return rebuilt


def _size(network: Network) -> tuple[int, int]:
    return len(network.rotations), network.num_links
