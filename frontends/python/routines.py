"""Calling a function: matching arguments to parameters, and functions that the language has."""

import inspect
from collections.abc import Callable, Sequence

from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc
from xquake.frontends.python import memory, sharing
from xquake.frontends.python.conversions import convert, lift
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.values import (
    Host,
    Routine,
    Value,
    describe,
    lists_within,
    members_of,
    type_name,
)
from xquake.support.diagnostics import count


class Intrinsic(Routine):
    """A function that the compiler implements: `emit(out, *arguments, **keywords)`."""

    def __init__(self, name: str, emit: Callable[..., Value]) -> None:
        self.name = name
        self._emit = emit
        whole = inspect.signature(emit)
        self._parameters = whole.replace(parameters=list(whole.parameters.values())[1:])

    def call(self, out: Emitter, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        bind_arguments(out, self.name, self._parameters, arguments, keywords)
        return self._emit(out, *arguments, **keywords)


def bind_arguments(
    out: Emitter,
    name: str,
    parameters: inspect.Signature,
    arguments: Sequence[Value],
    keywords: dict[str, Value],
) -> dict[str, Value]:
    """The value of each parameter that is given one."""
    try:
        return parameters.bind(*arguments, **keywords).arguments
    except TypeError as error:
        names = ", ".join(parameters.parameters)
        raise out.error(f"cannot call '{name}': {error}", f"it is {name}({names})") from None


def passed(out: Emitter, value: Value, type: Attribute, role: str, shared: bool) -> SSAValue:
    """`value` as an argument. `shared` says that the callee may write to a list that it gets."""
    if shared and sharing.would_copy(out, value, type):
        hint = "the callee may write to the list, so it is not converted"
        raise out.error(f"{role} must be {type_name(type)}, not {describe(value)}", hint)
    return convert(out, value, type, role)


def before_call(out: Emitter, arguments: Sequence[SSAValue]) -> None:
    """A callee that gets a list of lists may store in it any other list that it gets."""
    outer = [each for argument in arguments for each in lists_within(argument.type)]
    if any(lists_within(inner) for each in outer for inner in members_of(each)):
        for argument in arguments:
            if lists_within(argument.type):
                memory.outlive(out, argument, 0)


def arguments_for(out: Emitter, callee: SSAValue, arguments: Sequence[Value]) -> list[SSAValue]:
    """The operands for a call of a callable."""
    inputs = cc.signature_of(callee.type).inputs.data
    if len(arguments) != len(inputs):
        raise out.error(f"the kernel takes {count(len(inputs), 'argument')}, not {len(arguments)}")
    operands = [
        passed(out, value, type, f"argument {place + 1}", shared=True)
        for place, (value, type) in enumerate(zip(arguments, inputs))
    ]
    before_call(out, operands)
    return operands


def call(out: Emitter, callee: Value, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    if isinstance(callee, Routine):
        return callee.call(out, arguments, keywords)
    require_callable(out, callee)
    if keywords:
        raise out.error("a kernel that is a value at run time takes no keyword arguments")
    results = out.insert(cc.CallCallableOp(callee, arguments_for(out, callee, arguments))).results
    return lift(out, results[0]) if results else None


def is_callable(value: Value) -> bool:
    return isinstance(value, Routine) or isinstance(getattr(value, "type", None), cc.CallableType)


def require_callable(out: Emitter, value: Value) -> None:
    if isinstance(value, Host) and callable(value.thing):
        name = getattr(value.thing, "__name__", describe(value))
        is_plain = inspect.isfunction(value.thing)
        hint = "decorate it with @kernel, or call" if is_plain else "call"
        raise out.error(f"a kernel cannot call '{name}'", f"{hint} it outside the kernel")
    if not is_callable(value):
        raise out.error(f"{describe(value)} cannot be called")
