"""Kernels, and the functions and lambdas that are defined inside them."""

import ast
import inspect
from typing import TYPE_CHECKING

from xdsl.dialects import func
from xdsl.dialects.builtin import ArrayAttr, FunctionType, StringAttr, UnitAttr
from xdsl.ir import Attribute, Block, Region, SSAValue

from xquake.dialects import cc
from xquake.dialects.kernels import KERNEL, PARAMETER_NAMES
from xquake.frontends.python import routines, sharing
from xquake.frontends.python.analysis import Variables, parameters
from xquake.frontends.python.captures import capture
from xquake.frontends.python.conversions import convert_held, lift, make_lambda, named
from xquake.frontends.python.emitter import Emitter, detached
from xquake.frontends.python.expressions import Expressions
from xquake.frontends.python.scopes import Scope
from xquake.frontends.python.source import KernelSource
from xquake.frontends.python.statements import Body
from xquake.frontends.python.values import (
    Routine,
    Value,
    describe,
    is_flat_list,
    lists_within,
    type_name,
    type_of,
)
from xquake.ir import fast
from xquake.ir.traits import is_quantum
from xquake.support.limits import exceeded, limits

if TYPE_CHECKING:
    from xquake.frontends.python.program import Program

_Parameter = inspect.Parameter


def _refuse_variadic(out: Emitter, tree: ast.FunctionDef | ast.Lambda) -> None:
    if tree.args.vararg or tree.args.kwarg:
        raise out.error("a kernel cannot have *args or **kwargs", "take a list")


def _arguments(tree: ast.FunctionDef | ast.Lambda) -> list[ast.arg]:
    return [*tree.args.posonlyargs, *tree.args.args, *tree.args.kwonlyargs]


def _result_type(out: Emitter, source: KernelSource, annotation: object) -> Attribute | None:
    type = out.program.annotation(out, source, annotation)
    if type is not None and is_quantum(type):
        raise out.error("a kernel cannot return qubits", "let the caller allocate them")
    return type


class KernelFunction(Routine):
    """A kernel, which becomes a function of the module once something uses it."""

    signature: FunctionType

    def __init__(self, program: "Program", source: KernelSource, name: str) -> None:
        self.name, self.source, self._program = name, source, program
        tree, function = source.tree, source.definition.function
        self.location = source.file.locate(tree)
        out = Emitter(program, Block(), self.location)
        _refuse_variadic(out, tree)
        self.variables = Variables(tree, Scope(source, ()).name_in_language)
        self._array_rank = 0
        self._arrays: dict[str, bool | None] = {}
        """Whether each parameter, and "return", is a numpy array. None says that it may be."""
        self.types: dict[str, Attribute] = {}
        annotations = function.__annotations__
        for argument in _arguments(tree):
            out.location = source.file.locate(argument)
            if (type := program.annotation(out, source, annotations.get(argument.arg))) is None:
                message = f"the parameter '{argument.arg}' of '{name}' needs a type annotation"
                raise out.error(message, f"write {argument.arg}: int, for example")
            self.types[argument.arg] = type
            self._note_arrays(out, argument.arg, type)
        out.location = source.file.locate(tree.returns or tree)
        self._result = _result_type(out, source, annotations.get("return"))
        self._note_arrays(out, "return", self._result)
        outputs = [self._result] if self._result else []
        self.signature = FunctionType.from_lists(list(self.types.values()), outputs)
        self.arity = len(self.types)
        self._parameters = inspect.signature(function)

    def _note_arrays(self, out: Emitter, name: str, type: Attribute | None) -> None:
        """Take from `out` what the annotation that it has just read says about arrays."""
        self._arrays[name] = (is_flat_list(type) or None) if out.array_rank else False
        self._array_rank, out.array_rank = max(self._array_rank, out.array_rank), 0

    def _only_reads(self, name: str) -> bool:
        return is_flat_list(self.types[name]) and self.variables.is_read_only(name)

    def _may_write_to(self, type: Attribute | None) -> bool:
        """Whether a call may change a list of `type` that the caller can see."""
        writable = [each for name, each in self.types.items() if not self._only_reads(name)]
        return sharing.holds_callable(writable) or any(type in lists_within(t) for t in writable)

    def symbol(self) -> str:
        return self._program.symbol_of(self)

    def operands(
        self, out: Emitter, arguments: list[Value], keywords: dict[str, Value]
    ) -> list[SSAValue]:
        given = routines.bind_arguments(out, self.name, self._parameters, arguments, keywords)
        out.note_array(self._array_rank)
        operands = []
        for name, type in self.types.items():
            if name not in given:
                given[name] = capture(out, self.source, self._parameters.parameters[name].default)
            role = f"the argument '{name}' of '{self.name}'"
            value, shared = given[name], not self._only_reads(name)
            if not shared and self._may_write_to(type_of(value)):
                value = convert_held(out, value, type, role)
            operands.append(routines.passed(out, value, type, role, shared))
        routines.before_call(out, operands)
        return operands

    def call(self, out: Emitter, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        operands = self.operands(out, arguments, keywords)
        call = out.insert(func.CallOp(self.symbol(), operands, self.signature.outputs.data))
        if not call.results:
            return None
        (result,) = call.results
        out.arrays[result] = self._arrays["return"]
        if is_flat_list(result.type) and not self._may_write_to(result.type):
            out.sharing.fresh.add(result)
        return lift(out, result)

    def emit(self, symbol: str, built_in: dict[str, "KernelFunction"]) -> func.FuncOp:
        """The function, without the parameters whose arguments are `built_in`."""
        types = {name: type for name, type in self.types.items() if name not in built_in}
        block = Block(arg_types=list(types.values()))
        out = Emitter(self._program, block, self.location)
        out.array_rank, out.sharing.sets_fields = self._array_rank, self.variables.sets_fields
        returns_lists = self._result is not None and bool(lists_within(self._result))
        all_types = [*self.signature.inputs, *self.signature.outputs]
        out.sharing.leaks = returns_lists or sharing.holds_callable(all_types)
        self._program.sharing.append(out.sharing)
        scope = Scope(self.source, self.variables.locals)
        for name, argument in zip(types, block.args):
            out.arrays[argument] = self._arrays[name]
            scope.values[name] = lift(out, argument)
        for name, kernel in built_in.items():
            if type_of(kernel) != self.types[name]:
                wanted = (
                    f"the argument '{name}' of '{self.name}' must be {type_name(self.types[name])}"
                )
                raise out.error(f"{wanted}, but {describe(kernel)} is {type_name(type_of(kernel))}")  # type: ignore[arg-type]
            scope.values[name] = kernel
        results = Body(out, scope, self.source.tree, self.variables, self._result).emit()
        out.insert(func.ReturnOp(*results))
        first = block.first_op
        assert first is not None
        for op in fast.ops_of(out.prologue):
            fast.insert_before(first, detached(op))
        signature = FunctionType.from_lists(list(types.values()), self.signature.outputs.data)
        function = func.FuncOp(symbol, signature, Region(block))
        function.location = self.location
        function.attributes[KERNEL] = UnitAttr()
        if types:
            function.attributes[PARAMETER_NAMES] = ArrayAttr(map(StringAttr, types))
        return function


class Closure(Routine):
    """An inner function or a lambda. Each call compiles it, with the variables as they then are."""

    sees_variables = True

    def __init__(self, tree: ast.FunctionDef | ast.Lambda, around: Expressions) -> None:
        self.name = getattr(tree, "name", "lambda")
        self._tree, self._scope = tree, around.scope
        self._is_open = False
        _refuse_variadic(around.out, tree)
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
        self._parameters = inspect.Signature(
            [
                _Parameter(
                    name,
                    _Parameter.POSITIONAL_OR_KEYWORD if place < last else _Parameter.KEYWORD_ONLY,
                    default=None if name in self._defaults else _Parameter.empty,
                )
                for place, name in enumerate(names)
            ]
        )
        self.arity = len(names)

    def call(self, out: Emitter, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        given = routines.bind_arguments(out, self.name, self._parameters, arguments, keywords)
        if self._is_open:
            hint = "make it a kernel of its own"
            raise out.error(f"the inner function '{self.name}' cannot call itself", hint)
        out.program.expansions += 1
        if out.program.expansions > limits().calls:
            raise exceeded("calls", "expanding the inner functions", out.where)
        self._is_open = True
        result = self._expand(out, self._defaults | given)
        self._is_open = False
        return result

    def _expand(self, out: Emitter, given: dict[str, Value]) -> Value:
        tree, source = self._tree, self._scope.source
        if isinstance(tree, ast.Lambda):
            scope = Scope(source, given, self._scope)
            scope.values = {name: named(out, value) for name, value in given.items()}
            return Expressions(out, scope).value(tree.body)
        variables = Variables(tree, self._scope.name_in_language)
        scope = Scope(source, variables.locals, self._scope)
        for argument in _arguments(tree):
            value = given[argument.arg]
            annotation = argument.annotation and ast.unparse(argument.annotation)
            type = out.program.annotation(out, source, annotation)
            if type is not None and type != type_of(value) and not isinstance(value, Routine):
                role = f"the argument '{argument.arg}' of '{self.name}'"
                value = lift(out, routines.passed(out, value, type, role, shared=True))
            scope.values[argument.arg] = named(out, value)
        result = _result_type(out, source, tree.returns and ast.unparse(tree.returns))
        signature = FunctionType.from_lists([], [result] if result else [])
        body = make_lambda(
            out, signature, lambda _: Body(out, scope, tree, variables, result).emit()
        )
        results = out.insert(cc.CallCallableOp(body, [])).results
        return lift(out, results[0]) if results else None
