"""Look up the attributes and methods of values, and the entries of captured dicts."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.library import mathematics, quantum
from xquake.frontends.python.library.captures import Environment, capture, host_attribute
from xquake.frontends.python.library.gates import Gate
from xquake.frontends.python.operations import sequences
from xquake.frontends.python.operations.arithmetic import part_of
from xquake.frontends.python.operations.calls import Intrinsic
from xquake.frontends.python.operations.conversions import deep_copy, of_same_kind, truth
from xquake.frontends.python.values import Host, Record, Routine, Table, Value
from xquake.frontends.python.values.queries import (
    describe,
    is_constant,
    is_list,
    is_number,
    is_register,
)
from xquake.support.diagnostics import did_you_mean

_RESIZERS = ("append", "extend", "insert", "pop", "remove", "clear")


def member(out: FunctionBuilder, env: Environment, owner: Value, name: str) -> Value:
    """Give `owner.name`. A sequence's `size` is its length, whether or not it is then called."""
    hint = None
    if isinstance(owner, Host):
        return host_attribute(out, env, owner.thing, name)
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
        return part_of(name, out, owner)
    elif is_number(owner) and name == "conjugate":
        return Intrinsic(name, lambda out: mathematics.conjugate(out, owner))
    elif name == "size" and (is_register(owner) or is_list(owner)):
        sequences.refuse_on_matrix(out, owner, "take the size", "use len() for the number of rows")
        return sequences.view_of(out, owner).length
    elif is_register(owner) and (method := quantum.register_method(owner, name)):
        return method
    elif name in _RESIZERS and (is_register(owner) or is_list(owner)):
        hint = "make it whole, with [0] * n or a comprehension"
        raise out.error(f"a kernel cannot use '{name}': the length of a list is fixed", hint)
    raise out.error(f"{describe(owner)} has no attribute '{name}' in a kernel", hint)


def _copy(owner: Value, out: FunctionBuilder, deep: Value = False) -> Value:
    if not isinstance(is_deep := truth(out, deep), bool):
        raise out.error("the argument of copy must be a constant")
    if is_deep or isinstance(owner, Record):
        return deep_copy(out, owner) if is_deep else owner
    sequences.refuse_on_matrix(out, owner, "call the copy()", "copy it with np.array()")
    if isinstance(owner, Table):
        return owner._replace()
    return of_same_kind(out, sequences.collect(out, sequences.view_of(out, owner)), owner)


def entry(out: FunctionBuilder, env: Environment, owner: Host, key: Value) -> Value:
    """Give `owner[key]` for a captured dict or named tuple."""
    if not isinstance(owner.thing, Mapping | tuple) or not is_constant(key):
        raise out.error(f"{describe(owner)} cannot be indexed by {describe(key)} at run time")
    entries: Any = owner.thing
    try:
        return capture(out, env, entries[key])
    except (LookupError, TypeError):
        raise out.error(f"the {describe(owner)} has no entry {key!r}") from None
