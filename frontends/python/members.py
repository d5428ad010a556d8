"""Attributes and methods."""

from collections.abc import Mapping
from functools import partial

from xquake.frontends.python import library, quantum, sequences
from xquake.frontends.python.captures import capture, host_attribute
from xquake.frontends.python.conversions import deep_copy, of_same_kind, truth
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.gates import Gate
from xquake.frontends.python.routines import Intrinsic
from xquake.frontends.python.source import KernelSource
from xquake.frontends.python.values import (
    Host,
    Record,
    Routine,
    Value,
    describe,
    is_constant,
    is_list,
    is_number,
)
from xquake.support.diagnostics import did_you_mean

_RESIZERS = ("append", "extend", "insert", "pop", "remove", "clear")


def member(out: Emitter, source: KernelSource, owner: Value, name: str) -> Value:
    """`owner.name`. A sequence's `size` is its length, whether or not it is then called."""
    hint = None
    if isinstance(owner, Host):
        return host_attribute(out, source, owner.thing, name)
    if isinstance(owner, Gate) and name in ("ctrl", "adj"):
        return owner.modified(controlled=name == "ctrl", adjoint=name == "adj")
    if isinstance(owner, Routine):
        modifiers = "with .ctrl or .adj" if isinstance(owner, Gate) else "with control or adjoint"
        hint = f"it can be called as it is, or {modifiers}"
    elif isinstance(owner, Record) and owner.layout and name in owner.layout.fields:
        return owner.items[owner.layout.fields.index(name)]
    elif name == "copy" and (isinstance(owner, Record) or is_list(owner)):
        return Intrinsic(name, partial(_copy, owner))
    elif isinstance(owner, Record) and owner.layout:
        hint = did_you_mean(name, owner.layout.fields)
    elif is_number(owner) and name in ("real", "imag"):
        return library.part_of(name, out, owner)
    elif is_number(owner) and name == "conjugate":
        return Intrinsic(name, lambda out: library.conjugate(out, owner))
    elif name == "size" and (sequences.is_register(owner) or is_list(owner)):
        sequences.refuse_on_matrix(out, owner, "take the size", "use len() for the number of rows")
        return sequences.view_of(out, owner).length
    elif sequences.is_register(owner) and (method := quantum.register_method(owner, name)):
        return method
    elif name in _RESIZERS and (sequences.is_register(owner) or is_list(owner)):
        hint = "make it whole, with [0] * n or a comprehension"
        raise out.error(f"a kernel cannot use '{name}': the length of a list is fixed", hint)
    raise out.error(f"{describe(owner)} has no attribute '{name}' in a kernel", hint)


def _copy(owner: Value, out: Emitter, deep: Value = False) -> Value:
    if not isinstance(is_deep := truth(out, deep), bool):
        raise out.error("the argument of copy must be a constant")
    if is_deep or isinstance(owner, Record):
        return deep_copy(out, owner) if is_deep else owner
    sequences.refuse_on_matrix(out, owner, "call the copy()", "copy it with np.array()")
    return of_same_kind(out, library.FUNCTIONS["builtins"]["list"](out, owner), owner)


def entry(out: Emitter, source: KernelSource, owner: Host, key: Value) -> Value:
    """`owner[key]` for a captured dict or named tuple."""
    if not isinstance(owner.thing, Mapping | tuple) or not is_constant(key):
        raise out.error(f"{describe(owner)} cannot be indexed by {describe(key)} at run time")
    try:
        return capture(out, source, owner.thing[key])
    except (LookupError, TypeError):
        raise out.error(f"the {describe(owner)} has no entry {key!r}") from None
