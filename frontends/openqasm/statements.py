"""Translate statements. Each translator gives True if control never gets past its statement."""

from collections.abc import Callable, Sequence
from typing import Any

from xdsl.dialects.builtin import i1
from xdsl.ir import SSAValue

from xquake.dialects import cc
from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm import calls, expressions
from xquake.frontends.openqasm.classical import casts, operators
from xquake.frontends.openqasm.classical.places import Fixed, Place
from xquake.frontends.openqasm.classical.values import DURATION, VOID, Value
from xquake.frontends.openqasm.context import Context, Entity
from xquake.frontends.openqasm.declarations import allocate, assign, declare
from xquake.frontends.openqasm.disagreements import note_assignment
from xquake.frontends.openqasm.gates.calls import call_gate
from xquake.frontends.openqasm.iteration import iteration
from xquake.frontends.openqasm.measurement import barrier, reset
from xquake.frontends.openqasm.quantum.qubits import Operand
from xquake.frontends.openqasm.qubit_uses import qubits_used, share_physical_qubits
from xquake.frontends.openqasm.syntax import tree
from xquake.frontends.openqasm.syntax.tree import Statement
from xquake.support.diagnostics import CompileError


def translate(context: Context, node: Statement) -> bool:
    builder, outer = context.builder, context.builder.location
    builder.location = context.locator.at_offset(node.at)
    try:
        if context.frame.kind == "gate" and not _is_unitary(node):
            hint = "a subroutine, written with 'def', can hold it" if context.version == 3 else None
            raise CompileError("the body of a gate cannot hold this statement", hint=hint)
        if type(node) not in _TRANSLATORS:
            raise CompileError("this statement may stand only at the top level")
        leaves = bool(_TRANSLATORS[type(node)](context, node))
    except CompileError as error:
        raise context.located(error, node.at) from None
    builder.location = outer
    return leaves


def translate_all(context: Context, body: Sequence[Statement]) -> bool:
    """Translate statements in order, and leave out those that control never reaches."""
    return any(translate(context, node) for node in body)


def bind(context: Context, variable: tree.Declaration, value: Value, assigned: set[str]) -> None:
    """Declare a parameter or the variable of a loop. It needs memory only if it is assigned to."""
    place: Place = Fixed(value, variable.name)
    if variable.name in assigned:
        place = allocate(context, variable.name, value.type)
        place.store(context.builder, value)
    context.declare(variable.at, variable.name, place)


def _is_unitary(node: Statement) -> bool:
    if isinstance(node, tree.Directive):
        return node.kind != "reset"
    if isinstance(node, tree.Declaration):
        return node.qualifier == "const"
    holds_statements = isinstance(node, tree.For | tree.If | tree.Block | tree.Box)
    return holds_statements or isinstance(node, tree.GateCall | tree.Alias | tree.Pragma)


def _scoped(context: Context, body: Sequence[Statement]) -> bool:
    with context.scope():
        return translate_all(context, body)


def _assignment(context: Context, node: tree.Assignment) -> None:
    if context.version == 2 and not isinstance(node.value, tree.Measure):
        from xquake.frontends.openqasm.bit_assignments import assign_bits

        assign_bits(context, node)
        return
    builder, place = context.builder, expressions.place(context, node.target)
    note_assignment(context, node.target, node.value)
    if not node.operator:
        assign(context, place, node.value)
        return
    # The right side comes first, since a subroutine in it may change an array.
    operand = expressions.evaluate(context, node.value)
    result = operators.binary(builder, node.operator, place.load(builder), operand)
    place.store(builder, casts.convert(builder, result, place.type, explicit=True))


def _alias(context: Context, node: tree.Alias) -> None:
    entity: Entity
    if isinstance(node.value, tree.Braces):
        entity = expressions.joined(context, node.value.members)
    else:
        entity = expressions.resolve(context, node.value)
    if isinstance(entity, Fixed) and not entity.value.is_known:
        raise context.error(node.value.at, "'let' names qubits or bits, not a computed value")
    context.declare(node.at, node.name, entity)


def _gate_call(context: Context, node: tree.GateCall) -> None:
    """The examples of the specification also call subroutines as gates, with the qubits last."""
    routine = context.routines.get(node.name)
    if routine is None or node.name in context.gates:
        call_gate(context, node)
        return
    kinds = [type.kind == "qubit" for type, _ in routine.parameters]
    shape = kinds.count(False), kinds.count(True)
    if node.modifiers or shape != (len(node.angles), len(node.qubits)):
        hint = f"a subroutine takes no modifiers, and is called as in '{node.name}(q);'"
        raise CompileError(f"'{node.name}' is a subroutine, not a gate", hint=hint)
    sources = iter(node.angles), iter(node.qubits)
    expressions.evaluate(context, tree.Call(node.at, node.name, [next(sources[k]) for k in kinds]))


def _evaluation(context: Context, node: tree.Evaluation) -> None:
    expressions.evaluate(context, node.value)


def _directive(context: Context, node: tree.Directive) -> None:
    operands = [expressions.qubits(context, qubit) for qubit in node.qubits]
    if node.kind == "reset":
        for operand in operands:
            reset(context, operand)
    elif node.kind == "barrier":
        barrier(context, operands or context.all_qubits())
    elif node.duration:
        _delay(context, operands or context.all_qubits(), node.duration)


def _delay(context: Context, operands: list[Operand], duration: tree.Expression) -> None:
    from xquake.frontends.openqasm.timing import delay

    delay(context, operands, expressions.converted(context, duration, DURATION).data)


def _pragma(context: Context, node: tree.Pragma) -> None:
    from xquake.frontends.openqasm.pragmas import apply_pragma

    apply_pragma(context, node)


def _box(context: Context, node: tree.Box) -> bool:
    """No gate crosses the edge of a box. In a verbatim one, a barrier also follows each gate."""
    is_verbatim, context.verbatim_box = context.verbatim_box == node.at, None
    operands = qubits_used(context, node.body)
    is_idle = all(isinstance(n, tree.Directive) and n.kind == "nop" for n in node.body)
    if node.duration and is_idle:
        _delay(context, operands, node.duration)
        return False
    if node.duration:
        expressions.converted(context, node.duration, DURATION)
        message = "the length of a box with contents is not kept; pad it with delays instead"
        context.warn(node.duration.at, message)
    barrier(context, operands)
    outer, context.is_verbatim = context.is_verbatim, context.is_verbatim or is_verbatim
    leaves = _scoped(context, node.body)
    context.is_verbatim = outer
    if not leaves:
        barrier(context, operands)
    return leaves


def _branch(
    context: Context, condition: Integer, then: Sequence[Statement], otherwise: Sequence[Statement]
) -> bool:
    if isinstance(condition, int):
        return _scoped(context, then if condition else otherwise)
    leaves: list[bool] = []

    def region(body: Sequence[Statement]) -> Callable[[], None]:
        return lambda: leaves.append(_scoped(context, body))

    context.builder.branch(condition, region(then), region(otherwise) if otherwise else None)
    return leaves == [True, True]


def _if(context: Context, node: tree.If) -> bool:
    condition = expressions.condition(context, node.condition)
    if condition == 0 and not node.otherwise and context.version == 2:
        context.warn(node.condition.at, "the register is too small to hold this value")
    return _branch(context, condition, node.then, node.otherwise)


def _switch(context: Context, node: tree.Switch) -> bool:
    """The cases exclude each other, so their branches follow one another without nesting."""
    builder, value = context.builder, expressions.evaluate(context, node.value)
    if value.type.form not in ("integer", "bits", "truth"):
        raise context.error(node.value.at, f"'switch' needs an integer, not {value.type}")
    seen: set[int] = set()
    matches, leaves = [], True
    for labels, body in node.cases:
        tests = []
        for label in labels:
            constant = expressions.evaluate(context, label)
            number = casts.known_integer(builder, constant)
            if number is None or number in seen:
                fault = "be a constant integer" if number is None else f"not repeat {number}"
                raise context.error(label.at, f"a case must {fault}")
            seen.add(number)
            tests.append(operators.binary(builder, "==", value, constant).data)
        matches.append(match := builder.reduce("ori", tests))
        leaves &= _case(context, match, body)
    if not node.default:
        return False
    leaves &= _case(context, builder.invert(builder.reduce("ori", matches)), node.default)
    return leaves


def _case(context: Context, match: Integer, body: Sequence[Statement]) -> bool:
    """Whether control never gets past the case, if it is entered."""
    leaves: list[bool] = []
    builder = context.builder
    builder.branch(builder.operand(match, i1), lambda: leaves.append(_scoped(context, body)))
    return leaves[0]


def _loop_body(context: Context, body: Sequence[Statement]) -> None:
    # A bare `barrier;` in a loop also parts the uses of qubits that first appear after it.
    parts = () if context.frame.loops or context.frame.kind == "gate" else tree.parts_of(body)
    if any(isinstance(part, tree.Directive) and not part.qubits for part in parts):
        share_physical_qubits(context, body)
    context.frame.loops.append(context.builder.block)
    _scoped(context, body)
    context.frame.loops.pop()


def _while(context: Context, node: tree.While) -> bool:
    builder, conditions = context.builder, []

    def test() -> SSAValue:
        conditions.append(expressions.condition(context, node.condition))
        return builder.operand(conditions[0], i1)

    builder.loop([], test, lambda: _loop_body(context, node.body))
    return conditions[0] == 1 and not _has_break(node.body)


def _has_break(body: Sequence[Statement]) -> bool:
    return any(isinstance(n, tree.Jump) and n.kind == "break" for n in tree.parts_of(body))


def _for(context: Context, node: tree.For) -> None:
    size, value_at = iteration(context, node)

    def body(index: SSAValue) -> None:
        with context.scope():
            bind(context, node.variable, value_at(index), node.assigned)
            _loop_body(context, node.body)

    context.builder.repeat(context.builder.operand(size), body)


def _jump(context: Context, node: tree.Jump) -> bool:
    frame = context.frame
    if node.kind == "end":
        calls.end(context)
    elif node.kind != "return":
        if not frame.loops:
            raise CompileError(f"'{node.kind}' is not inside a loop")
        unwind = cc.UnwindBreakOp if node.kind == "break" else cc.UnwindContinueOp
        calls.unwind(context, unwind(frame.loops[-1].args))
    elif frame is context.program:
        raise CompileError("'return' is not inside a subroutine", hint="'end;' stops the program")
    elif (node.value is None) != (frame.result == VOID):
        wanted = "no value" if node.value else f"a value of type {frame.result}"
        raise CompileError(f"this subroutine must return {wanted}")
    elif node.value is None:
        calls.leave(context)
    else:
        calls.leave(context, expressions.converted(context, node.value, frame.result))
    return True


_TRANSLATORS: dict[type, Callable[[Context, Any], bool | None]] = {
    tree.GateCall: _gate_call,
    tree.Declaration: declare,
    tree.Assignment: _assignment,
    tree.Alias: _alias,
    tree.Evaluation: _evaluation,
    tree.Directive: _directive,
    tree.Block: lambda context, node: _scoped(context, node.body),
    tree.Box: _box,
    tree.Pragma: _pragma,
    tree.If: _if,
    tree.Switch: _switch,
    tree.While: _while,
    tree.For: _for,
    tree.Jump: _jump,
}
