"""Handlers for constants, casts, structs and arrays."""

from collections.abc import Sequence

from xdsl.dialects import arith
from xdsl.dialects.builtin import FloatAttr, IntegerAttr
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.evaluation.evaluator import Evaluator, evaluates, handles
from xquake.analysis.evaluation.storage import aggregate, checked_index, constant, members_of
from xquake.analysis.evaluation.values import (
    POISON,
    Environment,
    Function,
    Pointer,
    Value,
    default_of,
)
from xquake.dialects import cc, scalars
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.ir.locations import error_at, location_of
from xquake.support.limits import exceeded


@handles("arith.constant", "complex.constant")
def _constant(evaluator: Evaluator, op: Operation, env: Environment) -> None:
    (result,) = op.results
    attribute = op.properties["value"]
    if type(attribute) is FloatAttr:
        env[id(result)] = attribute.value.data
    elif type(attribute) is IntegerAttr and 0 <= attribute.value.data < 2**63:
        # xDSL has brought it into the range of its type.
        env[id(result)] = attribute.value.data
    else:
        env[id(result)] = constant(evaluator, attribute, result.type, op)


@evaluates("cc.const_array")
def _constant_array(evaluator: Evaluator, op: cc.ConstantArrayOp) -> list[Value]:
    return [constant(evaluator, op.elements, op.result.type, op)]


@evaluates("cc.undef")
def _undefined(evaluator: Evaluator, op: cc.UndefOp) -> list[Value]:
    if size_of(op.result.type) > evaluator.limits.bytes:
        raise exceeded("bytes", "this value", location_of(op))
    return [default_of(op.result.type)]


@evaluates("cc.poison")
def _poison(evaluator: Evaluator, op: Operation) -> list[Value]:
    return [POISON]


@handles("cc.cast")
def _cast(evaluator: Evaluator, op: cc.CastOp, env: Environment) -> None:
    """Cast an address, a function or the outcome of a measurement."""
    value, source, target = env[id(op.value)], op.value.type, op.result.type
    if isinstance(source, cc.MeasureHandleType):
        value = evaluator.domain.extended(value, target, op)
    elif isinstance(target, cc.MeasureHandleType):
        value = evaluator.domain.truncated(value, op)
    elif scalars.is_integer(target):
        value = evaluator.known(value)
        if type(value) is Function:
            value = 1 + list(evaluator.symbols).index(value.name)
        elif _is_null_check(op):
            value = int(type(value) is Pointer) if type(value) is not int else value
        else:
            raise error_at(op, "an address has no numeric value before the kernel runs")
    env[id(op.result)] = value


def _is_null_check(cast: cc.CastOp) -> bool:
    """Whether an address is cast only for a `cf.assert` that compares it with zero.

    No other test is safe, since a join of an address with unwritten memory gives that address.
    """
    test = cast.result.get_user_of_unique_use()
    if not isinstance(test, arith.CmpiOp) or scalars.constant_of(test.rhs) != 0:
        return False
    user = test.result.get_user_of_unique_use()
    user = user.result.get_user_of_unique_use() if isinstance(user, arith.XOrIOp) else user
    return user is not None and user.name == "cf.assert"


def indices_of(evaluator: Evaluator, op: cc.IndexedOp, env: Environment) -> list[int]:
    return [evaluator.integer(env[id(i)]) if isinstance(i, SSAValue) else i for i in op.indices]


@handles("cc.extract_value")
def _extract(evaluator: Evaluator, op: cc.ExtractValueOp, env: Environment) -> None:
    value = env[id(op.base)]
    for index in indices_of(evaluator, op, env):
        if value is not POISON:
            members = members_of(evaluator, value, op.base.type)
            value = members[checked_index(index, len(members), op)]
    env[id(op.result)] = value


@evaluates("cc.insert_value")
def _insert(evaluator: Evaluator, op: cc.InsertValueOp, base: Value, new: Value) -> list[Value]:
    def replaced(container: Value, type: Attribute, path: Sequence[int], in_place: bool) -> Value:
        if not path:
            return new
        members = members_of(evaluator, container, type)
        members = members if in_place else list(members)
        index = checked_index(path[0], len(members), op)
        members[index] = replaced(members[index], cc.member_type(type, index), path[1:], False)
        return aggregate(evaluator, members, type)

    # A chain of insertions into one array would take quadratic time if each made a copy.
    source = op.container.owner
    is_chain = type(source) is cc.InsertValueOp and source.parent is op.parent
    return [replaced(base, op.result.type, op.indices, is_chain and op.container.has_one_use())]


@evaluates("cc.sizeof")
def _size_of(evaluator: Evaluator, op: cc.SizeOfOp) -> list[Value]:
    return [size_of(op.input_type)]


@evaluates("cc.offsetof")
def _offset_of(evaluator: Evaluator, op: cc.OffsetOfOp) -> list[Value]:
    return [offset_of(op.input_type, op.indices)]
