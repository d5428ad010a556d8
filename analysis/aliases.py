"""Alias analysis: find the qubits that a reference or register names, and which may be the same."""

from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from xdsl.dialects import arith
from xdsl.dialects.builtin import IntegerType
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.builder import constant_of
from xquake.ir.foreign import is_foreign_value
from xquake.ir.traits import ReferenceType

VIEW_OPS = (
    *(quake.ExtractRefOp, quake.SubveqOp, quake.ConcatOp, quake.RelaxSizeOp),
    *(quake.MakeStruqOp, quake.GetMemberOp),
)
"""The ops that only give other names to the qubits of their operands."""

_MAX_SPANS = 4096
_MAX_OFFSET = 2**30
_WIDTH_CASTS = (cc.CastOp, arith.ExtSIOp, arith.ExtUIOp, arith.TruncIOp, arith.IndexCastOp)


class Shared(Enum):
    """The groups that hold more than one root."""

    PARAMETERS = "parameters"
    """The parameters of a function whose callers may pass one qubit twice."""
    UNKNOWN = "unknown"
    """References that cannot be traced. They may name a qubit of any group."""


class Root:
    """The source of some qubits: an allocation, a parameter, an untraced value, or its member.

    Roots of different groups share no qubit, unless a group is `Shared.UNKNOWN`.
    """

    __slots__ = ("group", "may_repeat", "size", "value")

    def __init__(
        self, value: SSAValue, size: int | None, group: "Root | Shared | None", may_repeat: bool
    ) -> None:
        self.value = value
        self.size = size
        self.group: Root | Shared = group or self
        self.may_repeat = may_repeat
        """Whether two of its positions may hold the same qubit."""


class Span(NamedTuple):
    """`size` qubits of a root, from the position `symbol + offset` on."""

    root: Root
    symbol: SSAValue | None
    offset: int
    size: int | None


class Qubit:
    """The position `symbol + offset` of a root. There is one object for each position.

    Two qubits of one `family` are certain to differ.
    """

    __slots__ = ("family", "group", "offset", "root", "symbol")

    def __init__(self, root: Root, symbol: SSAValue | None, offset: int) -> None:
        self.root, self.symbol, self.offset, self.group = root, symbol, offset, root.group
        self.family = id(self) if root.may_repeat else (id(root), id(symbol))

    @property
    def is_in_range(self) -> bool:
        """Whether the root is certain to have this position."""
        return self.symbol is None and 0 <= self.offset < (self.root.size or 0)


class Aliases:
    """Traces the references of one function to their roots, on demand.

    `distinct_parameters` says that no two parameters share a qubit, and `may_repeat` that a
    register from elsewhere may hold a qubit twice. `CallFacts` finds both.
    """

    def __init__(self, distinct_parameters: bool = False, may_repeat: bool = False) -> None:
        self._parameter_group = None if distinct_parameters else Shared.PARAMETERS
        self._may_repeat = may_repeat
        # The spans of each member of a value, by its `id`. Holding the value keeps that unique.
        self._members: dict[int, tuple[SSAValue, list[list[Span]]]] = {}
        self._positions: dict[tuple[Root, int, int], Qubit] = {}
        self._qubits: dict[int, Qubit] = {}

    def qubit(self, reference: SSAValue) -> Qubit:
        """The qubit of a `!quake.ref`."""
        qubit = self._qubits.get(id(reference))
        if qubit is None:
            root, symbol, offset, _ = self.spans(reference)[0]
            qubit = self._qubits[id(reference)] = self._position(root, symbol, offset)
        return qubit

    def qubits(self, value: SSAValue) -> list[Qubit]:
        """The qubits of a value whose size is known, in order."""
        return [
            self._position(root, symbol, offset + index)
            for root, symbol, offset, size in self.spans(value)
            for index in range(size or 0)
        ]

    def spans(self, value: SSAValue) -> list[Span]:
        """The qubits of a reference, register or struct, in order."""
        pending = [value]
        while id(value) not in self._members:
            owner = pending[-1].owner
            sources = owner.operands if isinstance(owner, (*VIEW_OPS, quake.InitStateOp)) else ()
            untraced = [
                source
                for source in sources
                if isinstance(source.type, ReferenceType) and id(source) not in self._members
            ]
            # Only code that cannot be reached may define a value in terms of itself.
            if untraced and len(pending) < 1_000_000:
                pending += untraced
            elif id(current := pending.pop()) not in self._members:
                traced = None if untraced else self._trace(current)
                self._members[id(current)] = current, traced or self._roots(current)
        return [span for member in self._members[id(value)][1] for span in member]

    def _position(self, root: Root, symbol: SSAValue | None, offset: int) -> Qubit:
        key = root, id(symbol), offset
        if key not in self._positions:
            self._positions[key] = Qubit(root, symbol, offset)
        return self._positions[key]

    def _trace(self, value: SSAValue) -> list[list[Span]] | None:
        spans: list[Span] | None
        match op := value.owner:
            case quake.ExtractRefOp():
                spans = _slice(self.spans(op.register), op.index, 1, value)
            case quake.SubveqOp():
                (first, lower), (last, upper) = affine_index(op.lower), affine_index(op.upper)
                size = max(0, upper - lower + 1) if first is last else op.result.type.size
                spans = _slice(self.spans(op.register), op.lower, size, value)
            case quake.RelaxSizeOp():
                spans = self.spans(op.register)
            case quake.InitStateOp() if isinstance(op.target.owner, quake.AllocaOp):
                # The result takes the place of the allocation, which may have no other use.
                fresh = self.spans(op.target)[0].root
                spans = [Span(Root(value, fresh.size, fresh, False), None, 0, fresh.size)]
            case quake.ConcatOp():
                spans = [span for part in op.parts for span in self.spans(part)]
            case quake.MakeStruqOp():
                return [self.spans(member) for member in op.members]
            case quake.GetMemberOp():
                spans = self._members[id(op.struq)][1][op.index.value.data]
            case _:
                return None
        if spans is None or len(spans) > _MAX_SPANS:
            return None
        stated = quake.num_qubits(value.type)
        if stated is not None and size_of(spans) != stated:
            return [[spans[0]._replace(size=stated)]] if len(spans) == 1 else None
        return [spans]

    def _roots(self, value: SSAValue) -> list[list[Span]]:
        owner, type = value.owner, value.type
        members: list[Attribute] = [*type.members] if isinstance(type, quake.StruqType) else [type]
        sizes = [quake.num_qubits(member) for member in members]
        group: Shared | None = Shared.UNKNOWN
        if isinstance(owner, quake.AllocaOp):
            group = None
            if owner.size is not None and (size := constant_of(owner.size)) is not None:
                sizes = [max(0, int(size))]
        elif isinstance(owner, Block) and isinstance(owner.parent_op(), FuncOp):
            group = self._parameter_group if owner.prev_block is None else group
        may_repeat = (
            isinstance(owner, VIEW_OPS)
            or is_foreign_value(value)
            or (self._may_repeat and not isinstance(owner, quake.AllocaOp))
        )
        return [[Span(Root(value, size, group, may_repeat), None, 0, size)] for size in sizes]


def size_of(spans: list[Span]) -> int | None:
    sizes = [span.size for span in spans]
    return None if None in sizes else sum(size or 0 for size in sizes)


def affine_index(index: int | SSAValue) -> tuple[SSAValue | None, int]:
    """An index as `symbol + offset`.

    That holds modulo 2**32, which is enough to tell apart any two indices that are in range.
    """
    if isinstance(index, int):
        return None, index
    if (number := constant_of(index)) is not None:
        return None, int(number)
    offset = 0
    for _ in range(16):
        # A cast may cut a larger constant short, so that one stays a symbol.
        if (number := constant_of(index)) is not None and abs(number) <= _MAX_OFFSET:
            return None, offset + int(number)
        op = index.owner
        if not isinstance(op, Operation) or not all(map(_is_wide, (index, *op.operands))):
            break
        if isinstance(op, _WIDTH_CASTS):
            index = op.operands[0]
            continue
        if not isinstance(op, arith.AddiOp | arith.SubiOp):
            break
        rest, amount = op.lhs, constant_of(op.rhs)
        if amount is None and isinstance(op, arith.AddiOp):
            rest, amount = op.rhs, constant_of(op.lhs)
        if amount is None or abs(amount) + abs(offset) > _MAX_OFFSET:
            break
        index, offset = rest, offset + int(amount if isinstance(op, arith.AddiOp) else -amount)
    return index, offset


def are_disjoint(spans: list[Span]) -> bool:
    """Whether it is certain that no qubit occurs twice among `spans`."""
    groups: dict[Root | Shared, list[Span]] = {}
    for span in spans:
        if span.size != 0:
            groups.setdefault(span.root.group, []).append(span)
    if Shared.UNKNOWN in groups and len(groups) > 1:
        return False
    for first, *others in groups.values():
        if first.root.may_repeat and (others or first.size != 1):
            return False
        if any(span.root is not first.root or span.symbol is not first.symbol for span in others):
            return False
        ordered = sorted([first, *others], key=lambda span: span.offset)
        for span, following in pairwise(ordered):
            if span.size is None or span.offset + span.size > following.offset:
                return False
    return True


def _is_wide(value: SSAValue) -> bool:
    type = value.type
    return type.bitwidth >= 32 if isinstance(type, IntegerType) else type.name == "index"


def _slice(
    spans: list[Span], start: int | SSAValue, size: int | None, result: SSAValue
) -> list[Span] | None:
    symbol, offset = affine_index(start)
    if len(spans) == 1:
        root, base, shift, _ = spans[0]
        if symbol is not None and base is not None:
            # The result itself stands for the sum of the two symbols.
            return [Span(root, result, 0, size)]
        return [Span(root, symbol or base, shift + offset, size)]
    if symbol is not None or size is None or offset < 0:
        return None
    found = []
    for span in spans:
        if size == 0 or span.size is None:
            break
        if offset < span.size:
            taken = min(size, span.size - offset)
            found.append(span._replace(offset=span.offset + offset, size=taken))
            size -= taken
        offset = max(0, offset - span.size)
    return found if size == 0 else None
