"""The pass `factor-quantum-alloc`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.aliases import VIEW_OPS, Aliases, Root, Span, size_of
from xquake.analysis.allocations import (
    constant_size,
    quantum_operands,
    released_whole,
    viewed_by,
    views_of,
)
from xquake.analysis.call_graph import is_barrier, search
from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.dialects.scalars import integer_of
from xquake.ir import fast
from xquake.ir.foreign import op_name
from xquake.ir.locations import error_at, location_of, note_at
from xquake.passes.base import FunctionPass, replace_op
from xquake.support.limits import exceeded, limits

_TAKE_ANY_QUBITS = (
    *(quake.OperatorOp, quake.MeasureOp, quake.ResetOp, quake.ApplyNoiseOp, quake.LogOutputOp),
    *(quake.VeqSizeOp, *VIEW_OPS),
)
_Releases = dict[Operation, Operation]
"""Each release of a whole allocation, and that allocation."""


@dataclass(frozen=True)
class FactorQuantumAlloc(FunctionPass):
    """Split each register or struct of constant size into allocations of single qubits.

    A gate or measurement on the whole register gets a `quake.concat` of them. A register stays if
    an index into it is not constant, or if it is passed on, as to a call. With `enable-failures`,
    a register that stays is an error.

    ```mlir
    func.func @f() {
      %q = quake.alloca !quake.veq<2>
      %b = quake.extract_ref %q[1] : (!quake.veq<2>) -> !quake.ref
      quake.h %b : (!quake.ref) -> ()
      return
    }
    // factor-quantum-alloc gives:
    %0 = quake.alloca !quake.ref
    %b = quake.alloca !quake.ref
    quake.h %b : (!quake.ref) -> ()
    ```
    """

    name = "factor-quantum-alloc"

    enable_failures: bool = False

    def run_on_function(self, function: FuncOp) -> None:
        ops, aliases = [*fast.walk(function)], Aliases()
        blockers = _blockers(ops, aliases)
        sizes: dict[Operation, int] = {}
        for op in ops:
            if not isinstance(op, quake.AllocaOp) or op.result.type == quake.ref:
                continue
            size, blocker = constant_size(op), blockers.get(op.result)
            if size and blocker is None and 0 not in map(quake.num_qubits, _member_types(op)):
                sizes[op] = size
            elif self.enable_failures and size is None:
                raise error_at(op, "this register cannot be factored, as its size is not constant")
            elif self.enable_failures and blocker:
                message = f"a '{op_name(blocker)}' keeps this register from being factored"
                hint = "inline the calls, unroll the loops and canonicalize first"
                raise error_at(op, message, hint, [note_at(blocker, "it is used here")])
        if sizes:
            releases = {op: whole for op in ops if (whole := released_whole(op)) in sizes and whole}
            _check_growth(sizes, releases)
            _factor(sizes, releases, aliases)


def _member_types(op: Operation) -> Sequence[Attribute]:
    (type,) = op.result_types
    return type.members if isinstance(type, quake.StruqType) else [type]


def _blockers(ops: list[Operation], aliases: Aliases) -> dict[SSAValue, Operation]:
    """The registers that must stay in one piece, each with an op that needs it so."""
    blockers: dict[SSAValue, Operation] = {}

    def unseen(values: list[SSAValue]) -> list[SSAValue]:
        return [value for value in values if value.type != quake.ref and value not in blockers]

    for op in ops:
        if isinstance(op, quake.ExtractRefOp):
            is_plain = _is_in_range(op, [op.index], aliases)
        elif isinstance(op, quake.SubveqOp):
            is_plain = _is_in_range(op, [op.lower, op.upper], aliases)
        else:
            is_plain = isinstance(op, _TAKE_ANY_QUBITS) or is_barrier(op)
        if not is_plain and not released_whole(op):
            found = [*search(unseen(quantum_operands(op)), lambda value: unseen(viewed_by(value)))]
            blockers |= dict.fromkeys(found, op)
    return blockers


def _is_in_range(view: Operation, indices: list[int | SSAValue], aliases: Aliases) -> bool:
    size = size_of(aliases.spans(view.operands[0])) or 0
    return all(index is not None and 0 <= index < size for index in map(integer_of, indices))


def _check_growth(sizes: dict[Operation, int], releases: _Releases) -> None:
    copies, total = Counter(releases.values()), 0
    for op, size in sizes.items():
        total += size * (1 + copies[op])
        if size > limits().qubits:
            raise exceeded("qubits", f"a register of {size:,} qubits", location_of(op))
        if total > limits().gates:
            raise exceeded("gates", "factoring this register", location_of(op))


def _factor(sizes: dict[Operation, int], releases: _Releases, aliases: Aliases) -> None:
    views = views_of(op.results[0] for op in sizes)
    # The values are traced before the IR changes.
    traced = {op.results[0]: aliases.spans(op.results[0]) for op in (*sizes, *views)}
    joins: list[Operation] = []
    qubits: dict[Operation, list[SSAValue]] = {}
    places: dict[tuple[Root, int], SSAValue] = {}
    for op, size in sizes.items():
        builder = Builder.before(op)
        qubits[op] = [_single(builder, op) for _ in range(size)]
        positions = ((q.root, q.offset) for q in aliases.qubits(op.results[0]))
        places |= zip(positions, qubits[op], strict=True)
    for release, op in releases.items():
        builder = Builder.before(release)
        for qubit in qubits[op]:
            builder.insert(quake.DeallocOp(qubit)).attributes |= release.attributes
        fast.remove(release)
    for value, spans in traced.items():
        _resolve(value, spans, places)
    for op in sizes:
        replace_op(op, [_joined(op, qubits[op], joins)])
    _remove_unused([*joins, *views])


def _single(builder: Builder, register: Operation) -> SSAValue:
    allocation = builder.insert(quake.AllocaOp())
    allocation.attributes |= register.attributes
    return allocation.result


def _resolve(value: SSAValue, spans: list[Span], places: dict[tuple[Root, int], SSAValue]) -> None:
    """Use a new qubit in place of a reference, and a constant for the size of a register."""
    if value.type == quake.ref:
        root, symbol, offset, _ = spans[0]
        if symbol is None and (root, offset) in places:
            value.replace_all_uses_with(places[root, offset])
    elif (size := size_of(spans)) is not None:
        for user in [use.operation for use in value.uses]:
            if isinstance(user, quake.VeqSizeOp):
                replace_op(user, [Builder.before(user).constant(size, user.result.type)])


def _joined(op: Operation, qubits: list[SSAValue], joins: list[Operation]) -> SSAValue:
    """Build the value of an allocation from its single qubits, and add the new ops to `joins`."""
    builder, rest, members = Builder.before(op), iter(qubits), list[SSAValue]()
    for type in _member_types(op):
        if isinstance(type, quake.VeqType):
            joins.append(builder.insert(quake.ConcatOp([*islice(rest, type.size)], type)))
            members.append(joins[-1].results[0])
        else:
            members.append(next(rest))
    if not isinstance(whole := op.results[0].type, quake.StruqType):
        return members[0]
    joins.append(builder.insert(quake.MakeStruqOp(members, whole)))
    return joins[-1].results[0]


def _remove_unused(views: list[Operation]) -> None:
    candidates = set(views)
    while views:
        view = views.pop()
        if view.parent is not None and view.results[0].first_use is None:
            owners = [value.owner for value in view.operands]
            fast.remove(view)
            views += [op for op in owners if isinstance(op, Operation) and op in candidates]
