"""Choose first placements for the router: which part of a device, and which site in it."""

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import islice
from typing import Literal, NamedTuple

from xquake.algorithms.device import Pair
from xquake.algorithms.routing.graph import Graph

Component = tuple[list[int], list[int]]
"""The wires in one connected part of the device, and its sites from the centre outwards."""
Placement = Literal["identity", "greedy", "auto"]

PACKING_ATTEMPTS = 2**20
_CANDIDATES = 8
"""How many of the free sites nearest to its main partner are compared for a wire."""


class Method(NamedTuple):
    """A method that the user chose, in place of the router's own search for a placement."""

    placement: Placement
    refines: bool
    """Whether each first placement is improved by routing there and back, as in SABRE."""
    identity: Sequence[int]
    """The site that has the number of each wire. Empty if the device lacks one of them."""
    packing_attempts: int = PACKING_ATTEMPTS


class Disconnected(Exception):
    """Wires that interact do not fit into any connected part of the device."""

    def __init__(self, wires: Sequence[int], room: int) -> None:
        super().__init__(wires, room)
        self.wires = wires
        self.room = room


class Separated(Exception):
    """The identity placement puts two wires that interact on sites that no path joins."""

    def __init__(self, sites: Pair) -> None:
        super().__init__(sites)
        self.sites = sites


def assign_components(
    interactions: Graph, device: Graph, attempts: int = PACKING_ATTEMPTS
) -> list[Component]:
    """Pack the groups of interacting wires into the parts of a device, or raise `Disconnected`.

    The search takes the first part that fits, largest group first. It backtracks at most
    `attempts` times.
    """
    groups = [wires for wires in interactions.components() if len(wires) > 1]
    parts = [part for part in device.components() if len(part) > 1]
    rooms, chosen, start = [*map(len, parts)], list[int](), 0
    failure: Disconnected | None = None
    dead_ends: set[int] = set()
    while len(chosen) < len(groups):
        wires = groups[len(chosen)]
        # Parts with equal room are interchangeable, so only the sorted rooms tell states apart.
        state = hash(tuple(sorted(rooms)))
        fitting = (k for k in range(start, len(rooms)) if rooms[k] >= len(wires))
        if state not in dead_ends and (part := next(fitting, None)) is not None:
            chosen.append(part)
            rooms[part] -= len(wires)
            start = 0
            continue
        failure = failure or Disconnected(wires, max(rooms, default=1))
        dead_ends.add(state)
        attempts -= 1
        if not chosen or attempts < 0:
            raise failure
        start = chosen.pop() + 1
        rooms[start - 1] += len(groups[len(chosen)])
    held: dict[int, list[int]] = {}
    for part, wires in zip(chosen, groups):
        held.setdefault(part, []).extend(wires)
    return [
        (wires, [site for site, _ in device.spread(device.centre(parts[part]))])
        for part, wires in sorted(held.items())
    ]


def greedy_placement(
    pairs: Mapping[Pair, int], components: Sequence[Component], device: Graph
) -> dict[int, int]:
    """Put the busiest wire in the centre, and then each wire near those that it meets most.

    `pairs` counts the interactions. The result has a site for each wire of `components`.
    """
    weights: dict[int, dict[int, int]] = {}
    for pair, number in pairs.items():
        for a, b in (pair, pair[::-1]):
            partners = weights.setdefault(a, {})
            partners[b] = partners.get(b, 0) + number
    totals = {wire: sum(partners.values()) for wire, partners in weights.items()}
    pull = dict.fromkeys(weights, 0)
    placed: dict[int, int] = {}
    taken: set[int] = set()

    def best_site(wire: int, centre: int) -> int:
        anchors = {placed[other]: n for other, n in weights[wire].items() if other in placed}
        start = max(anchors, key=anchors.__getitem__, default=centre)
        free = (site for site, _ in device.spread(start) if site not in taken)
        rows = [(device.distances[site], n) for site, n in anchors.items()]
        return min(islice(free, _CANDIDATES), key=lambda s: sum(n * row[s] for row, n in rows))

    for wires, sites in components:
        queue = sorted((0, -totals[wire], wire) for wire in wires)
        while queue:
            if (wire := heappop(queue)[2]) not in placed:
                placed[wire] = best_site(wire, sites[0])
                taken.add(placed[wire])
                for other, number in weights[wire].items():
                    pull[other] += number
                    heappush(queue, (-pull[other], -totals[other], other))
    return placed


def separated_pair(pairs: Mapping[Pair, int], sites: Sequence[int], device: Graph) -> Pair | None:
    """Find two wires that interact, but that no path joins from `sites`, and give their sites."""
    part_of = {site: k for k, part in enumerate(device.components()) for site in part}
    placed = ((sites[a], sites[b]) for a, b in pairs)
    return next(((a, b) for a, b in placed if part_of[a] != part_of[b]), None)
