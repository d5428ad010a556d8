"""Evaluate an expression to a value, or to the place or the qubits that it names."""

from math import prod

from xdsl.dialects.builtin import i1
from xdsl.ir import SSAValue

from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm.calls import call_routine
from xquake.frontends.openqasm.classical import casts, operators
from xquake.frontends.openqasm.classical.arrays import Array
from xquake.frontends.openqasm.classical.functions import FUNCTIONS, call_function
from xquake.frontends.openqasm.classical.places import BitList, Fixed, Place
from xquake.frontends.openqasm.classical.values import BOOL, UINT, Type, Value, literal
from xquake.frontends.openqasm.context import Context, Entity
from xquake.frontends.openqasm.disagreements import check_operator, note_cast, note_use
from xquake.frontends.openqasm.indexing import index
from xquake.frontends.openqasm.measurement import measure
from xquake.frontends.openqasm.quantum.qubits import Operand, QubitList, references_of
from xquake.frontends.openqasm.syntax import tree
from xquake.frontends.openqasm.syntax.tree import Expression
from xquake.support.diagnostics import CompileError, count, did_you_mean
from xquake.support.limits import exceeded, limits

_MOST_DIMENSIONS = 7


def resolve(context: Context, node: Expression) -> Entity:
    """Find what `node` refers to. A computed value is a place that cannot be assigned to."""
    try:
        if isinstance(node, tree.Name):
            return context.look_up(node)
        if isinstance(node, tree.Index):
            return index(context, resolve(context, node.base), node, integer)
        if isinstance(node, tree.Chain) and node.links[-1].operator == "++":
            return _concatenation(context, node)
        return Fixed(evaluate(context, node))
    except CompileError as error:
        raise context.located(error, node.at) from None


def place(context: Context, node: Expression) -> Place:
    entity = resolve(context, node)
    if not isinstance(entity, Place):
        raise context.error(node.at, f"{tree.spelled(node)} is quantum, but must be classical here")
    return entity


def qubits(context: Context, node: Expression) -> Operand:
    entity = resolve(context, node)
    if isinstance(entity, Place):
        raise context.error(node.at, f"{tree.spelled(node)} is classical, but must be a qubit here")
    return entity


def evaluate(context: Context, node: Expression) -> Value:
    builder = context.builder
    try:
        match node:
            case tree.Literal():
                return literal(node.value)
            case tree.Chain() if node.links[-1].operator != "++":
                return _chain(context, node.first, node.links)
            case tree.Unary():
                return operators.unary(builder, node.operator, evaluate(context, node.operand))
            case tree.Call():
                return _call(context, node)
            case tree.Cast():
                type = type_of(context, node.type)
                note_cast(context, node.operand, type)
                return casts.convert(builder, evaluate(context, node.operand), type, explicit=True)
            case tree.Measure():
                return measure(context, qubits(context, node.qubits))
            case tree.Time():
                from xquake.frontends.openqasm.timing import time_of

                return time_of(node)
            case tree.Braces():
                raise CompileError("only an array takes a list of values in braces")
        return place(context, node).load(builder)
    except CompileError as error:
        raise context.located(error, node.at) from None


def converted(context: Context, node: Expression, type: Type) -> Value:
    """Evaluate `node`, and convert it as an assignment to a variable of `type` does."""
    try:
        if isinstance(node, tree.Braces) and type.shape:
            if len(node.members) != type.shape[0]:
                raise CompileError(f"{type} cannot take {count(len(node.members), 'value')}")
            inner = type._replace(shape=type.shape[1:])
            rows = [converted(context, member, inner).data for member in node.members]
            return Value(type, tuple([x for row in rows for x in row] if inner.shape else rows))
        note_use(context, node, type)
        return casts.convert(context.builder, evaluate(context, node), type)
    except CompileError as error:
        raise context.located(error, node.at) from None


def condition(context: Context, node: Expression) -> Integer:
    try:
        return casts.truth(context.builder, evaluate(context, node))
    except CompileError as error:
        raise context.located(error, node.at) from None


def integer(context: Context, node: Expression) -> Integer:
    value = evaluate(context, node)
    if value.type.form not in ("integer", "truth", "bits"):
        raise context.error(node.at, f"expected an integer, but this is of type {value.type}")
    builder, number = context.builder, casts.pattern(context.builder, value)
    if value.type.kind != "int" and value.type.width == 64:
        message = "this integer is too large: the limit is 2 ** 63 - 1"
        if (fits := builder.compare_integers(">=", number, 0)) == 0:
            raise context.error(node.at, message)
        builder.require(fits, message)
    return number


def constant(context: Context, node: Expression, what: str, least: int) -> int:
    """Evaluate an integer that must be a constant. `what` names its purpose in errors."""
    number = integer(context, node)
    if not isinstance(number, int):
        raise context.error(node.at, f"{what} must be a constant", "declare its parts 'const'")
    if number < least:
        raise context.error(node.at, f"{what} must be at least {least}, but is {number}")
    return number


def type_of(context: Context, node: tree.TypeName) -> Type:
    kind, width = node.kind, None
    if node.width is not None:
        is_register = kind in ("bit", "qubit")
        what = "the size of a register" if is_register else "the width of a type"
        width = constant(context, node.width, what, 0 if is_register else 1)
        if kind in ("float", "complex") and width not in casts.FLOAT_TYPES:
            raise context.error(node.width.at, f"a float has 16, 32 or 64 bits, not {width}")
        if width > 64 and not is_register:
            raise context.error(node.width.at, f"'{kind}' is limited to 64 bits, not {width}")
    rank = constant(context, node.rank, "#dim", 1) if node.rank else len(node.shape or ())
    if rank > _MOST_DIMENSIONS:
        raise context.error(node.at, f"an array has at most {_MOST_DIMENSIONS} dimensions")
    if rank and kind == "bit":
        raise context.error(node.at, "an array cannot hold bits", "use 'bool' or 'uint[n]'")
    sizes = [constant(context, size, "the size of an array", 0) for size in node.shape or ()]
    type = Type(kind, width, tuple(sizes) or (None,) * rank)
    size = (width or 0) if kind == "bit" else prod(size or 1 for size in sizes) * 8
    if size * (2 if kind == "complex" else 1) > limits().bytes:
        raise exceeded("bytes", str(type), context.locator.source.locate(node.at))
    return type


def _chain(context: Context, first: Expression, links: list[tree.Link]) -> Value:
    builder, value = context.builder, evaluate(context, first)
    for link in links:
        at, operator, operand = link
        try:
            if operator in ("&&", "||"):
                left = casts.truth(builder, value)
                value = Value(BOOL, _short_circuit(context, operator == "&&", left, operand))
            elif operator == "in" and isinstance(operand, tree.Braces):
                members = [evaluate(context, member) for member in operand.members]
                tests = [operators.binary(builder, "==", value, m).data for m in members]
                value = Value(BOOL, builder.reduce("ori", tests))
            else:
                operands = value, evaluate(context, operand)
                value = operators.binary(builder, operator, *operands)
                check_operator(context, first, link, *operands, value)
        except CompileError as error:
            raise context.located(error, at) from None
    return value


def _short_circuit(context: Context, is_and: bool, left: Integer, right: Expression) -> Integer:
    builder = context.builder
    if isinstance(left, int):
        return condition(context, right) if left == is_and else left
    if not any(_can_fail_or_act(context, part) for part in tree.parts_of(right)):
        return builder.logic("andi" if is_and else "ori", left, condition(context, right))
    bodies = [
        lambda: [builder.operand(condition(context, right), i1)],
        lambda: [builder.constant(not is_and, i1)],
    ]
    return builder.branch(left, *(bodies if is_and else bodies[::-1]))[0]


def _can_fail_or_act(context: Context, part: object) -> bool:
    if isinstance(part, tree.Index):
        return not all(isinstance(item, tree.Literal) for item in part.indices)
    if isinstance(part, tree.Cast) and part.type.kind in ("int", "uint", "angle"):
        is_name = isinstance(part.operand, tree.Name)
        return not is_name or place(context, part.operand).type.form == "real"
    is_partial = isinstance(part, tree.Link) and part.operator in ("/", "%", "**", "<<", ">>")
    return is_partial or isinstance(part, tree.Call)


def _concatenation(context: Context, node: tree.Chain) -> Entity:
    split = next(k for k, link in enumerate(node.links) if link.operator == "++")
    head = tree.Chain(node.at, node.first, node.links[:split]) if split else node.first
    return joined(context, [head, *(link.operand for link in node.links[split:])])


def joined(context: Context, nodes: list[Expression]) -> Entity:
    """Join qubits, bits or arrays end to end."""
    builder, parts = context.builder, [resolve(context, node) for node in nodes]
    places = [part for part in parts if isinstance(part, Place)]
    if not places:
        references: list[SSAValue] = []
        for part in parts:
            assert not isinstance(part, Place)
            references += references_of(builder, part)
        if len(set(references)) < len(references):
            raise CompileError("a register cannot be joined to a part of itself")
        return QubitList(references)
    types = [part.type for part in places]
    if len(places) == len(parts) and all(type.form in ("bits", "truth") for type in types):
        return BitList([bit for part in places for bit in part.bits(builder)])
    rows = {type.shape and type._replace(shape=type.shape[1:]) for type in types}
    if len(places) < len(parts) or len(rows) > 1 or () in rows:
        raise CompileError("'++' joins qubits, or bits, or arrays of the same type")
    data = tuple(element for part in places for element in part.load(builder).data)
    shape = (sum(type.shape[0] or 0 for type in types), *types[0].shape[1:])
    return Fixed(Value(types[0]._replace(shape=shape), data))


def _call(context: Context, node: tree.Call) -> Value:
    name, functions = node.name, FUNCTIONS[context.version]
    if name in context.routines:
        return call_routine(context, node, [resolve(context, part) for part in node.arguments])
    if name in functions:
        arguments = [evaluate(context, argument) for argument in node.arguments]
        return call_function(context.builder, name, arguments, functions[name])
    if name == "sizeof" and context.version == 3:
        array = resolve(context, node.arguments[0]) if len(node.arguments) in (1, 2) else None
        if not isinstance(array, Array):
            raise CompileError("'sizeof' takes an array, and perhaps the number of a dimension")
        axis = constant(context, node.arguments[1], "a dimension", 0) if node.arguments[1:] else 0
        if axis >= len(array.axes):
            raise CompileError(f"{array.type} has no dimension {axis}; they count from 0")
        return Value(UINT, array.axes[axis].size)
    from xquake.frontends.openqasm import producers

    if name in producers.FUNCTIONS:
        return call_function(
            context.builder, name, [evaluate(context, n) for n in node.arguments], 1
        )
    if name in context.gates:
        raise CompileError(f"'{name}' is a gate", hint="its qubits follow it, without parentheses")
    hint = did_you_mean(name, [*context.routines, *functions, *sorted(producers.FUNCTIONS)])
    raise CompileError(f"there is no function or subroutine named '{name}'", hint=hint)
