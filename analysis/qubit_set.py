"""A set of qubits in memory, which tells quickly whether a reference may name one of them."""

from collections.abc import Hashable, Iterable, Iterator

from xquake.analysis.aliases import Root, Shared, Span, are_disjoint
from xquake.analysis.forms import MAX_REGISTER


class QubitSet:
    """Holds spans, by group and by family. The members of a family are certain to differ."""

    def __init__(self) -> None:
        self._groups: dict[Root | Shared, dict[Hashable, dict[Span, None]]] = {}

    def add(self, spans: Iterable[Span]) -> None:
        for span in split(spans):
            self._groups.setdefault(span.root.group, {}).setdefault(_family(span), {})[span] = None

    def remove(self, span: Span) -> None:
        """Remove one of the spans that `overlapping` gives."""
        group, family = span.root.group, _family(span)
        families = self._groups[group]
        del families[family][span]
        if not families[family]:
            del families[family]
        if not families:
            del self._groups[group]

    def forget(self, root: Root) -> None:
        self._groups.pop(root.group, None)

    def may_hold(self, spans: Iterable[Span]) -> bool:
        return any(True for span in split(spans) for _ in self.overlapping(span))

    def overlapping(self, span: Span) -> Iterator[Span]:
        """The members that may share a qubit with one of the spans that `split` gives."""
        group, own = span.root.group, _family(span)
        for rival in self._groups if group is Shared.UNKNOWN else (group, Shared.UNKNOWN):
            for family, members in self._groups.get(rival, {}).items():
                if family != own:
                    yield from (member for member in members if not are_disjoint([span, member]))
                elif span in members:
                    yield span


def split(spans: Iterable[Span]) -> Iterator[Span]:
    """Cut each span into single qubits, unless it is large or its size is not known."""
    for span in spans:
        if span.size is not None and span.size <= MAX_REGISTER:
            yield from (Span(span.root, span.symbol, span.offset + k, 1) for k in range(span.size))
        else:
            yield span


def _family(span: Span) -> Hashable:
    """Single qubits whose positions differ by a constant share a family."""
    return (span.root, span.symbol) if span.size == 1 and not span.root.may_repeat else span
