"""Translate Python's type annotations and dataclasses to IR types."""

import collections.abc
import dataclasses
import sys
import typing
from collections.abc import Callable
from functools import partial
from typing import Any

from xdsl.dialects.builtin import FunctionType, f64, i1, i64
from xdsl.ir import Attribute

from xquake.dialects import cc, quake
from xquake.dialects.kernels import fresh_name
from xquake.frontends.python.types import CONSTANT_TYPES, TUPLE, Layout, c128, struct_of, word
from xquake.ir.traits import is_quantum

_LANGUAGE: dict[str, Attribute] = {
    "qubit": quake.ref,
    "qview": quake.veq,
    "qvector": quake.veq,
    "pauli_word": word,
    "measure_handle": i1,
    "State": cc.SequenceType(c128),
}
NUMPY_SCALARS: dict[str, Attribute] = {
    **dict.fromkeys(["bool", "bool_"], i1),
    **dict.fromkeys(["int8", "int16", "int32", "int64"], i64),
    **dict.fromkeys(["float32", "float64"], f64),
    **dict.fromkeys(["complex64", "complex128"], c128),
}
_NUMPY = NUMPY_SCALARS | dict.fromkeys(["array", "ndarray"], cc.SequenceType(f64))
Evaluate = Callable[[str], object]
"""Gives the object that an annotation in quotes stands for."""
_MIXED = "must hold only qubits and registers, or none"


class UnsupportedType(Exception):
    """An annotation names a type that a kernel cannot use. The message says why."""


class Types:
    """Reads annotations, and keeps the dataclasses that they name."""

    def __init__(self) -> None:
        self.layouts: dict[str, Layout] = {}
        self._by_class: dict[type, Layout | None] = {}
        self.arrays_read = 0
        """Grows whenever an annotation has a numpy array in it, however deeply."""
        self._with_arrays: set[type] = set()

    def read(self, annotation: object, evaluate: Evaluate) -> Attribute | None:
        """Give the IR type of an annotation, or None for the annotation None."""
        if isinstance(annotation, str | typing.ForwardRef):
            text = getattr(annotation, "__forward_arg__", annotation)
            try:
                annotation = evaluate(str(text))
            except Exception as error:
                raise UnsupportedType(f"the annotation '{text}' fails: {error}") from None
            return self.read(annotation, evaluate)
        if annotation is None or annotation is type(None):
            return None
        if typing.get_origin(annotation) is not None and typing.get_args(annotation):
            return self._generic(annotation, evaluate)
        if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
            return self.layout(annotation, evaluate).type
        name = str(getattr(annotation, "__name__", annotation))
        package = str(getattr(annotation, "__module__", "")).partition(".")[0]
        known = {"xquake": _LANGUAGE, "cudaq": _LANGUAGE, "numpy": _NUMPY}.get(package, {})
        if found := known.get(name) or (
            isinstance(annotation, type) and CONSTANT_TYPES.get(annotation)
        ):
            self.arrays_read += package == "numpy" and isinstance(found, cc.SequenceType)
            return found
        if name.lower() in ("list", "tuple", "callable"):
            raise UnsupportedType(f"'{name}' must say which types it has, as in list[int]")
        raise UnsupportedType(f"a kernel cannot use the type '{name}'")

    def _member(self, annotation: object, evaluate: Evaluate) -> Attribute:
        if (type := self.read(annotation, evaluate)) is None:
            raise UnsupportedType("None can be only the result of a function")
        return type

    def _generic(self, annotation: object, evaluate: Evaluate) -> Attribute | None:
        member = partial(self._member, evaluate=evaluate)
        origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
        if origin is typing.Annotated:
            return self.read(arguments[0], evaluate)
        if origin is getattr(sys.modules.get("numpy"), "ndarray", None):
            self.arrays_read += 1
            return cc.SequenceType(member((*typing.get_args(arguments[-1]), float)[0]))
        if origin in (list, collections.abc.Sequence):
            if (element := member(arguments[0])) == quake.ref:
                return quake.veq
            if is_quantum(element):
                raise UnsupportedType("a list cannot hold registers; a tuple can")
            return cc.SequenceType(element)
        if origin is tuple:
            if (struct := struct_of(map(member, arguments), TUPLE)) is None:
                raise UnsupportedType(f"a tuple that is passed or returned {_MIXED}")
            return struct
        if origin is collections.abc.Callable and isinstance(arguments[0], list):
            outputs = [result] if (result := self.read(arguments[1], evaluate)) else []
            return cc.CallableType(FunctionType.from_lists([*map(member, arguments[0])], outputs))
        raise UnsupportedType(f"a kernel cannot use the type '{annotation}'")

    def layout(self, cls: type, evaluate: Evaluate) -> Layout:
        if cls in self._by_class:
            if (known := self._by_class[cls]) is None:
                raise UnsupportedType(f"the dataclass '{cls.__name__}' holds itself")
            self.arrays_read += cls in self._with_arrays
            return known

        def in_class(text: str) -> object:
            try:
                return eval(text, vars(sys.modules[cls.__module__]))
            except (KeyError, NameError):
                return evaluate(text)

        self._by_class[cls] = None
        fields, before = dataclasses.fields(cls), self.arrays_read
        members = [self._member(field.type, in_class) for field in fields]
        if self.arrays_read > before:
            self._with_arrays.add(cls)
        name = fresh_name(cls.__name__, {TUPLE, *self.layouts})
        if (struct := struct_of(members, name)) is None:
            raise UnsupportedType(f"the dataclass '{cls.__name__}' {_MIXED}")
        layout = Layout(cls, name, tuple(field.name for field in fields), struct)
        self._by_class[cls] = self.layouts[name] = layout
        return layout


def has_option(cls: Any, name: str) -> bool:
    """Whether a dataclass was declared with an option such as `frozen`."""
    return bool(getattr(cls.__dataclass_params__, name))


def compares_fields(cls: type) -> bool:
    """Whether `==` on a dataclass is `==` on each of its fields."""
    is_generated = has_option(cls, "eq") and not has_own_method(cls, "__eq__")
    return is_generated and all(field.compare for field in dataclasses.fields(cls))


def has_own_method(cls: type, name: str) -> bool:
    """Whether a dataclass has a method that was written by hand, and not generated."""
    code = getattr(getattr(cls, name, None), "__code__", None)
    return code is not None and not code.co_qualname.startswith("__create_fn__")
