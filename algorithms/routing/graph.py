"""The router holds a device's couplings and a circuit's interactions as undirected graphs."""

from collections.abc import Iterable, Iterator, Sequence

from xquake.algorithms.device import Pair


class Graph:
    def __init__(self, size: int, edges: Iterable[Pair]) -> None:
        self.adjacent: list[set[int]] = [set() for _ in range(size)]
        for a, b in edges:
            self.adjacent[a].add(b)
            self.adjacent[b].add(a)
        self.neighbours = [sorted(others) for others in self.adjacent]
        self.distances = _Distances(self)

    def __len__(self) -> int:
        return len(self.neighbours)

    def spread(self, start: int) -> Iterator[tuple[int, int]]:
        """Yield the vertices that `start` reaches, breadth first, each with its parent."""
        seen, queue = {start}, [(start, start)]
        for vertex, parent in queue:
            yield vertex, parent
            for other in self.neighbours[vertex]:
                if other not in seen:
                    seen.add(other)
                    queue.append((other, vertex))

    def components(self) -> list[list[int]]:
        """List the connected components, largest first."""
        parts: list[list[int]] = []
        seen: set[int] = set()
        for start in range(len(self)):
            if start not in seen:
                parts.append([vertex for vertex, _ in self.spread(start)])
                seen.update(parts[-1])
        return sorted(parts, key=len, reverse=True)

    def snake(self, vertices: Sequence[int]) -> list[int]:
        """Order connected vertices depth first from the last, by Warnsdorff's rule."""
        left, order, pending = set(vertices), [], [vertices[-1]]
        while pending:
            if (vertex := pending.pop()) in left:
                left.remove(vertex)
                order.append(vertex)
                onward = [other for other in self.neighbours[vertex] if other in left]
                pending += sorted(onward, key=lambda other: -len(self.adjacent[other] & left))
        return order

    def centre(self, component: Sequence[int]) -> int:
        """Return the vertex that is nearest to a sample of the component's vertices."""
        sample = component[:: 1 + len(component) // 24]
        rows = [self.distances[vertex] for vertex in sample]
        return min(component, key=lambda vertex: sum([row[vertex] ** 2 for row in rows]))


class _Distances(dict[int, list[int]]):
    """For each vertex, its distance to every other. A row is found when it is first asked for."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._successors = list(range(1, len(graph) + 1))
        """So that the rows of a large graph share their integers."""

    def __missing__(self, start: int) -> list[int]:
        row = self[start] = [len(self._graph)] * len(self._graph)
        for vertex, parent in self._graph.spread(start):
            row[vertex] = 0 if vertex == start else self._successors[row[parent]]
        return row


def restoring_swaps(swaps: Sequence[Pair]) -> list[Pair]:
    """Return swaps on the same edges that undo `swaps`, and are no more in number.

    Each leaf of a spanning tree in turn is given its own token back, and is then left alone.
    """
    sites = sorted({site for pair in swaps for site in pair})
    index = {site: number for number, site in enumerate(sites)}
    edges = [(index[a], index[b]) for a, b in swaps]
    graph, tokens = Graph(len(sites), edges), list(range(len(sites)))
    for a, b in edges:
        tokens[a], tokens[b] = tokens[b], tokens[a]
    found = []
    for component in graph.components():
        for leaf in reversed(component):
            towards = {}
            for vertex, parent in graph.spread(leaf):
                towards[vertex] = parent
                if tokens[vertex] == leaf:
                    break
            while vertex != leaf:
                parent = towards[vertex]
                tokens[vertex], tokens[parent] = tokens[parent], tokens[vertex]
                found.append((sites[vertex], sites[parent]))
                vertex = parent
            for other in graph.neighbours[leaf]:
                graph.neighbours[other].remove(leaf)
    return min(found, list(reversed(swaps)), key=len)
