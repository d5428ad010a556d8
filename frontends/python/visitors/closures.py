"""Expand each call of an inner function or a lambda in place."""

import ast
from inspect import Parameter, Signature

from xdsl.dialects.builtin import FunctionType
from xdsl.ir import Attribute

from xquake.dialects import cc
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import calls
from xquake.frontends.python.operations.conversions import lift, make_lambda, named
from xquake.frontends.python.syntax.source import KernelSource
from xquake.frontends.python.syntax.variables import Variables, parameter_nodes, parameters
from xquake.frontends.python.values import Arguments, Keywords, Routine, Value
from xquake.frontends.python.values.queries import type_of
from xquake.frontends.python.visitors.expressions import Expressions
from xquake.frontends.python.visitors.scopes import Scope
from xquake.frontends.python.visitors.statements import Body
from xquake.ir.traits import is_quantum
from xquake.support.limits import exceeded, limits


def refuse_variadic(out: FunctionBuilder, tree: ast.FunctionDef | ast.Lambda) -> None:
    if tree.args.vararg or tree.args.kwarg:
        raise out.error("a kernel cannot have *args or **kwargs", "take a list")


def result_type(out: FunctionBuilder, source: KernelSource, annotation: object) -> Attribute | None:
    type = out.annotation(source, annotation)
    if type is not None and is_quantum(type):
        raise out.error("a kernel cannot return qubits", "let the caller allocate them")
    return type


class Closure(Routine):
    """An inner function or a lambda. Each call compiles it, with the variables as they then are."""

    sees_variables = True

    def __init__(self, tree: ast.FunctionDef | ast.Lambda, around: Expressions) -> None:
        self.name = getattr(tree, "name", "lambda")
        self._tree, self._scope = tree, around.scope
        self._is_open = False
        refuse_variadic(around.out, tree)
        for decorator in getattr(tree, "decorator_list", ()):
            if around.scope.name_in_language(decorator) != "kernel":
                raise around.out.error("an inner function can have no decorator but @kernel")
        names, last = parameters(tree), len(tree.args.posonlyargs) + len(tree.args.args)
        defaults = [*[None] * (last - len(tree.args.defaults)), *tree.args.defaults]
        self._defaults = {
            name: named(around.out, around.value(default))
            for name, default in zip(names, defaults + tree.args.kw_defaults)
            if default is not None
        }
        declared = []
        for place, name in enumerate(names):
            kind = Parameter.POSITIONAL_OR_KEYWORD if place < last else Parameter.KEYWORD_ONLY
            default = None if name in self._defaults else Parameter.empty
            declared.append(Parameter(name, kind, default=default))
        self._parameters = Signature(declared)
        self.arity = len(names)

    def call(self, out: FunctionBuilder, arguments: Arguments, keywords: Keywords) -> Value:
        given = calls.bind_arguments(out, self.name, self._parameters, arguments, keywords)
        if self._is_open:
            hint = "make it a kernel of its own"
            raise out.error(f"the inner function '{self.name}' cannot call itself", hint)
        out.module.expansions += 1
        if out.module.expansions > limits().calls:
            raise exceeded("calls", "expanding the inner functions", out.where)
        self._is_open = True
        result = self._expand(out, self._defaults | given)
        self._is_open = False
        return result

    def _expand(self, out: FunctionBuilder, given: dict[str, Value]) -> Value:
        tree, source = self._tree, self._scope.env.source
        if isinstance(tree, ast.Lambda):
            scope = Scope(self._scope.env, given, self._scope)
            scope.values |= {name: named(out, value) for name, value in given.items()}
            return Expressions(out, scope, Closure).value(tree.body)
        variables = Variables(tree, self._scope.name_in_language)
        scope = Scope(self._scope.env, variables.locals, self._scope)
        for argument in parameter_nodes(tree):
            value = given[argument.arg]
            annotation = argument.annotation and ast.unparse(argument.annotation)
            type = out.annotation(source, annotation)
            if type is not None and type != type_of(value) and not isinstance(value, Routine):
                role = f"the argument '{argument.arg}' of '{self.name}'"
                value = lift(out, calls.passed(out, value, type, role, shared=True))
            scope.values[argument.arg] = named(out, value)
        result = result_type(out, source, tree.returns and ast.unparse(tree.returns))
        signature = FunctionType.from_lists([], [result] if result else [])
        body = make_lambda(
            out, signature, lambda _: Body(out, scope, tree, variables, result, Closure).emit()
        )
        results = out.insert(cc.CallCallableOp(body, [])).results
        return lift(out, results[0]) if results else None
