"""Handlers for calls, lambdas and closures."""

from collections.abc import Sequence

from xdsl.dialects import func
from xdsl.dialects.builtin import SymbolRefAttr
from xdsl.ir import Operation

from xquake.analysis.evaluation.evaluator import Evaluator, evaluates, handles
from xquake.analysis.evaluation.handlers.library import call_declared
from xquake.analysis.evaluation.handlers.references import wires_among
from xquake.analysis.evaluation.values import (
    Closure,
    Environment,
    Fault,
    Function,
    Value,
    define,
    values_in,
)
from xquake.dialects import cc
from xquake.dialects.kernels import symbol_name
from xquake.ir import fast


def call(
    evaluator: Evaluator, op: Operation, callee: Value, arguments: Sequence[Value]
) -> list[Value]:
    """Call a `Function` or a `Closure` on behalf of `op`."""
    values = list(arguments)
    if type(callee) is Closure:
        target = callee.target
        if isinstance(target, cc.CreateLambdaOp):
            env: Environment = {}
            define(env, evaluator.free_values[target], callee.captures)
            return evaluator.enter(op, target.body, env, values)
        assert isinstance(target, cc.InstantiateCallableOp)
        name = symbol_name(target.callee)
        if not target.no_capture:
            values.insert(cc.closure_position(evaluator.symbols[name]), callee)
        callee = Function(name)
    if type(callee) is not Function:
        raise Fault(op, "the callable has no value here")
    function = evaluator.symbols[callee.name]
    if not isinstance(function, func.FuncOp) or function.body.first_block is None:
        return call_declared(evaluator, op, callee.name, values)
    return evaluator.enter(op, function.body, {}, values)


def _function_in(op: Operation, property: str) -> Function:
    reference = op.properties[property]
    assert isinstance(reference, SymbolRefAttr)
    return Function(reference.root_reference.data)


@evaluates("func.call", "cc.noinline_call")
def _call(evaluator: Evaluator, op: Operation, *arguments: Value) -> list[Value]:
    return call(evaluator, op, _function_in(op, "callee"), arguments)


@evaluates("quake.call_by_ref")
def _call_by_ref(evaluator: Evaluator, op: Operation, *arguments: Value) -> list[Value]:
    return [*_call(evaluator, op, *arguments), *wires_among(op.operands, arguments)]


@evaluates("func.call_indirect", "cc.call_callable", "cc.call_indirect_callable")
def _call_through(evaluator: Evaluator, op: Operation, callee: Value, *rest: Value) -> list[Value]:
    return call(evaluator, op, evaluator.known(callee), rest)


@evaluates("func.constant")
def _function(evaluator: Evaluator, op: Operation) -> list[Value]:
    return [_function_in(op, "value")]


@handles("cc.create_lambda")
def _lambda(evaluator: Evaluator, op: cc.CreateLambdaOp, env: Environment) -> None:
    if op not in evaluator.free_values:
        evaluator.free_values[op] = fast.free_values(op)
    free = evaluator.free_values[op]
    env[id(op.result)] = Closure(op, values_in(env, free), [value.type for value in free])


@evaluates("cc.instantiate_callable")
def _closure(evaluator: Evaluator, op: Operation, *captures: Value) -> list[Value]:
    return [Closure(op, list(captures), op.operand_types)]


@evaluates("cc.callable_func", "cc.callable_closure")
def _open_closure(evaluator: Evaluator, op: Operation, callable: Value) -> Sequence[Value]:
    closure = evaluator.known(callable)
    if type(closure) is not Closure or not isinstance(closure.target, cc.InstantiateCallableOp):
        raise Fault(op, "the callable is not the closure of a function")
    if isinstance(op, cc.CallableFuncOp):
        return [Function(symbol_name(closure.target.callee))]
    if len(closure.captures) < len(op.results):
        raise Fault(op, "the closure has not captured these values")
    return closure.captures
