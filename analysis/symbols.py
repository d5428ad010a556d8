"""Tell which symbols are private to their module, and which symbols an op refers to."""

import re
from collections.abc import Iterable, Iterator
from functools import cache

from xdsl.dialects.builtin import (
    ArrayAttr,
    DictionaryAttr,
    StringAttr,
    SymbolRefAttr,
    UnregisteredAttr,
)
from xdsl.ir import Attribute, BuiltinAttribute, Operation

from xquake.dialects.kernels import ENTRY_POINT
from xquake.ir import fast
from xquake.ir.foreign import is_foreign

_HOLDERS = frozenset({SymbolRefAttr, ArrayAttr, DictionaryAttr})
_WITHOUT_SYMBOLS = ("quake.", "qtx.", "cc.", "arith.")
_NAME = r""""[^"]*"|[\w$.]+"""
_REFERENCE = re.compile(rf"@(?:{_NAME})(?:::@(?:{_NAME}))*")


def is_private(op: Operation) -> bool:
    """Whether `op` defines a symbol that only its own module can use."""
    visibility = op.get_attr_or_prop("sym_visibility")
    hidden = isinstance(visibility, StringAttr) and visibility.data == "private"
    named = isinstance(op.get_attr_or_prop("sym_name"), StringAttr)
    return hidden and named and ENTRY_POINT not in op.attributes


def references_in(op: Operation) -> Iterator[SymbolRefAttr]:
    """The symbol references among the properties and attributes of `op` itself."""
    return _references([*op.properties.values(), *op.attributes.values()])


def names_in(op: Operation) -> Iterator[str]:
    """The symbols that the properties and attributes of `op` itself refer to."""
    return (reference.root_reference.data for reference in references_in(op))


def referenced_names(root: Operation) -> Iterator[str]:
    """The symbols that `root` and the ops within it refer to, once for each reference."""
    for op in fast.walk(root):
        may_refer = op.attributes or not _HOLDERS.isdisjoint(map(type, op.properties.values()))
        if may_refer or is_foreign(type(op)):
            yield from names_in(op)


def _references(attributes: Iterable[Attribute]) -> Iterator[SymbolRefAttr]:
    for attribute in attributes:
        if type(attribute) is SymbolRefAttr:
            yield attribute
        elif type(attribute) is ArrayAttr:
            yield from _references(attribute.data)
        elif type(attribute) is DictionaryAttr:
            yield from _references(attribute.data.values())
        elif _is_of_a_dialect(type(attribute)):
            # An attribute of a dialect may keep a reference in any shape, but prints it with `@`.
            for path in _REFERENCE.findall(str(attribute)):
                root, *nested = (name.strip('"') for name in re.findall(_NAME, path))
                yield SymbolRefAttr(root, nested)


@cache
def _is_of_a_dialect(cls: type[Attribute]) -> bool:
    if issubclass(cls, UnregisteredAttr):
        return True
    return not issubclass(cls, BuiltinAttribute) and not cls.name.startswith(_WITHOUT_SYMBOLS)
