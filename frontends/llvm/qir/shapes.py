"""Find the shape of a program's output from the orders in which its records can come."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation

from xquake.frontends.llvm.builder import Scalar
from xquake.ir import fast
from xquake.ir.dominance import reverse_post_order, reverse_post_order_from, successors
from xquake.ir.locations import error_at, location_of
from xquake.support.diagnostics import CompileError, count
from xquake.support.limits import exceeded, limits

CONTAINERS = ("array", "tuple")
UNTIL_END = -1
"""The length of an array or tuple that a record of the kind "end" closes."""


class Record(NamedTuple):
    kind: str
    """"bool", "int", "double", "array", "tuple" or "end"."""
    value: Scalar
    """For an array or a tuple, the number of its members."""
    label: str


@dataclass(eq=False)
class Shape:
    """A part of the output."""

    record: Record
    sites: list[Operation]
    """Where it is recorded. No two of these are on one path."""
    members: list["Shape"] = field(default_factory=list)
    is_repeated: bool = False
    """Whether it is an array whose one member is recorded for each element."""


def shapes_of(
    function: FuncOp, records: dict[Operation, Record], returns: list[Operation]
) -> list[Shape]:
    """Return the outermost parts of the output. `returns` end the shots that do not fail."""
    following = _following(function, {*records, *returns})
    start: Operation = function
    order = reverse_post_order_from(start, lambda site: [*following[site]])
    rank = {site: number for number, site in enumerate(order)}
    # A site's place is its longest distance from the start, not counting the ways back.
    places = dict.fromkeys(order, 0)
    for site in order:
        for other in following[site]:
            if rank[other] > rank[site]:
                places[other] = max(places[other], places[site] + 1)
    parser = _Parser(
        records, {places[b] for a in order for b in following[a] if rank[b] <= rank[a]}
    )
    for site in (site for site in order if site in records):
        parser.sites[places[site]].append(site)
    shapes = parser.parse()
    places |= dict.fromkeys(returns, len(parser.sites) + 1)
    for site in order:
        for other in following[site]:
            if places[other] not in parser.allowed_after(places[site]):
                raise _irregular(other if other in records or site is function else site)
    return shapes


def _following(function: FuncOp, sites: set[Operation]) -> dict[Operation, dict[Operation, None]]:
    """The sites that can come right after each site, and after the start of the function."""
    order = reverse_post_order(function.body)
    inside = {block: [op for op in fast.ops_of(block) if op in sites] for block in order}
    first: dict[Block, dict[Operation, None]] = {b: dict.fromkeys(inside[b][:1]) for b in order}

    def after(block: Block) -> dict[Operation, None]:
        return {site: None for other in successors(block) for site in first[other]}

    has_grown = True
    while has_grown:
        has_grown = False
        for block in (block for block in reversed(order) if not inside[block]):
            size, first[block] = len(first[block]), after(block)
            has_grown |= len(first[block]) > size
    following: dict[Operation, dict[Operation, None]] = {function: first[order[0]]}
    for block, ops in inside.items():
        following.update(zip(ops, [*({op: None} for op in ops[1:]), after(block)]))
    return following


class _Parser:
    """Reads the records at the places 1, 2, ... as a tree."""

    def __init__(self, records: dict[Operation, Record], looped: set[int]) -> None:
        self._records, self._looped = records, looped
        self.sites: dict[int, list[Operation]] = defaultdict(list)
        self._place = 0
        self._ends: dict[int, int] = {}
        """For the place of each repeated array, the last place within it."""
        self._starts: dict[int, list[int]] = defaultdict(list)

    def parse(self) -> list[Shape]:
        shapes = []
        while self._place < len(self.sites):
            shapes.append(self._shape(0))
            if shapes[-1].record.kind == "end":
                raise error_at(shapes[-1].sites[0], "this record ends no array or tuple")
        return shapes

    def allowed_after(self, place: int) -> set[int]:
        allowed = {place + 1, *(start + 1 for start in self._starts.get(place, ()))}
        if (end := self._ends.get(place)) is not None:
            allowed |= {end + 1, *(start + 1 for start in self._starts[end] if start < place)}
        return allowed

    def _shape(self, depth: int) -> Shape:
        self._place = place = self._place + 1
        sites = self.sites[place]
        shape = Shape(record := self._records[sites[0]], sites)
        lengths = [self._records[site].value for site in sites]
        if depth > limits().nesting:
            raise exceeded("nesting", "this record", location_of(sites[0]))
        for site in sites:
            if (self._records[site].kind, self._records[site].label) != (record.kind, record.label):
                raise _irregular(site)
        if record.kind not in CONTAINERS:
            return shape
        is_fixed = isinstance(record.value, int) and len(set(lengths)) == 1
        if place + 1 in self._looped or not is_fixed:
            if record.kind == "tuple" or UNTIL_END in lengths:
                raise _irregular(sites[0])
            shape.members, shape.is_repeated = [self._member(shape, depth)], True
            self._ends[place] = self._place
            self._starts[self._place].append(place)
        while not shape.is_repeated and len(shape.members) != record.value:
            if (member := self._member(shape, depth)).record.kind == "end":
                break
            shape.members.append(member)
        return shape

    def _member(self, parent: Shape, depth: int) -> Shape:
        member = self._shape(depth + 1) if self._place < len(self.sites) else None
        if member is None or (member.record.kind == "end" and parent.record.value != UNTIL_END):
            found = count(len(parent.members), "member")
            message = f"this {parent.record.kind} is not complete: the records give it {found}"
            raise error_at(parent.sites[0], message)
        return member


def _irregular(site: Operation) -> CompileError:
    message = "the records of this program differ from path to path, so its output has no type"
    hint = "record the same parts on each path, and in a loop only the elements of an array"
    return error_at(site, message, hint)
