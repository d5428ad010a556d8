"""A set of qubits in memory, which tells quickly whether a reference may name one of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from xquake.analysis.aliases import Root, Shared, Span, are_disjoint
from xquake.analysis.forms import MAX_REGISTER

_Groups = dict[Root | Shared, dict[Span, None]]


class QubitSet:
    """Holds spans. A qubit at a constant position is a span by itself, found in constant time."""

    def __init__(self) -> None:
        self._fixed: _Groups = defaultdict(dict)
        self._others: _Groups = defaultdict(dict)

    def add(self, spans: Iterable[Span]) -> None:
        for span in split(spans):
            self._members(span)[span] = None

    def remove(self, span: Span) -> None:
        """Remove one of the spans that `overlapping` gives."""
        members = self._members(span)
        del members[span]
        if not members:
            # A dictionary keeps the slots of removed keys, and iteration would pass them all.
            del (self._fixed if _is_fixed(span) else self._others)[span.root.group]

    def forget(self, root: Root) -> None:
        self._fixed.pop(root.group, None)
        self._others.pop(root.group, None)

    def may_hold(self, spans: Iterable[Span]) -> bool:
        return any(True for span in split(spans) for _ in self.overlapping(span))

    def overlapping(self, span: Span) -> Iterator[Span]:
        """The members that may share a qubit with one of the spans that `split` gives."""
        group = span.root.group
        if group is Shared.UNKNOWN:
            yield from chain(*self._fixed.values(), *self._others.values())
            return
        yield from self._others.get(Shared.UNKNOWN, ())
        fixed, others = self._fixed.get(group, {}), self._others.get(group, {})
        if span in fixed:
            yield span
        rivals = others if _is_fixed(span) else chain(others, fixed)
        yield from (rival for rival in rivals if not are_disjoint([span, rival]))

    def _members(self, span: Span) -> dict[Span, None]:
        return (self._fixed if _is_fixed(span) else self._others)[span.root.group]


def split(spans: Iterable[Span]) -> Iterator[Span]:
    """Cut each span at a constant position into single qubits, unless it is large."""
    for span in spans:
        if span.symbol is None and span.size is not None and span.size <= MAX_REGISTER:
            yield from (Span(span.root, None, span.offset + k, 1) for k in range(span.size))
        else:
            yield span


def _is_fixed(span: Span) -> bool:
    root = span.root
    return span.size == 1 and span.symbol is None and root.group is root and not root.may_repeat
