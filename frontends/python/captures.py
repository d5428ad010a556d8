"""What the objects around a kernel stand for inside it."""

import ast
import dataclasses
import inspect
import sys
from functools import cache
from types import ModuleType
from typing import Any

from xquake.frontends.python import library, quantum
from xquake.frontends.python.annotations import has_own_method
from xquake.frontends.python.conversions import as_array, convert_held, lift
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.language import definition_of, is_from, plain_value
from xquake.frontends.python.routines import Intrinsic, bind_arguments
from xquake.frontends.python.source import MISSING, KernelSource
from xquake.frontends.python.values import (
    Host,
    Layout,
    Record,
    Routine,
    Table,
    Value,
    is_constant,
    members_of,
    type_of,
    type_of_all,
)
from xquake.ir.traits import is_quantum
from xquake.support.diagnostics import did_you_mean
from xquake.support.limits import exceeded, limits

_LANGUAGE = ("xquake", "cudaq")
_LIBRARIES = ("builtins", "math", "cmath", "numpy")


def capture(out: Emitter, source: KernelSource, thing: Any, depth: int = 0) -> Value:
    """A constant for the value that `thing` has now."""
    if thing is None or is_constant(thing):
        return thing
    if depth > limits().nesting:
        raise exceeded("nesting", "this captured value", out.where)
    if id(thing) not in out.program.captured:
        before = out.array_rank
        out.array_rank = getattr(thing, "ndim", 0) if is_from("numpy", thing) else 0
        value = _capture(out, source, thing, depth + 1)
        out.program.captured[id(thing)] = thing, value, out.array_rank
        out.array_rank = before
    _, value, rank = out.program.captured[id(thing)]
    out.note_array(rank)
    return value


def _capture(out: Emitter, source: KernelSource, thing: Any, depth: int) -> Value:
    if routine := out.program.kernel(thing):
        return routine
    if isinstance(thing, type) and dataclasses.is_dataclass(thing):
        return _Constructor(out.program.layout(out, source, thing), source)
    if dataclasses.is_dataclass(thing):
        layout = out.program.layout(out, source, type(thing))
        fields = [capture(out, source, getattr(thing, name), depth) for name in layout.fields]
        return Record(tuple(fields), layout)
    if callable(thing):
        return _intrinsic(thing) or Host(thing)
    if (plain := plain_value(thing)) is not thing:
        value = capture(out, source, plain, depth)
        return as_array(out, value) if is_from("numpy", thing) else value
    if not isinstance(thing, list | tuple) or hasattr(thing, "_fields"):
        return Host(thing)
    items = tuple(capture(out, source, item, depth) for item in thing)
    element = type_of_all(items) if items else None
    if isinstance(thing, tuple) or (items and (not element or isinstance(items[0], Routine))):
        return Record(items)
    return Table(items, element)


def _intrinsic(thing: Any) -> Routine | None:
    """The function of the language that `thing` is, under whatever name it was imported."""
    name = str(getattr(thing, "__name__", ""))
    if str(getattr(thing, "__module__", "")).partition(".")[0] in _LANGUAGE:
        return _named("xquake", name)
    homes = [home for home in _LIBRARIES if getattr(sys.modules.get(home), name, None) is thing]
    return _named(homes[0], name) if homes else None


@cache
def _named(module: str, name: str) -> Routine | None:
    function = (quantum.FUNCTIONS if module in _LANGUAGE else library.FUNCTIONS[module]).get(name)
    return function and Intrinsic(name, function)


def name_in_language(source: KernelSource, node: ast.expr) -> str | None:
    """The name of the function of the language that `node` is, going by the names outside a kernel.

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


def _outer_object(source: KernelSource, node: ast.expr) -> Any:
    if isinstance(node, ast.Name):
        return source.lookup(node.id)
    if not isinstance(node, ast.Attribute):
        return MISSING
    owner = _outer_object(source, node.value)
    return getattr(owner, node.attr, MISSING) if isinstance(owner, ModuleType) else MISSING


def host_attribute(out: Emitter, source: KernelSource, owner: Any, name: str) -> Value:
    module = owner.__name__ if isinstance(owner, ModuleType) else None
    if module in _LANGUAGE + _LIBRARIES and (routine := _named(module, name)):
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
    return capture(out, source, thing)


class _Constructor(Routine):
    """A dataclass, as the function that makes its instances."""

    def __init__(self, layout: Layout, source: KernelSource) -> None:
        self.name = layout.name
        self._layout = layout
        self._source = source

    def call(self, out: Emitter, arguments: list[Value], keywords: dict[str, Value]) -> Value:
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
            value = given.get(field.name, MISSING)
            value = capture(out, self._source, field.default) if value is MISSING else value
            items.append(field_value(out, value, type, f"the field '{field.name}'"))
        return Record(tuple(items), layout)


def field_value(out: Emitter, value: Value, type: Any, role: str) -> Value:
    """`value` in the type of its field, with whatever is known about it."""
    if type_of(value) == type and (is_constant(value) or is_quantum(type)):
        return value
    return lift(out, convert_held(out, value, type, role))
