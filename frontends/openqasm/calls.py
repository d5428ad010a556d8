"""Translate calls of subroutines, and the statements that leave a function or a loop."""

from collections.abc import Sequence

from xdsl.dialects import func
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc, quake
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.arrays import Array, reference_types
from xquake.frontends.openqasm.classical.places import Place, packed, unpacked
from xquake.frontends.openqasm.classical.values import VOID, Type, Value, zero
from xquake.frontends.openqasm.context import ENDED, Context, Entity
from xquake.frontends.openqasm.quantum.qubits import Operand, Qubits, references_of, size_of
from xquake.frontends.openqasm.syntax import tree
from xquake.support.diagnostics import CompileError, count


def parameter_types(type: Type) -> list[Attribute]:
    """Give the types in the IR that stand for one parameter of a subroutine."""
    if type.kind == "qubit":
        return [quake.ref if type.width is None else quake.VeqType(type.width)]
    return reference_types(type) if type.shape else [type.stored]


def result_types(type: Type) -> list[Attribute]:
    return [] if type == VOID else [type.stored]


def call_routine(context: Context, node: tree.Call, arguments: Sequence[Entity]) -> Value:
    builder, name = context.builder, node.name
    symbol, parameters, result, callee = context.routines[name]
    if context.frame.kind == "gate" and any(type.kind == "qubit" for type, _ in parameters):
        raise CompileError(f"a gate cannot pass qubits to the subroutine '{name}'")
    if len(arguments) != len(parameters):
        wanted = count(len(parameters), "argument")
        raise CompileError(f"'{name}' takes {wanted}, not {len(arguments)}")
    operands: list[SSAValue] = []
    passed: set[SSAValue] = set()
    for argument, (type, readonly), source in zip(arguments, parameters, node.arguments):
        try:
            if isinstance(argument, Place) == (type.kind == "qubit"):
                found = argument.type if isinstance(argument, Place) else "qubits"
                raise CompileError(f"'{name}' takes {type} here, not {found}")
            if isinstance(argument, Place):
                operands += _classical_argument(context, argument, type, readonly)
            else:
                operands.append(_quantum_argument(context, argument, type, passed))
        except CompileError as error:
            raise context.located(error, source.at) from None
    if callee is not None:
        if callee.shared and context.frame.kind == "gate":
            raise CompileError(f"a gate cannot call '{name}', which uses '{min(callee.shared)}'")
        operands += [context.shared(key) for key in list(callee.shared)]
        callee.calls_itself |= callee is context.frame
        context.frame.measures |= callee.measures
    results = builder.insert(func.CallOp(symbol, operands, result_types(result))).results
    if callee is not None and ENDED in callee.shared:
        builder.branch(builder.value(cc.LoadOp(context.shared(ENDED))), lambda: end(context))
    return unpacked(builder, results[0], result) if results else Value(VOID, None)


def _classical_argument(
    context: Context, argument: Place, type: Type, readonly: bool
) -> list[SSAValue]:
    builder = context.builder
    if not type.shape:
        return [packed(builder, casts.convert(builder, argument.load(builder), type))]
    mismatch = f"an argument of type {argument.type} cannot stand for {type}"
    if not isinstance(argument, Array):
        raise CompileError(mismatch, hint="pass an array variable, or a slice of one")
    if argument.type.element != type.element or len(argument.axes) != len(type.shape):
        raise CompileError(mismatch)
    if argument.readonly and not readonly:
        raise CompileError("a 'readonly' array cannot be passed as 'mutable'")
    for axis, size in zip(argument.axes, type.shape):
        if size is not None:
            builder.require(builder.compare_integers("==", axis.size, size), mismatch)
    return argument.as_arguments(builder, type)


def _quantum_argument(
    context: Context, argument: Operand, type: Type, passed: set[SSAValue]
) -> SSAValue:
    builder, wanted, size = context.builder, type.width, size_of(argument)
    found = count(size, "qubit") if isinstance(size, int) else "a slice of another size"
    is_right = builder.compare_integers("==", size, 1 if wanted is None else wanted)
    builder.require(is_right, f"a parameter of type {type} cannot take {found}")
    if isinstance(size, int):
        references = references_of(builder, argument)
        expected = len(passed) + size
        passed.update(references)
        if len(passed) < expected:
            raise CompileError("the same qubit is passed twice")
    if wanted is None:
        return argument.at(builder, 0) if isinstance(argument, Qubits) else argument
    if not isinstance(argument, Qubits):
        return builder.value(quake.ConcatOp([argument]))
    whole = argument.whole(builder)
    if whole.type == quake.VeqType(wanted):
        return whole
    return builder.value(quake.SubveqOp(whole, 0, wanted - 1))


def leave(context: Context, value: Value | None = None) -> None:
    """Return from a gate or subroutine, with zero if it has a result and `value` is None."""
    builder, result = context.builder, context.frame.result
    values = [] if result == VOID else [packed(builder, value or zero(result))]
    if builder.block is context.frame.block:
        builder.insert(func.ReturnOp(*values))
    else:
        unwind(context, cc.UnwindReturnOp(values))


def unwind(context: Context, op: cc.UnwindOp) -> None:
    """Insert an unwind op. It must stand in a branch or a scope, so elsewhere it gets a scope."""
    builder, frame = context.builder, context.frame
    if builder.block is not frame.block and builder.block not in frame.loops[-1:]:
        builder.insert(op)
        return

    def body() -> None:
        builder.insert(op)

    builder.insert(cc.ScopeOp(builder.region(body)))


def end(context: Context) -> None:
    """Stop the whole program, which then gives its output as it stands."""
    builder = context.builder
    if context.frame is not context.program:
        flag = context.shared(ENDED)
        builder.insert(cc.StoreOp(builder.constant(1, cc.pointee(flag.type)), flag))
        leave(context)
        return
    context.ends.append(op := cc.UnwindReturnOp())
    unwind(context, op)
