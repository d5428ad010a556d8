"""Turn the Python objects that a kernel refers to into constants and functions inside it."""

import ast
import dataclasses
import inspect
import sys
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import NamedTuple

from xdsl.ir import Attribute

from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.language import Definition, definition_of, is_from, plain_value
from xquake.frontends.python.library import iterables, mathematics, quantum
from xquake.frontends.python.operations.calls import Intrinsic, bind_arguments
from xquake.frontends.python.operations.conversions import as_array, convert_held, lift
from xquake.frontends.python.syntax.source import MISSING, KernelSource
from xquake.frontends.python.types import Layout, members_of
from xquake.frontends.python.types.annotations import has_own_method
from xquake.frontends.python.values import Arguments, Host, Keywords, Record, Routine, Table, Value
from xquake.frontends.python.values.queries import is_constant, type_of, type_of_all
from xquake.ir.traits import is_quantum
from xquake.support.diagnostics import did_you_mean
from xquake.support.limits import exceeded, limits

_LANGUAGE = ("xquake", "cudaq")
_LIBRARIES = ("builtins", "math", "cmath", "numpy")


class Environment(NamedTuple):
    """Gives access to the objects around a kernel. A module's kernels share the last two fields."""

    source: KernelSource
    kernel_for: Callable[[Definition], Routine]
    captured: dict[int, tuple[object, Value, int]]
    """By identity, each captured object, its value, and the most axes of an array in it."""


def capture(out: FunctionBuilder, env: Environment, thing: object, depth: int = 0) -> Value:
    """Give a constant for the value that `thing` has now."""
    if thing is None or is_constant(thing):
        return thing
    if depth > limits().nesting:
        raise exceeded("nesting", "this captured value", out.where)
    if id(thing) not in env.captured:
        before = out.array_rank
        out.array_rank = getattr(thing, "ndim", 0) if is_from("numpy", thing) else 0
        value = _capture(out, env, thing, depth + 1)
        env.captured[id(thing)] = thing, value, out.array_rank
        out.array_rank = before
    _, value, rank = env.captured[id(thing)]
    out.note_array(rank)
    return value


def _capture(out: FunctionBuilder, env: Environment, thing: object, depth: int) -> Value:
    if definition := definition_of(thing):
        return env.kernel_for(definition)
    if isinstance(thing, type) and dataclasses.is_dataclass(thing):
        return _Constructor(out.layout(env.source, thing), env)
    if dataclasses.is_dataclass(thing):
        layout = out.layout(env.source, type(thing))
        fields = [capture(out, env, getattr(thing, name), depth) for name in layout.fields]
        return Record(tuple(fields), layout)
    if callable(thing):
        return _intrinsic(thing) or Host(thing)
    if (plain := plain_value(thing)) is not thing:
        value = capture(out, env, plain, depth)
        return as_array(out, value) if is_from("numpy", thing) else value
    if not isinstance(thing, list | tuple) or hasattr(thing, "_fields"):
        return Host(thing)
    items = tuple(capture(out, env, item, depth) for item in thing)
    element = type_of_all(items) if items else None
    if isinstance(thing, tuple) or (items and (not element or isinstance(items[0], Routine))):
        return Record(items)
    return Table(items, element)


def _intrinsic(thing: object) -> Routine | None:
    """The function of the language that `thing` is, under whatever name it was imported."""
    name = str(getattr(thing, "__name__", ""))
    if str(getattr(thing, "__module__", "")).partition(".")[0] in _LANGUAGE:
        return _named("xquake", name)
    modules = [each for each in _LIBRARIES if getattr(sys.modules.get(each), name, None) is thing]
    return _named(modules[0], name) if modules else None


@cache
def _named(module: str, name: str) -> Routine | None:
    functions = iterables.FUNCTIONS.get(module, {}) | mathematics.FUNCTIONS.get(module, {})
    function = (quantum.FUNCTIONS if module in _LANGUAGE else functions).get(name)
    return Intrinsic(name, function) if function else None


def name_in_language(source: KernelSource, node: ast.expr) -> str | None:
    """Name the library function that `node` refers to, going by the names outside the kernel.

    `np.sum` and an alias of it give "sum". A kernel or an object's attribute gives None.
    """
    if isinstance(node, ast.Attribute):
        owner = _outer_object(source, node.value)
        if isinstance(owner, ModuleType) and owner.__name__ in _LANGUAGE + _LIBRARIES:
            return node.attr
    if definition_of(thing := _outer_object(source, node)) or not callable(thing):
        return None
    if str(getattr(thing, "__module__", "")).partition(".")[0] in _LANGUAGE:
        return getattr(thing, "__name__", None)
    routine = _intrinsic(thing)
    return routine.name if routine else None


def _outer_object(source: KernelSource, node: ast.expr) -> object:
    if isinstance(node, ast.Name):
        return source.lookup(node.id)
    if not isinstance(node, ast.Attribute):
        return MISSING
    owner = _outer_object(source, node.value)
    return getattr(owner, node.attr, MISSING) if isinstance(owner, ModuleType) else MISSING


def host_attribute(out: FunctionBuilder, env: Environment, owner: object, name: str) -> Value:
    module = owner.__name__ if isinstance(owner, ModuleType) else None
    if module and module in _LANGUAGE + _LIBRARIES and (routine := _named(module, name)):
        return routine
    if module == "cudaq" and isinstance(inner := getattr(owner, name, None), ModuleType):
        return Host(inner)
    if module in _LANGUAGE:
        hint = did_you_mean(name, quantum.FUNCTIONS)
        if name in quantum.GATE_NAMES:
            hint = f"a gate needs no module: write {name}(...)"
        raise out.error(f"a kernel cannot use '{name}' of {module}", hint)
    if (thing := getattr(owner, name, MISSING)) is MISSING:
        message = f"{module or type(owner).__name__} has no attribute '{name}'"
        raise out.error(message, did_you_mean(name, dir(owner)))
    return capture(out, env, thing)


class _Constructor(Routine):
    """A dataclass, as the function that makes its instances."""

    def __init__(self, layout: Layout, env: Environment) -> None:
        self.name, self._layout, self._env = layout.name, layout, env

    def call(self, out: FunctionBuilder, arguments: Arguments, keywords: Keywords) -> Value:
        layout = self._layout
        for method in ("__init__", "__post_init__"):
            if has_own_method(layout.cls, method):
                message = f"a kernel cannot run the {method} of '{self.name}'"
                raise out.error(message, "make the instance outside the kernel")
        given = bind_arguments(out, self.name, inspect.signature(layout.cls), arguments, keywords)
        items = []
        for field, type in zip(dataclasses.fields(layout.cls), members_of(layout.type)):
            if field.name not in given and field.default is dataclasses.MISSING:
                raise out.error(f"'{self.name}' needs a value for '{field.name}'")
            if field.name not in given:
                given[field.name] = capture(out, self._env, field.default)
            items.append(field_value(out, given[field.name], type, f"the field '{field.name}'"))
        return Record(tuple(items), layout)


def field_value(out: FunctionBuilder, value: Value, type: Attribute, role: str) -> Value:
    """Convert `value` to the type of its field. A constant stays a constant."""
    if type_of(value) == type and (is_constant(value) or is_quantum(type)):
        return value
    return lift(out, convert_held(out, value, type, role))
