"""The pass `combine-quantum-alloc`."""

from collections.abc import Iterator, Set
from dataclasses import dataclass
from functools import cache

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp, ReturnOp
from xdsl.ir import Block, Operation, Region, SSAValue

from xquake.analysis.aliases import VIEW_OPS
from xquake.analysis.allocations import (
    ALLOCATIONS,
    constant_size,
    quantum_operands,
    released_by,
    released_whole,
    viewed_by,
)
from xquake.analysis.call_graph import ALL_CALLS, is_indirect, recursive_in, search
from xquake.analysis.measuring import functions_reaching, measuring_functions
from xquake.analysis.symbols import names_in
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import REGISTER_NAME, SCRATCH, functions
from xquake.ir import fast
from xquake.ir.dominance import reverse_post_order, successors
from xquake.ir.foreign import is_foreign, is_opaque
from xquake.passes.base import Pass, replace_op

_WRAPS = (quake.WrapOp, qtx.WrapOp)
_KEEP_ALLOCATED = (
    *(quake.OperatorOp, quake.MeasureOp, quake.ResetOp, quake.ApplyNoiseOp, quake.LogOutputOp),
    *(quake.VeqSizeOp, *_WRAPS, *VIEW_OPS),
)


@dataclass(frozen=True)
class CombineQuantumAlloc(Pass):
    """Join the allocations of a function into one register, which lives from entry to return.

    An allocation stays if it may run more than once, as each run gives fresh qubits. It also stays
    if its size is not constant, if `quake.init_state` fills it, or if its release cannot be traced.
    Wires belong to no register, so they stay too.

    A function that measures nothing keeps the number and order of its qubits. There the pass leaves
    scratch qubits, and stops at the first allocation that stays or that lies in a branch or callee.

    ```mlir
    func.func @f() {
      %a = quake.alloca !quake.ref
      %b = quake.alloca !quake.veq<2>
      return
    }
    // combine-quantum-alloc gives:
    %0 = quake.alloca !quake.veq<3>
    %a = quake.extract_ref %0[0] : (!quake.veq<3>) -> !quake.ref
    %b = quake.subveq %0, 1, 2 : (!quake.veq<3>) -> !quake.veq<2>
    ```
    """

    name = "combine-quantum-alloc"
    changes_idle_qubits = True

    def run(self, context: Context, module: ModuleOp) -> None:
        measuring = measuring_functions(module)
        allocating = functions_reaching(module, _may_allocate)
        are_releases_traced = not any(None in released_by(op) for op in fast.walk(module))
        for function in functions(module):
            sizes = _movable(function, are_releases_traced)
            if function.sym_name.data not in measuring:
                sizes = {op: sizes[op] for op in _leading(function.body, sizes.keys(), allocating)}
            if len(sizes) > 1 or any(op.result_types == (quake.ref,) for op in sizes):
                _combine(function, sizes)


def _may_allocate(op: Operation) -> bool:
    if isinstance(op, (*ALLOCATIONS, quake.BorrowWireOp)):
        return SCRATCH not in op.attributes
    return is_indirect(op) or is_opaque(op) or isinstance(op, quake.ComputeActionOp)


def _run_at_most_once(region: Region) -> Iterator[Operation]:
    """The ops that one run of `region` cannot repeat, in the order in which they may run."""
    names = {block: str(number) for number, block in enumerate(reverse_post_order(region))}
    repeated = recursive_in({names[b]: [names[to] for to in successors(b)] for b in names})
    for block, name in names.items():
        for op in () if name in repeated else fast.ops_of(block):
            yield op
            for inner in op.regions if isinstance(op, cc.IfOp | cc.ScopeOp) else ():
                yield from _run_at_most_once(inner)


def _movable(function: FuncOp, are_releases_traced: bool) -> dict[Operation, int]:
    """The allocations that can become parts of one register, each with its size."""

    @cache
    def is_wrapped(reference: SSAValue) -> bool:
        return any(isinstance(use.operation, _WRAPS) for use in reference.uses)

    def may_release(op: Operation) -> bool:
        if type(op) in ALL_CALLS or isinstance(op, cc.InstantiateCallableOp):
            return not are_releases_traced
        if isinstance(op, quake.UnwrapOp | qtx.UnwrapOp):
            # A wire that is never put back is released as a wire.
            return not is_wrapped(op.reference)
        return not isinstance(op, _KEEP_ALLOCATED) and released_whole(op) is None

    users = filter(may_release, fast.walk(function))
    pinned = set(search((value for op in users for value in quantum_operands(op)), viewed_by))
    return {
        op: size
        for op in _run_at_most_once(function.body)
        if isinstance(op, quake.AllocaOp) and (size := constant_size(op))
        if op.result not in pinned and not isinstance(op.result.type, quake.StruqType)
    }


def _leading(body: Region, movable: Set[Operation], allocating: Set[str]) -> Iterator[Operation]:
    """The allocations among `movable` that are certain to come before any other."""
    pending = [iter(fast.ops_of(body.blocks[0]))]
    seen: set[Block] = {body.blocks[0]}
    while pending:
        if (op := next(pending[-1], None)) is None:
            pending.pop()
        elif op in movable:
            yield from () if SCRATCH in op.attributes else [op]
        elif isinstance(op, cc.ScopeOp):
            pending.append(iter(fast.ops_of(op.body.blocks[0])))
        elif op.name == "cf.br" and not is_foreign(type(op)) and op.successors[0] not in seen:
            seen.add(op.successors[0])
            pending[-1] = iter(fast.ops_of(op.successors[0]))
        elif op.successors or any(
            _may_allocate(inner)
            or isinstance(inner, cc.UnwindOp)
            or not allocating.isdisjoint(names_in(inner))
            for inner in fast.walk(op)
        ):
            return


def _combine(function: FuncOp, sizes: dict[Operation, int]) -> None:
    releases = [op for op in fast.walk(function) if released_whole(op) in sizes]
    entry = function.body.blocks[0]
    builder = Builder(entry, next(iter(sizes)).location, entry.first_op)
    register = builder.value(quake.AllocaOp(quake.VeqType(sum(sizes.values()))))
    for release in releases:
        fast.remove(release)
    for end in [block.last_op for block in function.body.blocks] if releases else ():
        if isinstance(end, ReturnOp | cc.ReturnOp):
            Builder.before(end).insert(quake.DeallocOp(register))
    start = 0
    for op, size in sizes.items():
        replace_op(op, [_part(op, register, start, size)])
        start += size


def _part(allocation: Operation, register: SSAValue, start: int, size: int) -> SSAValue:
    """Build the view of `register` that stands for `allocation`."""
    builder, (old,) = Builder.before(allocation), allocation.results
    if old.type == quake.ref:
        view: Operation = quake.ExtractRefOp(register, start)
    else:
        view = quake.SubveqOp(register, start, start + size - 1)
    own = allocation.attributes.items()
    view.attributes |= {key: value for key, value in own if key not in (REGISTER_NAME, SCRATCH)}
    part = builder.value(view)
    return part if part.type == old.type else builder.value(quake.RelaxSizeOp(part))
