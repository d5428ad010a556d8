"""Telling which form some code has."""

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation

from xquake.dialects import cc, fast, qtx, quake
from xquake.dialects.kernels import STATIC, functions
from xquake.dialects.traits import is_linear, is_quantum

_QTX_OPS = frozenset(qtx.Qtx.operations)
_QUAKE_WIRE_SOURCES = frozenset(
    {quake.UnwrapOp, quake.NullWireOp, quake.NullCableOp, quake.BorrowWireOp}
)
_MEASUREMENTS = frozenset({quake.MxOp, quake.MyOp, quake.MzOp})
_LIFTED_OPS = frozenset({*quake.GATE_OPS.values(), *_MEASUREMENTS, quake.ResetOp})
_UNSTRUCTURED = frozenset(
    {"cf.br", "cf.cond_br", "cf.switch", "cc.break"}
    | {"cc.unwind_break", "cc.unwind_continue", "cc.unwind_return"}
)


def has_memory_form(root: Operation) -> bool:
    """Whether a module or function is without wires."""
    return (
        _QTX_OPS.isdisjoint(map(type, fast.walk(root)))
        and not any(map(is_linear, _types_at_borders(root)))
        and not has_quake_wires(root)
    )


def has_value_form(module: ModuleOp) -> bool:
    """Whether `lift-to-value` would find no gate to lift and no control flow to structure."""
    for function in functions(module):
        if STATIC in function.attributes:
            continue
        for op in fast.walk(function):
            if op.name in _UNSTRUCTURED or is_liftable(op):
                return False
            if type(op) is cc.LoopOp and (op.is_post_conditional or op.else_region.first_block):
                return False
        if has_quake_wires(function):
            return False
    return True


def has_quake_wires(root: Operation) -> bool:
    """Whether a module or function uses CUDA-Q's own wires."""
    if not _QUAKE_WIRE_SOURCES.isdisjoint(map(type, fast.walk(root))):
        return True
    kinds = quake.WireType | quake.CableType | quake.ControlType
    return any(isinstance(type, kinds) for type in _types_at_borders(root))


def is_liftable(op: Operation) -> bool:
    """Whether `qtx` can say what a `quake` op does, with a wire for each of its qubits."""
    if type(op) not in _LIFTED_OPS:
        return False
    types = [operand.type for operand in fast.operands_of(op)]
    if type(op) in _MEASUREMENTS:
        return types == [quake.ref]
    if type(op) is quake.ExpPauliOp and (op.literal is None or len(op.angles) != 1):
        return False
    return all(
        isinstance(type, quake.RefType | quake.VeqType) and quake.num_qubits(type)
        for type in types
        if is_quantum(type)
    )


def _types_at_borders(root: Operation) -> list[Attribute]:
    """The types of the parameters and results of each function that has a body."""
    signatures = [root] if isinstance(root, FuncOp) else functions(root)  # type: ignore[arg-type]
    return [
        type for f in signatures for type in (*f.function_type.inputs, *f.function_type.outputs)
    ]
