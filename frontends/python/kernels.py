"""Compile a kernel to a `func.func`, and emit the calls of it."""

import inspect
from collections.abc import Callable

from xdsl.dialects import func
from xdsl.dialects.builtin import ArrayAttr, FunctionType, StringAttr, UnitAttr
from xdsl.ir import Attribute, Block, Region, SSAValue

from xquake.dialects import cc
from xquake.dialects.kernels import KERNEL, PARAMETER_NAMES
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.builder.module import ModuleBuilder
from xquake.frontends.python.library.captures import Environment, capture
from xquake.frontends.python.operations import calls
from xquake.frontends.python.operations.conversions import convert_held, lift
from xquake.frontends.python.syntax.variables import Variables, parameter_nodes
from xquake.frontends.python.types import holds_callable, is_flat_list, lists_within, type_name
from xquake.frontends.python.values import Arguments, Keywords, Routine, Value
from xquake.frontends.python.values.queries import describe, type_of
from xquake.frontends.python.visitors.closures import Closure, refuse_variadic, result_type
from xquake.frontends.python.visitors.scopes import Scope
from xquake.frontends.python.visitors.statements import Body


class KernelFunction(Routine):
    """A kernel, which becomes a function of the module once something uses it."""

    signature: FunctionType

    def __init__(
        self,
        module: ModuleBuilder,
        env: Environment,
        name: str,
        symbol_of: Callable[["KernelFunction"], str],
    ) -> None:
        self.name, self._module, self._env, self._symbol_of = name, module, env, symbol_of
        source = self.source = env.source
        tree, function = source.tree, source.definition.function
        self.location = source.file.locate(tree)
        out = FunctionBuilder(module, Block(), self.location)
        refuse_variadic(out, tree)
        self.variables = Variables(tree, Scope(env, ()).name_in_language)
        self._array_rank = 0
        self._arrays: dict[str, bool | None] = {}
        """Whether each parameter, and "return", is a numpy array. None says that it may be."""
        self.types: dict[str, Attribute] = {}
        annotations = function.__annotations__
        for argument in parameter_nodes(tree):
            out.location = source.file.locate(argument)
            if (type := out.annotation(source, annotations.get(argument.arg))) is None:
                message = f"the parameter '{argument.arg}' of '{name}' needs a type annotation"
                raise out.error(message, f"write {argument.arg}: int, for example")
            self.types[argument.arg] = type
            self._note_arrays(out, argument.arg, type)
        out.location = source.file.locate(tree.returns or tree)
        self._result = result_type(out, source, annotations.get("return"))
        self._note_arrays(out, "return", self._result)
        outputs = [self._result] if self._result else []
        self.signature = FunctionType.from_lists(list(self.types.values()), outputs)
        self.arity = len(self.types)
        self._parameters = inspect.signature(function)

    def _note_arrays(self, out: FunctionBuilder, name: str, type: Attribute | None) -> None:
        """Take from `out` what the annotation that it has just read says about arrays."""
        self._arrays[name] = (is_flat_list(type) or None) if out.array_rank else False
        self._array_rank, out.array_rank = max(self._array_rank, out.array_rank), 0

    def _only_reads(self, name: str) -> bool:
        return is_flat_list(self.types[name]) and self.variables.is_read_only(name)

    def _may_write_to(self, type: Attribute | None) -> bool:
        """Whether a call may change a list of `type` that the caller can see."""
        writable = [each for name, each in self.types.items() if not self._only_reads(name)]
        return holds_callable(writable) or any(type in lists_within(t) for t in writable)

    def symbol(self) -> str:
        return self._symbol_of(self)

    def operands(
        self, out: FunctionBuilder, arguments: Arguments, keywords: Keywords
    ) -> list[SSAValue]:
        given = calls.bind_arguments(out, self.name, self._parameters, arguments, keywords)
        out.note_array(self._array_rank)
        operands = []
        for name, type in self.types.items():
            if name not in given:
                given[name] = capture(out, self._env, self._parameters.parameters[name].default)
            role = f"the argument '{name}' of '{self.name}'"
            value, shared = given[name], not self._only_reads(name)
            if not shared and self._may_write_to(type_of(value)):
                value = convert_held(out, value, type, role)
            operands.append(calls.passed(out, value, type, role, shared))
        calls.before_call(out, operands)
        return operands

    def call(self, out: FunctionBuilder, arguments: Arguments, keywords: Keywords) -> Value:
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
        """Build the function. It has no parameters for the kernels that are `built_in`."""
        types = {name: type for name, type in self.types.items() if name not in built_in}
        block = Block(arg_types=list(types.values()))
        out = FunctionBuilder(self._module, block, self.location)
        out.array_rank, out.sharing.sets_fields = self._array_rank, self.variables.sets_fields
        returns_lists = self._result is not None and bool(lists_within(self._result))
        all_types = [*self.signature.inputs, *self.signature.outputs]
        out.sharing.leaks = returns_lists or holds_callable(all_types)
        self._module.sharing.append(out.sharing)
        scope = Scope(self._env, self.variables.locals)
        for name, argument in zip(types, block.args):
            out.arrays[argument] = self._arrays[name]
            scope.values[name] = lift(out, argument)
        for name, kernel in built_in.items():
            if (given := cc.CallableType(kernel.signature)) != (wanted := self.types[name]):
                message = f"the argument '{name}' of '{self.name}' must be {type_name(wanted)}"
                raise out.error(f"{message}, but {describe(kernel)} is {type_name(given)}")
            scope.values[name] = kernel
        results = Body(out, scope, self.source.tree, self.variables, self._result, Closure).emit()
        out.insert(func.ReturnOp(*results))
        out.anchor = block.first_op
        out.move_here(out.prologue)
        signature = FunctionType.from_lists(list(types.values()), self.signature.outputs.data)
        function = func.FuncOp(symbol, signature, Region(block))
        function.location = self.location
        function.attributes[KERNEL] = UnitAttr()
        if types:
            function.attributes[PARAMETER_NAMES] = ArrayAttr(map(StringAttr, types))
        return function
