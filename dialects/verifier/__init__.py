"""Verify a module in linear time, and report each fault at its place in the source.

The verifier takes whatever CUDA-Q's takes. The pass `check-qubits` is stricter.
"""

from collections.abc import Iterable, Sequence
from operator import length_hint

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.dialects.verifier.flow import verify_flow
from xquake.dialects.verifier.operations import Faults, verify_operations
from xquake.dialects.verifier.symbols import verify_symbols
from xquake.ir import fast
from xquake.ir.linearity import is_qtx_wire, verify_linear
from xquake.ir.ssa import verify_definitions
from xquake.support.diagnostics import CompileError, InternalError, MappingError, raise_all

__all__ = ["verify", "verify_linear"]


def verify(module: ModuleOp, unchecked: Iterable[Operation] | None = None) -> None:
    """Raise a `CompileError` at the first fault. Its `others` are those that do not follow from it.

    If `unchecked` is given, only those ops are verified one by one. Each op that it leaves out has
    the types and properties of one that it lists, has no region, and its
    operands are defined earlier in the text, in its own region or one around it.
    """
    errors = _errors_in(module, unchecked)
    if errors and unchecked is not None:
        # An op that was left out has the faults of the one that stands for it.
        errors[1:] = [error for error in _errors_in(module, None) if error.args != errors[0].args]
    raise_all(errors)


def _errors_in(module: ModuleOp, unchecked: Iterable[Operation] | None) -> list[CompileError]:
    faults = Faults()
    try:
        _apply_rules(module, unchecked, faults)
    except Exception:
        # There are too many errors, or the rule of one op relies on another that is invalid.
        if not faults.errors:
            raise
    return faults.errors


def _apply_rules(module: ModuleOp, unchecked: Iterable[Operation] | None, faults: Faults) -> None:
    ops = None if unchecked is None else [op for op in unchecked if op.parent is not None]
    if ops is None or not _is_flat(module, ops):
        ops = list(fast.walk(module))
    else:
        ops = [module, *ops, *_implied_terminators(ops)]
    owners = [op for op in ops if op.regions]
    verify_operations(ops, faults)
    verify_flow(faults.sound(ops), faults)
    users = ops if unchecked is None else _with_branching_regions(ops, owners)
    _verify_definitions(faults.sound(users), faults)
    verify_symbols(faults.sound(ops), faults)
    if _defines_wires(ops, owners):
        _verify_wires(module, faults)
    if any(op.name.startswith("platform.") or "xquake.platform" in op.attributes for op in ops):
        from xquake.dialects.platform import verify_platform_links

        for op in owners:
            if isinstance(op, ModuleOp) and not faults.errors:
                verify_platform_links(op)


def verify_result(subject: str, module: ModuleOp, hint: str | None = None) -> None:
    """Verify what a pass or pipeline has left, and blame that `subject` for a fault."""
    try:
        verify(module)
    except MappingError as error:
        # Most passes know no devices, so the order of the passes is at fault.
        message = f"{subject} broke the mapping or schedule of a kernel: {error.message}"
        hint = "change the gates before mapping; if only the schedule is broken, unschedule first"
        raise MappingError(message, error.location, hint) from None
    except CompileError as error:
        message = f"{subject} left invalid IR: {error.message}"
        raise InternalError(message, error.location, hint, error.notes) from None


def _verify_definitions(ops: Sequence[Operation], faults: Faults) -> None:
    remaining = iter(ops)
    while True:
        try:
            return verify_definitions(remaining)
        except CompileError as error:
            faults.add(ops[len(ops) - length_hint(remaining) - 1], error)


def _verify_wires(module: ModuleOp, faults: Faults) -> None:
    for op in faults.sound(fast.ops_of(module.body.block)):
        try:
            if isinstance(op, ModuleOp):
                _verify_wires(op, faults)
            else:
                verify_linear(op, is_qtx_wire)
        except CompileError as error:
            faults.add(op, error)


def _is_flat(module: ModuleOp, ops: list[Operation]) -> bool:
    """Whether there is one table of symbols, and no value that a function could see outside it."""
    top = module.body.first_block
    return not any(
        isinstance(op, ModuleOp) or (op.results if op.parent is top else isinstance(op, FuncOp))
        for op in ops
    )


def _implied_terminators(ops: list[Operation]) -> list[Operation]:
    """The syntax of a region may leave its last op unwritten, so that no reader lists it."""
    listed = set(map(id, ops))
    ends = [block.last_op for op in ops for region in op.regions for block in region.blocks]
    return [op for op in ends if op is not None and id(op) not in listed]


def _with_branching_regions(ops: list[Operation], owners: list[Operation]) -> list[Operation]:
    """Among several blocks, what comes earlier in the text need not dominate."""
    found: dict[int, Operation] = {}
    for owner in reversed(owners):
        if id(owner) not in found and any(r.first_block is not r.last_block for r in owner.regions):
            found |= {id(op): op for op in fast.walk(owner)}
    return [*(op for op in ops if id(op) not in found), *found.values()]


def _defines_wires(ops: list[Operation], owners: list[Operation]) -> bool:
    blocks = [block for op in owners for region in op.regions for block in region.blocks]
    groups = [*(op.results for op in ops), *(block.args for block in blocks)]
    return any(value.type.name == "qtx.wire" for values in groups for value in values)
