"""Find out whether a function may act on a qubit after measuring it, for `quake-add-metadata`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.analysis.aliases import Aliases, Root, Shared, Span, are_disjoint
from xquake.analysis.call_graph import ALL_CALLS, callee_of
from xquake.analysis.forms import MEASUREMENTS
from xquake.dialects import cc, qtx, quake
from xquake.ir import fast
from xquake.ir.dominance import reverse_post_order, successors
from xquake.ir.foreign import is_foreign
from xquake.ir.traits import ReferenceType

_GATES = (quake.OperatorOp, quake.ResetOp, qtx.GateOp, qtx.ResetOp)
_USES = (*_GATES, quake.MxOp, quake.MyOp, quake.UnwrapOp, qtx.UnwrapOp)


def uses_measured_qubit(function: FuncOp, measuring: Set[str]) -> bool:
    """`measuring` names the functions that may measure. A second measurement is not a use."""
    return _Scanner(measuring).finds_use(function)


class _Measured:
    """The qubits measured so far. Those at a constant position are looked up in constant time."""

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self._fixed: dict[Root | Shared, set[Span]] = defaultdict(set)
        self._others: dict[Root | Shared, set[Span]] = defaultdict(set)
        self.add(spans)

    def __iter__(self) -> Iterator[Span]:
        return (s for kind in (self._fixed, self._others) for spans in kind.values() for s in spans)

    def add(self, spans: Iterable[Span]) -> None:
        for span in spans:
            (self._fixed if _is_fixed(span) else self._others)[span.root.group].add(span)

    def forget(self, root: Root) -> None:
        self._fixed.pop(root.group, None)
        self._others.pop(root.group, None)

    def may_hold(self, span: Span) -> bool:
        group = span.root.group
        if group is Shared.UNKNOWN or self._others[Shared.UNKNOWN]:
            return next(iter(self), None) is not None
        others = self._others[group]
        rivals = others if _is_fixed(span) else others | self._fixed[group]
        return span in self._fixed[group] or not all(are_disjoint([span, r]) for r in rivals)


def _is_fixed(span: Span) -> bool:
    return span.size == 1 and span.symbol is None and span.root.group is span.root


class _Scanner:
    """Reads a function in order, and each loop and foreign region twice."""

    def __init__(self, measuring: Set[str]) -> None:
        self._measuring = measuring
        self._aliases = Aliases(distinct_parameters=True)
        self._measured = _Measured()
        self._is_later_iteration = False

    def finds_use(self, op: Operation) -> bool:
        """Whether `op`, or one within it, uses a measured qubit."""
        if not op.regions:
            return self._uses_measured(op)
        blocks = [block for region in op.regions for block in reverse_post_order(region)]
        if self._read(blocks):
            return True
        repeats = isinstance(op, cc.LoopOp) or is_foreign(type(op)) or _has_cycle(blocks)
        if self._is_later_iteration or not repeats:
            return False
        # In a later iteration a counter differs, so it selects another qubit than before.
        counters = {a for block in blocks for a in block.args if isinstance(op, cc.LoopOp)}
        measured, self._is_later_iteration = self._measured, True
        self._measured = _Measured(span for span in measured if span.symbol not in counters)
        found = self._read(blocks)
        self._measured, self._is_later_iteration = measured, False
        return found

    def _read(self, blocks: list[Block]) -> bool:
        return any(self.finds_use(op) for block in blocks for op in fast.ops_of(block))

    def _spans(self, values: Iterable[SSAValue]) -> list[Span]:
        references = (value for value in values if isinstance(value.type, ReferenceType))
        return [span for reference in references for span in self._aliases.spans(reference)]

    def _uses_measured(self, op: Operation) -> bool:
        is_call = type(op) in ALL_CALLS
        if isinstance(op, quake.AllocaOp):
            self._measured.forget(self._aliases.spans(op.result)[0].root)
        used = self._spans(op.operands) if is_call or isinstance(op, _USES) else []
        if any(map(self._measured.may_hold, used)):
            return True
        if is_call and ((callee := callee_of(op)) is None or callee in self._measuring):
            self._measured.add(used)
        if type(op) not in MEASUREMENTS:
            return False
        users = [use.operation for wire in op.results[1:] for use in wire.uses]
        wraps = [user for user in users if isinstance(user, quake.WrapOp | qtx.WrapOp)]
        self._measured.add(self._spans([*op.operands, *(wrap.reference for wrap in wraps)]))
        return any(isinstance(user, (*_GATES, cc.LoopOp, cc.ExitOp)) for user in users)


def _has_cycle(blocks: list[Block]) -> bool:
    position = {block: index for index, block in enumerate(blocks)}
    return any(position[to] <= position[block] for block in blocks for to in successors(block))
