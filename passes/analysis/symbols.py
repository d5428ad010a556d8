"""Who can see a symbol, and which symbols an op refers to."""

from collections.abc import Iterable, Iterator

from xdsl.dialects.builtin import ArrayAttr, DictionaryAttr, StringAttr, SymbolRefAttr
from xdsl.ir import Attribute, Operation

from xquake.dialects import fast
from xquake.dialects.kernels import ENTRY_POINT

_HOLDERS = frozenset({SymbolRefAttr, ArrayAttr, DictionaryAttr})


def is_private(op: Operation) -> bool:
    """Whether `op` defines a symbol that only its own module can use."""
    visibility = op.get_attr_or_prop("sym_visibility")
    hidden = isinstance(visibility, StringAttr) and visibility.data == "private"
    named = isinstance(op.get_attr_or_prop("sym_name"), StringAttr)
    return hidden and named and ENTRY_POINT not in op.attributes


def names_in(op: Operation) -> Iterator[str]:
    """The symbols that the properties and attributes of `op` itself refer to."""
    return _names([*op.properties.values(), *op.attributes.values()])


def referenced_names(root: Operation) -> Iterator[str]:
    """The symbols that `root` and the ops within it refer to, once for each reference."""
    for op in fast.walk(root):
        if op.attributes or not _HOLDERS.isdisjoint(map(type, op.properties.values())):
            yield from names_in(op)


def _names(attributes: Iterable[Attribute]) -> Iterator[str]:
    for attribute in attributes:
        if type(attribute) is SymbolRefAttr:
            yield attribute.root_reference.data
        elif type(attribute) is ArrayAttr:
            yield from _names(attribute.data)
        elif type(attribute) is DictionaryAttr:
            yield from _names(attribute.data.values())
