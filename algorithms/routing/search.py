"""Search for swaps as SABRE does (Li, Ding and Xie, arXiv:1809.02573), counting cost in CNOTs.

A swap costs three, but less where it merges into the block before it or moves a qubit onto a site
in |0>. A bridge runs a CNOT across one site without moving anything.
"""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from xquake.algorithms.routing.blocks import Block, BlockCircuit, is_cnot_like
from xquake.algorithms.routing.frontier import Frontier, Lookahead
from xquake.algorithms.routing.graph import Graph

_DISTANCE_PRICE = 1.5
"""What one step of distance between the wires of a ready block is expected to cost."""
_FOCUS = 6
"""How many of the ready blocks, nearest first, propose swaps."""
_BRANCHING = 4
"""How many moves of each state a beam follows."""


class Move(NamedTuple):
    """A swap of two sites, which may merge into `block`, or a bridge for it across one site."""

    cost: int
    first: int
    second: int
    block: int = -1

    @property
    def is_bridge(self) -> bool:
        return self.first == self.second


History = tuple["History | None", Move | None, list[int]]
"""What came earlier, a move, and the blocks that ran after it."""


class State:
    __slots__ = ("cost", "frontier", "history", "layout", "recent", "stalled", "start", "wires")

    frontier: Frontier
    start: Sequence[int]
    layout: list[int]
    wires: list[int]
    """The wire on each site."""
    recent: list[tuple[int, ...] | None]
    """For each wire, the blocks that could be its last step so far. None while it is in |0>."""
    cost: int
    stalled: int
    """The moves since a block last ran."""
    history: History | None

    def copy(self) -> "State":
        other = State()
        other.layout, other.wires = self.layout.copy(), self.wires.copy()
        other.recent, other.start = self.recent.copy(), self.start
        other.frontier, other.history = self.frontier, self.history
        other.cost, other.stalled = self.cost, self.stalled
        return other

    def steps(self) -> Iterator[tuple[Move | None, list[int]]]:
        """Yield each move with the blocks that ran after it, oldest first."""
        found, history = [], self.history
        while history is not None:
            history, move, ran = history
            found.append((move, ran))
        return reversed(found)


class Search:
    def __init__(self, circuit: BlockCircuit, graph: Graph, cheap_moves: bool, zeroed: bool):
        """`cheap_moves` allows more than plain swaps, and `zeroed` says that wires start in |0>."""
        self.circuit = circuit
        self.graph = graph
        self.cheap_moves = cheap_moves
        self.zeroed = zeroed and cheap_moves
        self._lookahead = Lookahead(circuit, shared=False)
        self._patience = 10 + 2 * int(len(graph) ** 0.5)
        self._merged_costs = [_merged_cost(block) for block in circuit.blocks]

    def greedy(self, layout: Sequence[int]) -> State:
        """Route from `layout`, always taking the best move."""
        state = self._start(layout, self._lookahead)
        while state.frontier.ready:
            self._apply(state, min(self._moves(state))[1])
        return state

    def beam(self, layouts: Sequence[Sequence[int]], width: int, known: State) -> list[State]:
        """Follow the `width` best states at once, and return the finished, cheapest first."""
        lookahead = Lookahead(self.circuit, shared=True)
        reward = known.cost / max(1, len(self.circuit.blocks))
        finished, bound = [known], known.cost
        cheapest: dict[tuple[Frontier, int], int] = {}
        candidates = [self._start(layout, lookahead) for layout in layouts]
        while candidates:
            ranked = []
            for state in candidates:
                frontier = state.frontier
                place = frontier, hash(tuple(state.layout))
                if not frontier.ready:
                    finished.append(state)
                    bound = min(bound, state.cost)
                elif state.cost < cheapest.get(place, bound):
                    cheapest[place] = state.cost
                    promise = state.cost + self._strain(state) - reward * frontier.progress
                    ranked.append((promise, state))
            ranked.sort(key=itemgetter(0))
            candidates = []
            for _, state in ranked[:width]:
                for _, move in sorted(self._moves(state, speculate=True))[:_BRANCHING]:
                    if state.cost + move.cost <= bound:
                        candidates.append(state.copy())
                        self._apply(candidates[-1], move)
        return sorted(finished, key=lambda state: state.cost)

    def _start(self, layout: Sequence[int], lookahead: Lookahead) -> State:
        state = State()
        state.start, state.layout = layout, list(layout)
        state.wires = sorted(range(len(layout)), key=layout.__getitem__)
        state.recent = [None if self.zeroed else ()] * len(layout)
        state.frontier, state.history = lookahead.start(), None
        state.cost = state.stalled = 0
        self._run(state, None)
        return state

    def _strain(self, state: State) -> float:
        distances, layout = self.graph.distances, state.layout
        demands = state.frontier.demands
        excess = sum([w * (distances[layout[a]][layout[b]] - 1) for a, b, w in demands])
        return _DISTANCE_PRICE * excess

    def _moves(self, state: State, speculate: bool = False) -> list[tuple[float, Move]]:
        """The moves that bring a ready block nearer, each with its cost less what it gains.

        With `speculate`, also the swaps that would merge into a block, for their later use.
        """
        distances, neighbours = self.graph.distances, self.graph.neighbours
        blocks, layout, wires = self.circuit.blocks, state.layout, state.wires
        ready, partners = state.frontier.ready, state.frontier.partners
        if state.stalled > self._patience:
            # Serving only the oldest block cannot go round in circles.
            ready, speculate = [state.frontier.head], False
        elif len(ready) > _FOCUS:
            pairs = [blocks[index].wires for index in ready]
            spans = [distances[layout[a]][layout[b]] for a, b in pairs]
            ready = [index for _, index in sorted(zip(spans, ready))[:_FOCUS]]
        moves: list[tuple[float, Move]] = []
        edges: set[tuple[int, int]] = set()
        for index in ready:
            a, b = blocks[index].wires
            for site, row in ((layout[a], distances[layout[b]]), (layout[b], distances[layout[a]])):
                for other in neighbours[site]:
                    if row[other] < row[site]:
                        edges.add((site, other) if site < other else (other, site))
                        if row[other] == 1 and site == layout[a] and self._bridges(index):
                            cost = 2 if state.recent[wires[other]] is None else 3
                            moves.append((cost - _DISTANCE_PRICE, Move(cost, other, other, index)))
        if speculate and self.cheap_moves and state.history:
            for index in state.history[2]:
                if blocks[index].is_pair:
                    a, b = blocks[index].wires
                    if index in (state.recent[a] or ()) and index in (state.recent[b] or ()):
                        edges.add((min(layout[a], layout[b]), max(layout[a], layout[b])))
        for first, second in edges:
            a, b = wires[first], wires[second]
            here, there = distances[first], distances[second]
            change = 0.0
            for partner, weight in partners.get(a, ()):
                if partner != b:
                    change += weight * (there[layout[partner]] - here[layout[partner]])
            for partner, weight in partners.get(b, ()):
                if partner != a:
                    change += weight * (here[layout[partner]] - there[layout[partner]])
            cost, block = self._price(state.recent[a], state.recent[b])
            moves.append((cost + _DISTANCE_PRICE * change, Move(cost, first, second, block)))
        return moves

    def _price(self, a: tuple[int, ...] | None, b: tuple[int, ...] | None) -> tuple[int, int]:
        """The cost of swapping wires with these recent blocks, and the block to merge with."""
        if a is None or b is None:
            return (0 if a is b else 2), -1
        if self.cheap_moves:
            for index in a:
                if index in b:
                    return self._merged_costs[index], index
        return 3, -1

    def _bridges(self, index: int) -> bool:
        first, *others = self.circuit.blocks[index].gates
        return self.cheap_moves and not others and is_cnot_like(first)

    def _apply(self, state: State, move: Move) -> None:
        cost, first, second, _ = move
        layout, wires, recent = state.layout, state.wires, state.recent
        state.cost += cost
        state.stalled += 1
        a, b = wires[second], wires[first] = wires[first], wires[second]
        layout[a], layout[b] = second, first
        recent[a], recent[b] = recent[a] and (), recent[b] and ()
        self._run(state, move)

    def _run(self, state: State, move: Move | None) -> None:
        bridged = move.block if move and move.is_bridge else -1
        state.frontier, ran = state.frontier.advance(state.layout, self.graph.adjacent, bridged)
        state.history = state.history, move, ran
        recent = state.recent
        for index in ran:
            state.stalled = 0
            block = self.circuit.blocks[index]
            for wire, group in zip(block.wires, block.groups):
                earlier = recent[wire]
                if index == bridged or not block.is_pair:
                    recent[wire] = ()
                elif earlier and earlier[0] in group.members:
                    recent[wire] = (*earlier, index)
                else:
                    recent[wire] = (index,)


def _merged_cost(block: Block) -> int:
    """Any two-qubit unitary takes at most three CNOTs, and a swap cancels a final one."""
    return 0 if sum(len(gate.qubits) == 2 for gate in block.gates) > 2 else 1
