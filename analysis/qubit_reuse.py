"""Find where a function may act on a qubit after measuring it.

`quake-add-metadata` marks such a function, `qubit-reset-before-reuse` resets the qubit, and
`remove-measurements` refuses the measurement.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from typing import NamedTuple

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.analysis.aliases import Aliases, Span
from xquake.analysis.call_graph import ALL_CALLS, callee_of, is_barrier
from xquake.analysis.forms import MEASUREMENTS
from xquake.analysis.induction import stride_of
from xquake.analysis.measuring import measuring_functions
from xquake.analysis.qubit_set import QubitSet, split
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import constant_of
from xquake.dialects.kernels import functions
from xquake.ir import fast
from xquake.ir.dominance import reverse_post_order, successors
from xquake.ir.foreign import is_foreign, is_opaque
from xquake.ir.traits import ReferenceType, is_linear

_RESETS = (quake.ResetOp, qtx.ResetOp)
_USES = (quake.OperatorOp, quake.ResetOp, quake.MxOp, quake.MyOp, quake.UnwrapOp, qtx.UnwrapOp)
_WRAPS = (quake.WrapOp, qtx.WrapOp)
_WIRE_ENDS = (quake.MzOp, qtx.MeasureOp, quake.SinkOp, quake.ReturnWireOp, qtx.ReleaseOp, *_WRAPS)


class _Reuse(NamedTuple):
    measurement: Operation
    """A measurement, or a call of a function that may measure."""
    user: Operation
    """The first op that may act on the qubit afterwards, or the function if its caller may."""
    is_reset: bool
    """Whether `user` is certain to reset the qubit."""


def uses_measured_qubit(function: FuncOp, measuring: Set[str]) -> bool:
    return any(reuse.user is not function for reuse in _reuses(function, measuring))


def reused_measurements(module: ModuleOp, resets_count: bool = False) -> dict[Operation, Operation]:
    """Each measurement whose qubit may be used again, and an op that may use it.

    With `resets_count`, a reset is a use too. Qubits are followed into calls, but not closures.
    """
    measuring = measuring_functions(module)
    found: dict[Operation, Operation] = {}
    left_to_caller: dict[str, list[Operation]] = defaultdict(list)
    pending: list[tuple[Operation, Operation]] = []
    for function in functions(module):
        name = function.sym_name.data
        for measurement, user, is_reset in _reuses(function, measuring) if measuring else ():
            if user is function:
                left_to_caller[name].append(measurement)
            elif resets_count or not is_reset:
                pending.append((measurement, user))
    # The list grows: a call stands for the measurements of qubits that its callee hands back.
    for op, user in pending:
        if type(op) in MEASUREMENTS:
            found.setdefault(op, user)
        else:
            for name in [callee] if (callee := callee_of(op)) else [*left_to_caller]:
                pending += [(inner, user) for inner in left_to_caller.pop(name, ())]
    return found


def _reuses(function: FuncOp, measuring: Set[str]) -> Iterator[_Reuse]:
    """`measuring` names the functions that may measure. A second `mz` is not a use."""
    scanner = _Scanner(function, measuring)
    yield from scanner.scan(function)
    for span, measurements in scanner.measurements.items():
        if not isinstance(span.root.value.owner, quake.AllocaOp | quake.InitStateOp):
            yield from (_Reuse(measurement, function, False) for measurement in measurements)


class _Scanner:
    """Reads a function in order, and each loop and foreign region twice."""

    def __init__(self, function: FuncOp, measuring: Set[str]) -> None:
        self.measurements: dict[Span, dict[Operation, None]] = defaultdict(dict)
        """The measurements of each span that has not been used since."""
        self._function = function
        self._measuring = measuring
        self._aliases = Aliases(distinct_parameters=True)
        self._measured = QubitSet()
        self._repeated: Operation | None = None
        """The loop that is being read for the second time."""

    def scan(self, op: Operation) -> Iterator[_Reuse]:
        if not op.regions:
            yield from self._visit(op)
            return
        blocks = [block for region in op.regions for block in reverse_post_order(region)]
        ops = [inner for block in blocks for inner in fast.ops_of(block)]
        for inner in ops:
            yield from self.scan(inner)
        repeats = isinstance(op, cc.LoopOp) or is_foreign(type(op)) or _has_cycle(blocks)
        if repeats and self._repeated is None and self.measurements:
            self._repeated = op
            for inner in ops:
                yield from self.scan(inner)
            self._repeated = None

    def _spans(self, values: Iterable[SSAValue]) -> list[Span]:
        references = (value for value in values if isinstance(value.type, ReferenceType))
        return [*split(span for value in references for span in self._aliases.spans(value))]

    def _visit(self, op: Operation) -> Iterator[_Reuse]:
        is_call = type(op) in ALL_CALLS and not is_barrier(op)
        if isinstance(op, quake.AllocaOp):
            self._measured.forget(self._aliases.spans(op.result)[0].root)
        may_use = is_call or isinstance(op, _USES) or is_opaque(op)
        used = self._spans(op.operands) if may_use else []
        for span in used if self.measurements else ():
            yield from self._use(span, op)
        if is_call and ((callee := callee_of(op)) is None or callee in self._measuring):
            self._note(used, op)
            yield from self._follow_wires(op)
        elif type(op) in MEASUREMENTS:
            self._note(self._spans(op.operands), op)
            yield from self._follow_wires(op)

    def _follow_wires(self, op: Operation) -> Iterator[_Reuse]:
        users = [user for wire in op.results if is_linear(wire.type) for user in _users(wire)]
        self._note(self._spans(user.reference for user in users if isinstance(user, _WRAPS)), op)
        for user in users:
            if not isinstance(user, _WIRE_ENDS):
                returns = user.next_op is None and user.parent_op() is self._function
                leaves = returns and not user.successors
                yield _Reuse(op, self._function if leaves else user, isinstance(user, _RESETS))

    def _note(self, spans: list[Span], measurement: Operation) -> None:
        self._measured.add(spans)
        for span in spans:
            self.measurements[span][measurement] = None

    def _use(self, span: Span, user: Operation) -> Iterator[_Reuse]:
        loop = self._repeated
        # In a later iteration, an index that the loop computes has another value than before.
        varies = loop and span.symbol and loop.is_ancestor(span.symbol.owner)
        # An operand that is no index stands for that unknown value.
        wanted = span._replace(symbol=user.operands[0]) if varies else span
        for measured in [*self._measured.overlapping(wanted)]:
            if varies and isinstance(loop, cc.LoopOp) and _is_ahead(span, measured, loop):
                continue
            self._measured.remove(measured)
            resets = isinstance(user, quake.ResetOp) and measured == span and not varies
            for measurement in self.measurements.pop(measured, ()):
                yield _Reuse(measurement, user, resets and measurement.parent is user.parent)


def _users(wire: SSAValue) -> Iterator[Operation]:
    """The ops that take a wire next, past those that leave its state alone."""
    pending = [wire]
    while pending:
        for use in pending.pop().uses:
            user = use.operation
            if isinstance(user, qtx.BarrierOp):
                pending.append(user.results[use.index])
            elif isinstance(user, quake.LogOutputOp):
                before = user.operand_types[: use.index]
                pending.append(user.results[sum(map(is_linear, before))])
            else:
                yield user


def _is_ahead(used: Span, measured: Span, loop: cc.LoopOp) -> bool:
    """Whether a counter selects both qubits, and no earlier iteration has measured `used`."""
    arguments = loop.body.blocks[0].args
    counter = used.symbol
    if counter not in arguments or measured._replace(offset=used.offset) != used or used.size != 1:
        return False
    terms = [(s, constant_of(term)) for s, term in stride_of(loop, arguments.index(counter)) or ()]
    if any(amount is None for _, amount in terms):
        return False
    stride = sum(sign * int(amount or 0) for sign, amount in terms)
    distance = measured.offset - used.offset
    return stride != 0 and (distance * stride <= 0 or distance % stride != 0)


def _has_cycle(blocks: list[Block]) -> bool:
    position = {block: index for index, block in enumerate(blocks)}
    return any(position[to] <= position[block] for block in blocks for to in successors(block))
