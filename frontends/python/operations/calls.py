"""Match the arguments of a call to its parameters, convert them, and emit the call."""

import inspect
from collections.abc import Callable, Sequence
from typing import TypeGuard

from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import memory, sharing
from xquake.frontends.python.operations.conversions import convert, lift
from xquake.frontends.python.types import lists_within, members_of, type_name
from xquake.frontends.python.values import Arguments, Host, Keywords, Routine, Value
from xquake.frontends.python.values.queries import describe, type_of
from xquake.support.diagnostics import count

Callee = Routine | SSAValue
Function = Callable[..., Value]
"""Implements an intrinsic. It takes the builder, and then the arguments of the call."""


class Intrinsic(Routine):
    """A function that the compiler implements: `emit(out, *arguments, **keywords)`."""

    def __init__(self, name: str, emit: Function) -> None:
        self.name, self._emit = name, emit
        whole = inspect.signature(emit)
        self._parameters = whole.replace(parameters=list(whole.parameters.values())[1:])

    def call(self, out: FunctionBuilder, arguments: Arguments, keywords: Keywords) -> Value:
        bind_arguments(out, self.name, self._parameters, arguments, keywords)
        return self._emit(out, *arguments, **keywords)


def bind_arguments(
    out: FunctionBuilder,
    name: str,
    parameters: inspect.Signature,
    arguments: Sequence[Value],
    keywords: Keywords,
) -> dict[str, Value]:
    """Map each parameter that is given an argument to its value."""
    try:
        return parameters.bind(*arguments, **keywords).arguments
    except TypeError as error:
        names = ", ".join(parameters.parameters)
        raise out.error(f"cannot call '{name}': {error}", f"it is {name}({names})") from None


def passed(
    out: FunctionBuilder, value: Value, type: Attribute, role: str, shared: bool
) -> SSAValue:
    """Convert an argument. `shared` says that the callee may write to a list that it gets."""
    if shared and sharing.would_copy(out, value, type):
        hint = "the callee may write to the list, so it is not converted"
        raise out.error(f"{role} must be {type_name(type)}, not {describe(value)}", hint)
    return convert(out, value, type, role)


def before_call(out: FunctionBuilder, arguments: Sequence[SSAValue]) -> None:
    """Move list arguments to the heap if the callee could store them in a list of lists."""
    outer = [each for argument in arguments for each in lists_within(argument.type)]
    if any(lists_within(inner) for each in outer for inner in members_of(each)):
        for argument in arguments:
            if lists_within(argument.type):
                memory.outlive(out, argument, 0)


def arguments_for(
    out: FunctionBuilder, callee: SSAValue, arguments: Arguments, keywords: Keywords
) -> list[SSAValue]:
    """Convert arguments to the operands for a call of a `!cc.callable`."""
    if keywords:
        raise out.error("a kernel that is a value at run time takes no keyword arguments")
    inputs = cc.signature_of(callee.type).inputs.data
    if len(arguments) != len(inputs):
        raise out.error(f"the kernel takes {count(len(inputs), 'argument')}, not {len(arguments)}")
    operands = [
        passed(out, value, type, f"argument {place + 1}", shared=True)
        for place, (value, type) in enumerate(zip(arguments, inputs))
    ]
    before_call(out, operands)
    return operands


def call(out: FunctionBuilder, callee: Callee, arguments: Arguments, keywords: Keywords) -> Value:
    if isinstance(callee, Routine):
        return callee.call(out, arguments, keywords)
    operands = arguments_for(out, callee, arguments, keywords)
    results = out.insert(cc.CallCallableOp(callee, operands)).results
    return lift(out, results[0]) if results else None


def is_callable(value: Value) -> TypeGuard[Callee]:
    return isinstance(value, Routine) or isinstance(type_of(value), cc.CallableType)


def require_callable(out: FunctionBuilder, value: Value) -> Callee:
    if isinstance(value, Host) and callable(value.thing):
        name = getattr(value.thing, "__name__", describe(value))
        is_plain = inspect.isfunction(value.thing)
        hint = "decorate it with @kernel, or call" if is_plain else "call"
        raise out.error(f"a kernel cannot call '{name}'", f"{hint} it outside the kernel")
    if not is_callable(value):
        raise out.error(f"{describe(value)} cannot be called")
    return value
