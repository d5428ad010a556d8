"""Track how far the router has run a circuit, and which blocks come next."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

from xquake.algorithms.routing.blocks import BlockCircuit

_HORIZON = 256
"""How many blocks past the first unfinished one may run, which bounds the work of a step."""

_AHEAD = 0.6
"""The weight of the first block that is not ready. A ready one has weight 1."""


class Lookahead:
    """Weighs the blocks that are ready and those that follow, for the router's heuristic."""

    def __init__(self, circuit: BlockCircuit, shared: bool) -> None:
        self.circuit = circuit
        width = len({wire for block in circuit.blocks for wire in block.wires})
        scale = 2 + min(width, 60) / 2
        self.weights = [_AHEAD * (1 - 1 / scale) ** rank for rank in range(int(2.5 * scale))]
        self.known: dict[tuple[int, int], Frontier] | None = {} if shared else None
        """So that the states of a beam that have come equally far share one frontier."""

    def start(self) -> "Frontier":
        first = self.circuit.predecessors[:_HORIZON]
        return Frontier(self, 0, 0, [block for block, earlier in enumerate(first) if not earlier])


class Frontier:
    """The blocks before `head` have run, and so have those that the bits of `done` mark past it."""

    def __init__(self, lookahead: Lookahead, head: int, done: int, ready: list[int]) -> None:
        self.lookahead = lookahead
        self.head = head
        self.done = done
        self.ready = ready
        self.progress = head + done.bit_count()

    def advance(
        self, layout: Sequence[int], adjacent: Sequence[set[int]], bridged: int = -1
    ) -> tuple["Frontier", list[int]]:
        """Run `bridged` and all that the layout allows. Return the new frontier and what ran."""
        circuit = self.lookahead.circuit
        blocks, predecessors = circuit.blocks, circuit.predecessors
        head, done = self.head, self.done
        ran, blocked, queue = [], [], self.ready.copy()
        for index in queue:
            block = blocks[index]
            if block.is_pair and index != bridged:
                a, b = block.wires
                if layout[b] not in adjacent[layout[a]]:
                    blocked.append(index)
                    continue
            ran.append(index)
            done |= 1 << (index - head)
            horizon = head + _HORIZON
            candidates = [later for later in circuit.successors[index] if later < horizon]
            if done & 1:
                passed = (~done & (done + 1)).bit_length() - 1
                head, done = head + passed, done >> passed
                candidates += range(horizon, min(horizon + passed, len(blocks)))
            for later in candidates:
                for earlier in predecessors[later]:
                    if earlier >= head and not done >> (earlier - head) & 1:
                        break
                else:
                    queue.append(later)
        if not ran:
            return self, ran
        known = self.lookahead.known
        if known is None:
            return Frontier(self.lookahead, head, done, blocked), ran
        if (head, done) not in known:
            known[head, done] = Frontier(self.lookahead, head, done, blocked)
        return known[head, done], ran

    @cached_property
    def demands(self) -> list[tuple[int, int, float]]:
        """List the pairs of wires that should be near each other, each with its weight."""
        blocks, weights = self.lookahead.circuit.blocks, self.lookahead.weights
        found = [(*blocks[index].pair, 1.0) for index in self.ready]
        skipped, rank = self.done, 0
        for index in self.ready:
            skipped |= 1 << (index - self.head)
        for index in range(self.head, min(self.head + _HORIZON, len(blocks))):
            if not skipped & 1 and blocks[index].is_pair:
                found.append((*blocks[index].pair, weights[rank]))
                if (rank := rank + 1) == len(weights):
                    break
            skipped >>= 1
        return found

    @cached_property
    def partners(self) -> Mapping[int, list[tuple[int, float]]]:
        """Index the `demands` by wire."""
        found: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for a, b, weight in self.demands:
            found[a].append((b, weight))
            found[b].append((a, weight))
        return found
