"""Refuse the code in and around foreign regions that a pass cannot transform."""

from collections.abc import Iterable, Sequence

from xdsl.dialects.builtin import MemRefType, ModuleOp, TensorType
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.analysis.branches import STRUCTURED
from xquake.dialects import cc
from xquake.dialects.cc.iter_args import plain_exits
from xquake.ir import fast
from xquake.ir.foreign import foreign_ops, is_convertible, is_foreign, is_foreign_gate, op_name
from xquake.ir.locations import error_at, note_at
from xquake.support.diagnostics import CompileError


def refusal(op: Operation, problem: str, culprit: Operation | None = None) -> CompileError:
    """The error for a foreign op. `problem` continues a sentence whose subject is the op."""
    notes = [note_at(culprit, f"the '{op_name(culprit)}' is here")] if culprit else []
    hint = "lower it to the dialects of xquake before this pass"
    return error_at(op, f"'{op_name(op)}' {problem}", hint, notes)


def require_gates_in_functions(module: ModuleOp) -> None:
    """Refuse quantum code that a foreign op holds outside any function, where no pass finds it."""
    for op in module.ops:
        if op.regions and is_foreign(type(op)) and not isinstance(op, ModuleOp):
            for inner in fast.walk(op):
                if _is_quantum_op(type(inner)):
                    problem = "holds quantum code, which passes find only in a module's functions"
                    raise refusal(op, problem, inner)


def _is_quantum_op(cls: type[Operation]) -> bool:
    return is_foreign_gate(cls) if is_foreign(cls) else cls.name.startswith(("quake.", "qtx."))


def needs_conversion(module: ModuleOp, classes: Iterable[type[Operation]]) -> bool:
    """Whether `convert-to-cc` has work in a module, whose ops have these `classes`."""
    signatures = [op.function_type for op in module.ops if isinstance(op, FuncOp)]
    types = (type for signature in signatures for type in (*signature.inputs, *signature.outputs))
    return any(map(is_convertible, classes)) or any(
        isinstance(type, MemRefType | TensorType) for type in types
    )


def control_flow_refusal(foreign: Sequence[Operation]) -> CompileError | None:
    """The error for the first of some foreign ops that `structure-control-flow` cannot see past.

    Such an op ends a region of a `cc` op, or holds `cc` ops that jump.
    """
    seen: set[Operation] = set()
    for op in foreign:
        if op.next_op is None and isinstance(parent := op.parent_op(), STRUCTURED):
            return refusal(op, f"ends a region of a '{parent.name}' in a way that is not known")
        for inner in fast.walk(op) if op.regions and op not in seen else ():
            seen.add(inner)
            if _jumps(inner):
                return refusal(op, "holds control flow that cannot be structured there", inner)
    return None


def require_structured(foreign: Sequence[Operation]) -> None:
    if error := control_flow_refusal(foreign):
        raise error


def require_fittable(function: FuncOp, subject: str) -> None:
    """Refuse a function that has foreign ops or several blocks, which no static kernel has."""
    if foreign := foreign_ops(function):
        raise refusal(foreign[0], f"has no counterpart in {subject}")
    if len(function.body.blocks) > 1:
        message = f"only a static kernel can be fitted to {subject}, and this one has branches"
        raise error_at(function, message, "run specialize first")


def _jumps(op: Operation) -> bool:
    if isinstance(op, cc.IfOp) and op.linear_arguments:
        return True
    return plain_exits(op) is None if isinstance(op, STRUCTURED) else isinstance(op, cc.UnwindOp)
