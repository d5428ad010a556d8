"""Verify each op against its own definition, once for all the ops that have the same shape."""

from collections.abc import Hashable, Sequence
from copy import copy
from functools import cache

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import CallOp, FuncOp
from xdsl.ir import Operation
from xdsl.irdl import IRDLOperation, OpDef, traits_def
from xdsl.utils.exceptions import DiagnosticException

from xquake.ir import fast
from xquake.ir.foreign import is_foreign, op_name
from xquake.ir.locations import error_at
from xquake.support.diagnostics import MOST_ERRORS, CompileError

_CHECKED_BY_SHAPE = ("quake.", "qtx.", "arith.")


class Faults:
    """The errors that the verifier has found so far, and the ops that it therefore skips."""

    def __init__(self) -> None:
        self.errors: list[CompileError] = []
        self._ops: set[Operation] = set()
        self._definitions: set[Operation] = set()

    def add(self, op: Operation, error: CompileError) -> None:
        """Record an error at `op`, unless it may follow from one at an op around it."""
        if _lies_in(op, self._ops):
            return
        self.errors.append(error)
        self._ops.add(op)
        while (outer := op.parent_op()) is not None and not isinstance(outer, ModuleOp):
            op = outer
        self._definitions.add(op)
        if len(self.errors) >= MOST_ERRORS:
            raise OverflowError("too many errors")

    def sound(self, ops: Sequence[Operation]) -> Sequence[Operation]:
        """Leave out each function that has a fault, since a later rule relies on the earlier."""
        return [op for op in ops if not _lies_in(op, self._definitions)] if self.errors else ops


def _lies_in(op: Operation | None, owners: set[Operation]) -> bool:
    while op is not None and op not in owners:
        op = op.parent_op()
    return op is not None


def fault(op: Operation, message: object) -> CompileError:
    """Return the located error for an op that breaks a rule."""
    name, text = op_name(op), " ".join(str(message).split())
    return error_at(op, text if text.startswith(f"'{name}'") else f"'{name}': {text}")


def verify_operations(ops: Sequence[Operation], faults: Faults) -> None:
    # The rules of an op may look at the function around it.
    ordered: list[Operation] = [op for op in ops if isinstance(op, FuncOp)]
    ordered += [op for op in ops if not isinstance(op, FuncOp)]
    proper: set[Hashable] = set()
    for op in ordered:
        shape = None
        if op.name.startswith(_CHECKED_BY_SHAPE) and not (op.regions or op.attributes):
            if (shape := _shape(op)) in proper:
                continue
            proper.add(shape)
        try:
            if isinstance(op, ModuleOp | FuncOp | CallOp):
                _without_traits(type(op)).verify(op)
            else:
                op.verify_()
            if "xquake.duration" in op.attributes:
                from xquake.dialects.durations import verify_duration

                verify_duration(op)
        except Exception as error:
            # Some of xDSL's ops, such as `scf.while`, refuse with a bare exception.
            if not (isinstance(error, DiagnosticException) or is_foreign(type(op))):
                raise
            from xquake.ir.diagnostics import explain

            proper.discard(shape)
            faults.add(op, fault(op, explain(op, error)))


def _shape(op: Operation) -> Hashable:
    """Ops that were made from the same attribute objects are valid or invalid together."""
    return (
        type(op),
        len(op.successors),
        tuple([id(value.type) for value in fast.operands_of(op)]),
        tuple([id(value.type) for value in op.results]),
        *op.properties,
        *map(id, op.properties.values()),
    )


@cache
def _without_traits(cls: type[IRDLOperation]) -> OpDef:
    """xDSL's checks of isolation and of callees take quadratic time. This package has its own."""
    definition = copy(cls.get_irdl_definition())
    definition.traits = traits_def()
    return definition
