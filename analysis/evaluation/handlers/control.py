"""Handlers for scopes, branches and loops."""

from xdsl.dialects.builtin import StringAttr
from xdsl.ir import Operation, Region

from xquake.analysis.evaluation.evaluator import Evaluator, Runaway, Unwind, evaluates, handles
from xquake.analysis.evaluation.values import (
    NUMBERS,
    Environment,
    Fault,
    Undecided,
    Value,
    define,
    values_in,
)
from xquake.dialects import cc
from xquake.ir.fast import operands_of

_BREAKS = (cc.BreakOp, cc.UnwindBreakOp)


@handles("cc.scope")
def _scope(evaluator: Evaluator, op: cc.ScopeOp, env: Environment) -> None:
    define(env, op.results, evaluator.run_region(op.regions[0], env, [])[1])


@handles("cc.if")
def _if(evaluator: Evaluator, op: cc.IfOp, env: Environment) -> None:
    condition, *wires = values_in(env, operands_of(op))
    region = op.regions[0 if evaluator.integer(condition) else 1]
    define(env, op.results, evaluator.run_region(region, env, wires)[1])


@evaluates("arith.select")
def _select(evaluator: Evaluator, op: Operation, test: Value, a: Value, b: Value) -> list[Value]:
    return [a if evaluator.integer(test) else b]


@evaluates("cc.unwind_break", "cc.unwind_continue", "cc.unwind_return")
def _unwind(evaluator: Evaluator, op: Operation, *values: Value) -> list[Value]:
    raise Unwind(op, list(values))


@evaluates("cf.assert")
def _assert(evaluator: Evaluator, op: Operation, condition: Value) -> list[Value]:
    if not evaluator.integer(condition):
        message = op.get_attr_or_prop("msg")
        assert isinstance(message, StringAttr)
        raise Fault(op, message.data)
    return []


@handles("cc.loop")
def _loop(evaluator: Evaluator, op: cc.LoopOp, env: Environment) -> None:
    carried = values_in(env, operands_of(op))
    define(env, op.results, run_loop(evaluator, op, env, carried, op.is_post_conditional))


def run_loop(
    evaluator: Evaluator, op: cc.LoopOp, env: Environment, carried: list[Value], skip_test: bool
) -> list[Value]:
    """Run the iterations that remain, and return the results of the loop."""

    def run(region: Region, carried: list[Value]) -> tuple[Operation | None, list[Value]]:
        try:
            return evaluator.run_region(region, env, carried)
        except Unwind as unwind:
            if type(unwind.op) is cc.UnwindReturnOp:
                raise
            return unwind.op, unwind.values

    test, body, step, otherwise = op.regions
    trip_count, checkpoint = 0, None
    try:
        while True:
            if not skip_test:
                last, carried = run(test, carried)
                if type(last) is not cc.ConditionOp:
                    return carried
                condition = carried.pop(0)
                try:
                    if not evaluator.integer(condition):
                        return run(otherwise, carried)[1]
                except Undecided:
                    return evaluator.domain.undecided_loop(op, env, condition, carried)
            skip_test = False
            for region in (body, step):
                last, carried = run(region, carried)
                if type(last) in _BREAKS:
                    return carried
            trip_count += 1
            evaluator.check_limits(op)
            if trip_count % 1024 < 2:
                # A loop whose state repeats is endless, so it need not run up to the limit.
                state = evaluator.changes, [v if type(v) in NUMBERS else id(v) for v in carried]
                if checkpoint is not None and checkpoint[0] == state:
                    raise Runaway("steps", op)
                # The values stay alive, so that no other has their `id`.
                checkpoint = state, carried
    except Runaway as runaway:
        if trip_count > runaway.trip_count:
            runaway.op, runaway.trip_count = op, trip_count
        raise
