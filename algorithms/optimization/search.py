"""Remove links from a network by replacing each three-qubit block with the best equal block.

A block is also replaced by another of the same size, chosen at random, because that is how links
travel until they meet. The random numbers have a fixed seed.
"""

from random import Random

from xquake.algorithms.optimization.network import Network, Node, Plane, linked
from xquake.algorithms.optimization.triples import Graph, Walker, graph
from xquake.algorithms.synthesis.decomposition import Pairs

_BLOCK_LINKS = 7
_BLOCK_ROTATIONS = 20
_PATIENCE = 150
"""The states that one search for a walk may visit."""
_SAMPLES = 4
"""How many walks are kept for each kind of block, to choose from when it comes again."""
_MIXED = -1
"""In place of a mask, for a qubit whose nodes commute with no one operator."""

_Recipe = list[tuple[int, int, int, int]]
"""Nodes on the qubits 0 to 2, with six-bit masks, and rotations numbered within the block."""


class Searcher:
    """Keeps what it has found about blocks, and counts its steps of about a microsecond each."""

    def __init__(self, pairs: Pairs | None = None) -> None:
        self.steps = 0
        self.pairs = pairs
        self._random = Random(0)
        self._known: dict[tuple[object, ...], tuple[int, list[_Recipe | None]]] = {}

    def improve(self, network: Network, steps: int, patience: int) -> Network:
        """Sweep to and fro, until `steps` are spent or `patience` sweeps in a row gain nothing."""
        anticommuting = network.anticommuting()
        earlier = [mask & (1 << number) - 1 for number, mask in enumerate(anticommuting)]
        later = [mask ^ before for mask, before in zip(anticommuting, earlier)]
        best = nodes = network.nodes
        planes = network.first_planes()
        # How many nodes a block may span: more on more qubits, if a whole sweep can afford it.
        reach = 40 + min(4 * network.width, 240, steps // (5 * network.num_links + 1))
        limit, idle, is_forward = self.steps + steps, 0, True
        while self.steps < limit and idle < patience:
            nodes = self._sweep(nodes, planes, earlier if is_forward else later, reach, limit)
            idle += 1
            if len(nodes) < len(best):
                best, idle = nodes if is_forward else nodes[::-1], 0
            nodes, is_forward = nodes[::-1], not is_forward
        return network._replace(nodes=best)

    def _sweep(
        self, nodes: list[Node], planes: list[Plane], before: list[int], reach: int, limit: int
    ) -> list[Node]:
        """Improve the block at each link, and move each rotation to the first place that it can.

        The sweep before, which ran the other way, has left each at the last place. So a block holds
        only the rotations that can be nowhere else.
        """
        waiting: dict[int, list[Node]] = {}
        for node in reversed(nodes):
            if node[1] < 0:
                waiting.setdefault(node[2], []).append(node)
        undone = (1 << len(before)) - 1
        is_done = [False] * len(before)
        result: list[Node] = []

        def settle(qubit: int) -> None:
            nonlocal undone
            u, v = planes[qubit]
            for mask in (u, v, u ^ v):
                if (queue := waiting.get(mask)) and not before[queue[-1][3]] & undone:
                    node = queue.pop()
                    undone ^= 1 << node[3]
                    is_done[node[3]] = True
                    result.append((qubit, *node[1:]))
                    return settle(qubit)

        for qubit in range(len(planes)):
            settle(qubit)
        pending = nodes[::-1]
        while pending:
            is_worth_a_try = pending[-1][1] >= 0 and self.steps < limit
            if is_worth_a_try and self._improve_block(pending, planes, is_done, reach):
                continue
            a, b, mask, other, _ = node = pending.pop()
            if b >= 0:
                result.append(node)
                planes[a] = linked(planes[a], mask, other)
                planes[b] = linked(planes[b], other, mask)
                settle(a)
                settle(b)
        self.steps += 3 * len(nodes)
        return result

    def _improve_block(
        self, pending: list[Node], planes: list[Plane], is_done: list[bool], reach: int
    ) -> bool:
        """Replace a block that starts with the last of `pending`, and tell whether it shrank."""
        ahead = pending[: -reach - 1 : -1]
        qubits = self._choose_qubits(ahead, len(planes))
        if qubits is None:
            return False
        first, block, last, length = _gather(ahead, qubits, is_done)
        self.steps += 15 + length
        rotations = [node for node in block if node[1] < 0]
        size = len(block) - len(rotations)
        if size < 2:
            return False
        local = {qubit: planes[qubit] for qubit in qubits}
        _follow(local, first)
        start = [local[qubit] for qubit in qubits]
        _follow(local, block)
        masks = [0]
        for qubit in qubits:
            u, v = local[qubit]
            v = min(v, u ^ v)
            masks += [mask ^ term for term in (u, v, u ^ v) for mask in masks]
        # By its six-bit name, each operator on the three qubits.
        index = masks.index
        is_line = self.pairs is not None and not self._are_coupled(qubits[0], qubits[2])
        walks = graph(is_line)
        state = walks.state([*map(index, start[0])], [*map(index, start[1])])
        recipe = self._solve(walks, state, tuple([index(node[2]) for node in rotations]), size)
        self.steps += 40
        if recipe is None:
            return False
        origin = block[0][4]
        new = [
            (qubits[a], -1, *rotations[other][2:])
            if b < 0
            else (qubits[a], qubits[b], masks[mask], masks[other], origin)
            for a, b, mask, other in recipe
        ]
        pending[-length:] = (first + new + last)[::-1]
        return len(new) < len(block)

    def _are_coupled(self, a: int, b: int) -> bool:
        return self.pairs is None or (a, b) in self.pairs or (b, a) in self.pairs

    def _choose_qubits(self, ahead: list[Node], width: int) -> tuple[int, int, int] | None:
        """The qubits of the first link, and a third that is soon linked to the middle one."""
        a, b = ahead[0][:2]
        fallback = None
        for node in ahead:
            c, d = node[0], node[1]
            if d >= 0 and (c in (a, b)) != (d in (a, b)):
                shared, third = (c, d) if c in (a, b) else (d, c)
                fallback = a + b - shared, shared, third
                if self._random.random() < 0.6:
                    break
        if fallback is None and self.pairs is None and width > 2:
            return a, b, min({0, 1, 2} - {a, b})
        return fallback

    def _solve(self, walks: Graph, state: int, masks: tuple[int, ...], size: int) -> _Recipe | None:
        key = (walks, state, masks)
        shortest, recipes = self._known.get(key) or (size + 1, [])
        if shortest <= size and len(recipes) >= _SAMPLES:
            return self._random.choice(recipes)
        walker = Walker(walks, masks, self._random)
        walk = None
        if shortest > size:
            shortest, recipes = size, []
            while shortest and (shorter := walker.walk(state, shortest - 1, _PATIENCE)):
                walk, shortest = shorter, len(shorter) - 1
        walk = walk or walker.walk(state, shortest, _PATIENCE)
        self.steps += 20 + 12 * walker.steps
        if walk and len(walk) - 1 < shortest:
            shortest, recipes = len(walk) - 1, []
        recipes.append(_recipe(walks, walker, walk, masks) if walk else None)
        self._known[key] = shortest, recipes
        return recipes[-1]


def _recipe(walks: Graph, walker: Walker, walk: list[int], masks: tuple[int, ...]) -> _Recipe:
    recipe: _Recipe = []
    done = 0
    for position, state in enumerate(walk):
        if position:
            recipe.append(walks.move(walk[position - 1], state))
        before, done = done, walker.advance(done, state)
        for number, mask in enumerate(masks):
            if (done ^ before) >> number & 1:
                qubit = next(q for q, plane in enumerate(walks.planes[state]) if mask in plane)
                recipe.append((qubit, -1, mask, number))
    return recipe


def _follow(planes: dict[int, Plane], nodes: list[Node]) -> None:
    for a, b, mask, other, _ in nodes:
        if b >= 0:
            if a in planes:
                planes[a] = linked(planes[a], mask, other)
            if b in planes:
                planes[b] = linked(planes[b], other, mask)


def _gather(
    nodes: list[Node], qubits: tuple[int, ...], is_done: list[bool]
) -> tuple[list[Node], list[Node], list[Node], int]:
    """Sort the first nodes into a block on `qubits`, those before it and those after it.

    Two nodes commute if they have the same mask on each qubit that they share. The last result is
    the number of nodes that were sorted.
    """
    first: list[Node] = []
    block: list[Node] = []
    last: list[Node] = []
    # For each qubit, the mask of its nodes in `last`, and of those in `block` or `last`.
    behind: dict[int, int] = {}
    taken: dict[int, int] = {}
    sizes = 0, 0, 0, 0
    links, closed = 0, 0
    for length, node in enumerate(nodes, 1):
        a, b, mask, other, _ = node
        if b < 0:
            if is_done[other]:
                continue
            if taken.get(a, mask) == mask:
                first.append(node)
                continue
            taken[a] = _MIXED
            if a in qubits and behind.get(a, mask) == mask:
                block.append(node)
                if len(block) - links > _BLOCK_ROTATIONS:
                    break
                continue
        else:
            is_inside = a in qubits and b in qubits
            is_free = taken.get(a, mask) == mask and taken.get(b, other) == other
            if is_free and not is_inside:
                first.append(node)
                continue
            taken[a] = mask if taken.get(a, mask) == mask else _MIXED
            taken[b] = other if taken.get(b, other) == other else _MIXED
            if is_inside and behind.get(a, mask) == mask and behind.get(b, other) == other:
                block.append(node)
                sizes = len(first), len(block), len(last), length
                links += 1
                if links == _BLOCK_LINKS:
                    break
                continue
            if (known := behind.setdefault(b, other)) != other and known != _MIXED:
                behind[b] = _MIXED
                closed += b in qubits
        last.append(node)
        if (known := behind.setdefault(a, mask)) != mask and known != _MIXED:
            behind[a] = _MIXED
            closed += a in qubits
        if closed > 1:
            break
    return first[: sizes[0]], block[: sizes[1]], last[: sizes[2]], sizes[3]
