"""Place and route a straight-line circuit. Higher optimisation levels search for longer."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

from xquake.algorithms.device import Pair
from xquake.algorithms.instruction import BARRIER, Instruction
from xquake.algorithms.routing.blocks import BlockCircuit
from xquake.algorithms.routing.embedding import embeddings
from xquake.algorithms.routing.emission import Routed, emit
from xquake.algorithms.routing.graph import Graph
from xquake.algorithms.routing.placement import (
    Component,
    Method,
    Separated,
    assign_components,
    greedy_placement,
    separated_pair,
)
from xquake.algorithms.routing.placement import Disconnected as Disconnected
from xquake.algorithms.routing.search import Search, State


class Effort(NamedTuple):
    """The budgets of the router. They count steps and not seconds, so that the output repeats."""

    embedding_steps: int
    trials: int
    """The most placements to try."""
    trial_blocks: int
    """How many blocks the trials may route in all."""
    width: int
    """The widest beam."""
    beam_moves: int
    """How many states a beam may follow in all. A long circuit gets a narrower beam, or none."""
    rounds: int = 0
    """How often a beam runs backwards and forwards again, to improve the placement."""


EFFORTS = (
    Effort(2_000, 1, 0, 0, 0),
    Effort(20_000, 6, 2_000, 0, 0),
    Effort(100_000, 16, 8_000, 12, 4_000, 1),
    Effort(300_000, 48, 24_000, 64, 12_000, 2),
)
"""For each level of optimisation."""


class Router:
    def __init__(
        self,
        graph: Graph,
        effort: Effort,
        cheap_moves: bool = True,
        error_rates: Mapping[Pair, float] | None = None,
        seed: int = 0,
    ) -> None:
        """Without `cheap_moves`, only plain swaps are added."""
        self.graph = graph
        self.effort = effort
        self.cheap_moves = cheap_moves
        self.error_rates = error_rates or {}
        self._random = Random(seed)

    def route(self, instructions: Sequence[Instruction], layout: Sequence[int]) -> Routed:
        """Route from a given layout."""
        search = self._search(instructions, zeroed=False)
        best = self._beam(search, [layout], search.greedy(layout))[0]
        return emit(search.circuit, best, zeroed=False)

    def place_and_route(
        self,
        instructions: Sequence[Instruction],
        num_qubits: int,
        zeroed: bool,
        judge: Callable[[Routed], float] | None = None,
    ) -> Routed:
        """Choose the layout too. With `zeroed`, the result holds only if all sites start in |0>.

        Of the best few results, `judge` picks the lowest. Raises `Disconnected`.
        """
        search = self._search(instructions, zeroed)
        pairs = Counter(block.pair for block in search.circuit.blocks if block.is_pair)
        interactions = Graph(num_qubits, pairs)
        layouts = self._perfect_layouts(interactions, pairs, many=judge is not None)
        if layouts:
            states = [search.greedy(layout) for layout in layouts]
        else:
            states = self._best_states(search, instructions, interactions)
        if judge is None:
            return emit(search.circuit, states[0], search.zeroed)
        return min((emit(search.circuit, state, search.zeroed) for state in states), key=judge)

    def route_by(
        self, method: Method, instructions: Sequence[Instruction], num_qubits: int
    ) -> Routed:
        """Route from each placement that `method` proposes, and keep the cheapest result.

        Raises `Disconnected` or `Separated`.
        """
        forward = self._search(instructions, zeroed=False)
        pairs = Counter(block.pair for block in forward.circuit.blocks if block.is_pair)
        interactions, layouts = Graph(num_qubits, pairs), []
        if method.placement != "greedy" and len(method.identity) == num_qubits:
            if (sites := separated_pair(pairs, method.identity, self.graph)) is None:
                layouts.append(self._completed(dict(enumerate(method.identity))))
            elif method.placement == "identity":
                raise Separated(sites)
        if method.placement != "identity":
            components = assign_components(interactions, self.graph, method.packing_attempts)
            layouts.append(self._completed(greedy_placement(pairs, components, self.graph)))
        if method.placement == "auto":
            layouts += self._perfect_layouts(interactions, pairs, many=False)
        states = list(map(forward.greedy, layouts))
        if method.refines and all(state.cost for state in states):
            backward = self._search(instructions[::-1], zeroed=False)
            for _ in range(2):
                ends = [state.layout for state in states[-len(layouts) :]]
                states += [forward.greedy(backward.greedy(end).layout) for end in ends]
        return emit(forward.circuit, min(states, key=lambda state: state.cost), zeroed=False)

    def _search(self, instructions: Sequence[Instruction], zeroed: bool) -> Search:
        return Search(BlockCircuit(instructions), self.graph, self.cheap_moves, zeroed)

    def _perfect_layouts(
        self, interactions: Graph, pairs: Mapping[Pair, int], many: bool
    ) -> list[list[int]]:
        """Layouts that need no swap: that of least error, or else first the circuit's own."""

        def error(placed: Mapping[int, int]) -> float:
            rates = self.error_rates
            return sum(n * rates.get((placed[a], placed[b]), 0) for (a, b), n in pairs.items())

        found = []
        if all(b in self.graph.adjacent[a] for a, b in pairs):
            found.append({wire: wire for wire in range(len(interactions))})
        wanted = 200 if many or self.error_rates else 1 - len(found)
        steps = self.effort.embedding_steps + 20 * len(interactions)
        found += islice(embeddings(interactions, self.graph, steps), wanted)
        if self.error_rates:
            found = sorted(found, key=error)[:1]
        return [self._completed(placed) for placed in found[:: 1 + len(found) // 12]]

    def _best_states(
        self, forward: Search, instructions: Sequence[Instruction], interactions: Graph
    ) -> list[State]:
        """Improve orderly and random layouts by routing the start of the circuit there and back."""
        effort = self.effort
        gates = [step for step in instructions if len(step.qubits) == 2 and step.name != BARRIER]
        opening = gates[: max(400, 8 * len(interactions))]
        is_whole = len(opening) == len(gates)
        ahead = forward if is_whole else self._search(opening, forward.zeroed)
        backward = self._search(instructions[::-1] if is_whole else opening[::-1], zeroed=False)
        components = assign_components(interactions, self.graph)
        states = list(map(ahead.greedy, self._orderly_layouts(components, gates, interactions)))
        orderly = min(states, key=lambda state: state.cost).layout
        for trial in range(max(1, min(effort.trials, effort.trial_blocks // (4 * len(opening))))):
            layout = self._random_layout(components) if trial else orderly
            for _ in range(2 if effort.trial_blocks else 1):
                states.append(ahead.greedy(backward.greedy(layout).layout))
                layout = states[-1].layout
        states.sort(key=lambda state: state.cost)
        starts = [state.start for state in states]
        best = self._beam(forward, starts, states[0] if is_whole else forward.greedy(starts[0]))
        found = best[:4]
        for _ in range(effort.rounds if is_whole else 0):
            ends = [state.layout for state in best + states[:8]]
            returned = self._beam(backward, ends, backward.greedy(ends[0]))
            best = self._beam(forward, [state.layout for state in returned], best[0])
            found += [state for state in best[:4] if state not in found]
        return sorted(found, key=lambda state: state.cost)

    def _beam(self, search: Search, layouts: Sequence[Sequence[int]], known: State) -> list[State]:
        moves = sum(1 for _ in known.steps()) * (1 + len(self.graph) // 256)
        width = min(self.effort.width, self.effort.beam_moves // moves)
        return search.beam(layouts, width, known) if width > 1 and known.cost else [known]

    def _orderly_layouts(
        self, components: Sequence[Component], gates: Sequence[Instruction], interactions: Graph
    ) -> list[list[int]]:
        """The wires on a line through the device: by number, by first use, and as they interact.

        Regular circuits, such as the Fourier transform, often route far better from these.
        """
        by_use = dict.fromkeys(wire for gate in gates for wire in gate.qubits[::-1])
        by_links = (wire for part in interactions.components() for wire in interactions.snake(part))
        lines = [self.graph.snake(sites[: len(wires)]) for wires, sites in components]
        layouts = []
        for order in (range(len(interactions)), by_use, by_links):
            rank = {wire: place for place, wire in enumerate(order)}
            placed: dict[int, int] = {}
            for (wires, _), line in zip(components, lines):
                placed.update(zip(sorted(wires, key=rank.__getitem__), line))
            if (layout := self._completed(placed)) not in layouts:
                layouts.append(layout)
        return layouts

    def _random_layout(self, components: Sequence[Component]) -> list[int]:
        placed: dict[int, int] = {}
        for wires, sites in components:
            placed.update(zip(self._random.sample(wires, len(wires)), sites))
        return self._completed(placed)

    def _completed(self, placed: Mapping[int, int]) -> list[int]:
        taken = set(placed.values())
        spare = (site for site in range(len(self.graph)) if site not in taken)
        return [placed[wire] if wire in placed else next(spare) for wire in range(len(self.graph))]
