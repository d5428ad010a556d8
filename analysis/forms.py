"""Tell whether code is in memory form or value form, and which ops and types can reach qubits."""

from xdsl.dialects.builtin import FunctionType, ModuleOp, i1
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation

from xquake.analysis.branches import UNWINDS
from xquake.dialects import cc, qtx, quake
from xquake.dialects.kernels import STATIC, functions
from xquake.ir import fast
from xquake.ir.foreign import defined_types, foreign_ops, is_foreign, is_foreign_gate
from xquake.ir.traits import QuantumType, ReferenceType, is_quantum

MAX_REGISTER = 1024
"""A gate on a larger register stays one `quake` op, so that lifting is linear in the program."""

_CLOSURES = (cc.CallableType, cc.IndirectCallableType, FunctionType)
_QTX_OPS = frozenset(qtx.Qtx.operations)
_QUAKE_WIRE_SOURCES = frozenset(
    {quake.UnwrapOp, quake.NullWireOp, quake.NullCableOp, quake.BorrowWireOp, quake.SinkOp}
)
_MEASUREMENTS = frozenset({quake.MxOp, quake.MyOp, quake.MzOp})
MEASUREMENTS = _MEASUREMENTS | {qtx.MeasureOp}
_LIFTED_OPS = frozenset({*quake.GATE_OPS.values(), *_MEASUREMENTS, quake.ResetOp})
_JUMPS = {"cf.br", "cf.cond_br", "cf.switch", "cc.break", *(op.name for op in UNWINDS)}


def has_memory_form(root: Operation) -> bool:
    """Whether a module or function is without wires."""
    classes = set(map(type, fast.walk(root)))
    has_wire_ops = not classes.isdisjoint(_QTX_OPS | _QUAKE_WIRE_SOURCES)
    return not has_wire_ops and not _wire_types_in_signatures(root, classes)


def has_value_form(module: ModuleOp) -> bool:
    """Whether `lift-to-value` would find no gate to lift and no control flow to structure."""
    return not any(
        STATIC not in function.attributes
        and (any(map(is_liftable, fast.walk(function))) or needs_lowering_first(function, True))
        for function in functions(module)
    ) and not any(map(is_foreign_gate, set(map(type, fast.walk(module)))))


def needs_lowering_first(function: FuncOp, even_without_wires: bool = False) -> bool:
    """Whether a function has CUDA-Q's wires, or has wires of `qtx` and also jumps."""
    if has_quake_wires(function):
        return True
    jumps = any(
        (op.name in _JUMPS and not is_foreign(type(op)))
        or (type(op) is cc.LoopOp and (op.is_post_conditional or op.else_region.first_block))
        for op in fast.walk(function)
    )
    return jumps and (even_without_wires or not has_memory_form(function))


def has_quake_wires(root: Operation) -> bool:
    """Whether a module or function uses CUDA-Q's own wires."""
    classes = set(map(type, fast.walk(root)))
    if not classes.isdisjoint(_QUAKE_WIRE_SOURCES):
        return True
    return any(type != qtx.wire for type in _wire_types_in_signatures(root, classes))


def is_wire_like(type: Attribute) -> bool:
    """Whether `type` is a wire of either dialect, a cable or a control value."""
    return isinstance(type, QuantumType) and not isinstance(type, ReferenceType)


def holds_closure(type: Attribute) -> bool:
    return _holds(type, _CLOSURES)


def reaches_qubits(type: Attribute) -> bool:
    """Whether a value of `type` may lead to a qubit in memory, by a reference or a closure."""
    return _holds(type, (ReferenceType, *_CLOSURES))


def _holds(outer: Attribute, kinds: tuple[type, ...]) -> bool:
    if isinstance(outer, cc.StructType):
        return any(_holds(member, kinds) for member in outer.members)
    if isinstance(outer, cc.ArrayType | cc.PointerType | cc.SequenceType):
        return _holds(outer.element_type, kinds)
    return isinstance(outer, kinds)


def is_liftable(op: Operation) -> bool:
    """Whether the operand types of a `quake` op show that it has a counterpart in `qtx`."""
    if not has_counterpart(op):
        return False
    types = [operand.type for operand in fast.operands_of(op) if is_quantum(operand.type)]
    sizes = [1 if type == quake.ref else getattr(type, "size", None) for type in types]
    return all(size is not None and size <= MAX_REGISTER for size in sizes)


def has_counterpart(op: Operation) -> bool:
    """Whether `qtx` has an op for a `quake` op, given a wire for each of its qubits."""
    cls = type(op)
    if type(op) is quake.ExpPauliOp:
        return op.literal is not None and len(op.angles) == 1
    if cls not in _MEASUREMENTS:
        return cls in _LIFTED_OPS
    if op.operand_types != (quake.ref,):
        return False
    # A bit can be cast to a handle, but not to the older `!quake.measure`.
    outcome = op.results[0]
    return outcome.type == cc.measure_handle or all(reads_bit(u.operation) for u in outcome.uses)


def reads_bit(op: Operation) -> bool:
    return type(op) is quake.DiscriminateOp and op.result.type == i1


def _wire_types_in_signatures(root: Operation, classes: set[type[Operation]]) -> list[Attribute]:
    ops = fast.ops_of(root.body.block) if isinstance(root, ModuleOp) else [root]
    signatures: list[FunctionType] = [op.function_type for op in ops if isinstance(op, FuncOp)]
    if cc.CreateLambdaOp in classes:
        lambdas = [op for op in fast.walk(root) if type(op) is cc.CreateLambdaOp]
        signatures += [cc.signature_of(op.result.type) for op in lambdas]
    types = [type for s in signatures for type in (*s.inputs.data, *s.outputs.data)]
    if any(is_foreign(cls) and cls is not ModuleOp for cls in classes):
        types += [type for op in foreign_ops(root) for type in defined_types(op)]
    return [type for type in types if is_wire_like(type)]
