"""Look for a placement that needs no swap, by a subgraph search with a budget of steps."""

from collections.abc import Iterator
from heapq import heappop, heappush

from xquake.algorithms.routing.graph import Graph


def embeddings(pattern: Graph, host: Graph, steps: int) -> Iterator[dict[int, int]]:
    """Yield maps of the non-isolated vertices of `pattern` that put each edge on a `host` edge."""
    degrees = [sorted(map(len, graph.neighbours), reverse=True) for graph in (pattern, host)]
    if any(needed > offered for needed, offered in zip(*degrees)):
        return
    order = _search_order(pattern)
    placed: dict[int, int] = {}
    taken: set[int] = set()
    # Starting at the rim leaves the rest of the host in one piece.
    everywhere = sorted(range(len(host)), key=lambda site: len(host.neighbours[site]))

    def room(site: int) -> int:
        return sum(other not in taken for other in host.neighbours[site])

    def options(vertex: int) -> Iterator[int]:
        nonlocal steps
        anchors = [placed[other] for other in pattern.neighbours[vertex] if other in placed]
        wanted = len(pattern.neighbours[vertex]) - len(anchors)
        for site in sorted(host.neighbours[anchors[0]], key=room) if anchors else everywhere:
            steps -= 1
            fits = site not in taken and room(site) >= wanted
            if fits and host.adjacent[site].issuperset(anchors):
                yield site

    if not order:
        yield {}
        return
    pending = [options(order[0])]
    while pending and steps > 0:
        vertex = order[len(pending) - 1]
        if vertex in placed:
            taken.remove(placed.pop(vertex))
        if (site := next(pending[-1], None)) is None:
            pending.pop()
            continue
        placed[vertex] = site
        taken.add(site)
        if len(pending) == len(order):
            yield dict(placed)
        else:
            pending.append(options(order[len(pending)]))


def _search_order(pattern: Graph) -> list[int]:
    """From the rim of each part, always the vertex that most earlier ones constrain."""
    order: dict[int, None] = {}
    links = [0] * len(pattern)
    for part in pattern.components():
        queue = [(0, 0, part[-1])] if len(part) > 1 else []
        while queue:
            *_, vertex = heappop(queue)
            if vertex not in order:
                order[vertex] = None
                for other in pattern.neighbours[vertex]:
                    links[other] += 1
                    heappush(queue, (-links[other], -len(pattern.neighbours[other]), other))
    return list(order)
