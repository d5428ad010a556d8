"""Evaluating calls, lambdas and closures."""

from typing import Any

from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Operation, SSAValue

from xquake.dialects import cc, fast
from xquake.dialects.fast import operands_of
from xquake.dialects.kernels import symbol_name
from xquake.dialects.locations import error_at
from xquake.passes.evaluation.control import ControlEvaluator, define, handles, values_in
from xquake.passes.evaluation.values import (
    Closure,
    Environment,
    Function,
    Value,
    fault,
)


class CallEvaluator(ControlEvaluator):
    def __init__(self, module: ModuleOp) -> None:
        super().__init__(module)
        self._free_values: dict[Operation, list[SSAValue]] = {}

    def call_declared(self, op: Operation, name: str, arguments: list[Value]) -> list[Value]:
        raise error_at(op, f"'{name}' has no body, so the kernel cannot be evaluated")

    def call(self, op: Operation, callee: Value, arguments: list[Value]) -> list[Value]:
        """Call a `Function` or a `Closure` on behalf of `op`."""
        if type(callee) is Closure:
            target = callee.target
            if isinstance(target, cc.CreateLambdaOp):
                env: Environment = {}
                define(env, self._free_values[target], callee.captures)
                return self.enter(op, target.body, env, arguments)
            assert isinstance(target, cc.InstantiateCallableOp)
            name = symbol_name(target.callee)
            if not target.no_capture:
                place = cc.closure_position(self.symbols[name])
                arguments = [*arguments[:place], callee, *arguments[place:]]
            callee = Function(name)
        if type(callee) is not Function:
            raise fault(op, "the callable has no value here")
        function = self.symbols[callee.name]
        if not isinstance(function, func.FuncOp) or function.body.first_block is None:
            return self.call_declared(op, callee.name, arguments)
        return self.enter(op, function.body, {}, arguments)

    @handles("func.call", "cc.noinline_call")
    def _call(self, op: Any, env: Environment) -> None:
        callee = Function(op.properties["callee"].root_reference.data)
        define(env, op.results, self.call(op, callee, values_in(env, operands_of(op))))

    @handles("func.call_indirect", "cc.call_callable", "cc.call_indirect_callable")
    def _call_through(self, op: Operation, env: Environment) -> None:
        callee, *arguments = values_in(env, operands_of(op))
        define(env, op.results, self.call(op, self.known(callee), arguments))

    @handles("func.constant")
    def _function(self, op: Any, env: Environment) -> None:
        env[id(op.result)] = Function(symbol_name(op.value))

    @handles("cc.create_lambda")
    def _lambda(self, op: cc.CreateLambdaOp, env: Environment) -> None:
        if op not in self._free_values:
            self._free_values[op] = fast.free_values(op)
        free = self._free_values[op]
        env[id(op.result)] = Closure(op, values_in(env, free), [value.type for value in free])

    @handles("cc.instantiate_callable")
    def _closure(self, op: cc.InstantiateCallableOp, env: Environment) -> None:
        env[id(op.result)] = Closure(op, values_in(env, operands_of(op)), op.operand_types)

    @handles("cc.callable_func", "cc.callable_closure")
    def _open_closure(self, op: Operation, env: Environment) -> None:
        closure = self.known(env[id(op.operands[0])])
        target = closure.target if type(closure) is Closure else None
        if not isinstance(target, cc.InstantiateCallableOp):
            raise fault(op, "the callable is not the closure of a function")
        wants_function = isinstance(op, cc.CallableFuncOp)
        function = Function(symbol_name(target.callee))
        if not wants_function and len(closure.captures) < len(op.results):
            raise fault(op, "the closure has not captured these values")
        define(env, op.results, [function] if wants_function else closure.captures)
