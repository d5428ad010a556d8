"""Variables, and the names that a kernel sees beyond them."""

import ast
from collections.abc import Collection, Iterator

from xquake.frontends.python import quantum, routines
from xquake.frontends.python.analysis import reads
from xquake.frontends.python.branches import UNBOUND, Partial
from xquake.frontends.python.captures import capture, name_in_language
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.language import OPERATIONS
from xquake.frontends.python.source import MISSING, KernelSource
from xquake.frontends.python.values import Value
from xquake.support.diagnostics import did_you_mean


class Scope:
    """The variables of a function or a comprehension, at the point being compiled."""

    def __init__(
        self, source: KernelSource, names: Collection[str], parent: "Scope | None" = None
    ) -> None:
        self.source = source
        self.names = names
        self.parent = parent
        self.values: dict[str, Value] = {}

    def _owner(self, name: str) -> "Scope | None":
        scope: Scope | None = self
        while scope is not None and name not in scope.names:
            scope = scope.parent
        return scope

    def visible_values(self) -> Iterator[Value]:
        yield from self.values.values()
        yield from self.parent.visible_values() if self.parent else ()

    def name_in_language(self, node: ast.expr) -> str | None:
        """The function of the language that `node` is sure to be, whenever it is evaluated."""
        is_local = any(map(self._owner, reads(node)))
        return None if is_local else name_in_language(self.source, node)

    def read(self, out: Emitter, name: str) -> Value:
        if (owner := self._owner(name)) is None:
            return self._read_outer(out, name)
        value = owner.values.get(name, UNBOUND)
        if not isinstance(value, Partial):
            return value
        if value is UNBOUND:
            hint = "assign to it before the loop or the branch that does so now"
            raise out.error(f"the variable '{name}' may be used before it has a value", hint)
        out.require(value.is_bound, f"the variable '{name}' is used before it has a value")
        return value.value

    def _read_outer(self, out: Emitter, name: str) -> Value:
        if (thing := self.source.lookup(name)) is not MISSING:
            return capture(out, self.source, thing)
        if operation := quantum.operation_named(out, name):
            return operation
        known = [*self.names, *quantum.GATE_NAMES, *OPERATIONS]
        known += self.source.definition.function.__globals__
        raise out.error(f"the name '{name}' is not defined", did_you_mean(name, known))

    def read_callee(self, out: Emitter, name: str) -> Value:
        """Only a kernel hides a gate: with a number called `t` around, `t(q)` is still a gate."""
        if (owner := self._owner(name)) is not None:
            value = owner.values.get(name)
            is_hidden = routines.is_callable(value.value if isinstance(value, Partial) else value)
        else:
            is_hidden = self.source.is_kernel(name)
        return (None if is_hidden else quantum.operation_named(out, name)) or self.read(out, name)
