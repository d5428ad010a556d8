"""Build the value of a shot from its output records. Every back end returns a `Tally` of them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from xquake.lowering.qir.options import STREAM_LABEL

BOOL, INT, DOUBLE, ARRAY, TUPLE, END = range(6)
"""The kinds of record. `END` closes an array or tuple whose length is given as -1."""


class Array(tuple[Any, ...]):
    """A list in an output, as a tuple so that it can be counted."""

    __slots__ = ()


Value = bool | int | float | tuple[Any, ...]


class Tally(NamedTuple):
    counts: Counter[Value]
    labels: tuple[str, ...] | None = None
    """For each scalar of a value, what it stands for, if that is the same in every shot."""


class _Node(NamedTuple):
    type: type[tuple[Any, ...]]
    members: list["_Node | int"]
    """A scalar is its position among the scalars."""


def value_builder(
    records: Iterable[tuple[int, int]], first_label: Callable[[], str]
) -> Callable[[Sequence[Any]], Value]:
    """Return a function that arranges the scalars of a shot into its value.

    Each record is a kind, and the length if it opens an array or tuple. One outermost record is the
    value itself, unless it is labelled as part of a stream; any other number of them make a list.
    """
    top = _Node(Array, [])
    stack, scalars = [(top, -1)], 0
    for kind, length in records:
        if kind == END:
            del stack[max(1, len(stack) - 1) :]
        elif kind in (ARRAY, TUPLE):
            node = _Node(Array if kind == ARRAY else tuple, [])
            stack[-1][0].members.append(node)
            stack.append((node, length))
        else:
            stack[-1][0].members.append(scalars)
            scalars += 1
        while len(stack[-1][0].members) == stack[-1][1]:
            stack.pop()
    is_single = len(top.members) == 1 and first_label() != STREAM_LABEL
    return _builder(top.members[0] if is_single else top)


def _builder(node: _Node | int) -> Callable[[Sequence[Any]], Any]:
    if isinstance(node, int):
        return lambda scalars: scalars[node]
    type, members = node
    positions = [member for member in members if isinstance(member, int)]
    if positions and len(positions) == len(members):
        span = slice(positions[0], positions[-1] + 1)
        return lambda scalars: type(scalars[span])
    builders = [_builder(member) for member in members]
    return lambda scalars: type([build(scalars) for build in builders])


_KINDS = {"RESULT": BOOL, "BOOL": BOOL, "INT": INT, "DOUBLE": DOUBLE}
_KINDS |= {"ARRAY": ARRAY, "TUPLE": TUPLE}


def value_of_log(log: str) -> Value:
    """Parse the value of one shot from its `OUTPUT` lines, which follow QIR's output schemas."""
    rows = [line.split("\t") for line in log.split("\n") if line.startswith("OUTPUT\t")]
    records, scalars = [], list[Any]()
    for _, name, text, *_ in rows:
        kind = _KINDS[name]
        records.append((kind, int(text) if kind in (ARRAY, TUPLE) else 0))
        if kind == BOOL:
            scalars.append(text in ("1", "true"))
        elif kind in (INT, DOUBLE):
            scalars.append(int(text) if kind == INT else float(text))
    return value_builder(records, lambda: "\t".join(rows[0][3:]))(scalars)


def scalars_of(value: Value) -> list[Any]:
    if not isinstance(value, tuple):
        return [value]
    if not any(isinstance(member, tuple) for member in value):
        return list(value)
    return [scalar for member in value for scalar in scalars_of(member)]


def as_python(value: Value) -> Any:
    """Convert each `Array` in a value to a list."""
    if not isinstance(value, tuple):
        return value
    members = [as_python(m) if isinstance(m, tuple) else m for m in value]
    return members if isinstance(value, Array) else tuple(members)
