"""Resolve a name to a variable, an object around the kernel, or a gate."""

import ast
from collections.abc import Collection, Iterator

from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.language import OPERATIONS
from xquake.frontends.python.library import quantum
from xquake.frontends.python.library.captures import Environment, capture, name_in_language
from xquake.frontends.python.operations import calls
from xquake.frontends.python.operations.branches import UNBOUND, Partial, Variable
from xquake.frontends.python.syntax.source import MISSING
from xquake.frontends.python.syntax.variables import reads
from xquake.frontends.python.values import Value
from xquake.support.diagnostics import did_you_mean


class Scope:
    """Holds the variables of a function or a comprehension, at the point being compiled."""

    def __init__(
        self, env: Environment, names: Collection[str], parent: "Scope | None" = None
    ) -> None:
        self.env, self.names, self.parent = env, names, parent
        self.values: dict[str, Variable] = {}

    def _owner(self, name: str) -> "Scope | None":
        scope: Scope | None = self
        while scope is not None and name not in scope.names:
            scope = scope.parent
        return scope

    def visible_values(self) -> Iterator[Value]:
        yield from (value for value in self.values.values() if not isinstance(value, Partial))
        yield from self.parent.visible_values() if self.parent else ()

    def name_in_language(self, node: ast.expr) -> str | None:
        """Name the library function that `node` is sure to be, whenever it is evaluated."""
        is_local = any(map(self._owner, reads(node)))
        return None if is_local else name_in_language(self.env.source, node)

    def read(self, out: FunctionBuilder, name: str) -> Value:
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

    def _read_outer(self, out: FunctionBuilder, name: str) -> Value:
        if (thing := self.env.source.lookup(name)) is not MISSING:
            return capture(out, self.env, thing)
        if operation := quantum.operation_named(out, name):
            return operation
        known = [*self.names, *quantum.GATE_NAMES, *OPERATIONS]
        known += self.env.source.definition.function.__globals__
        raise out.error(f"the name '{name}' is not defined", did_you_mean(name, known))

    def read_callee(self, out: FunctionBuilder, name: str) -> Value:
        """Only a kernel hides a gate: with a number called `t` around, `t(q)` is still a gate."""
        if (owner := self._owner(name)) is not None:
            value = owner.values.get(name)
            is_hidden = calls.is_callable(value.value if isinstance(value, Partial) else value)
        else:
            is_hidden = self.env.source.is_kernel(name)
        return (None if is_hidden else quantum.operation_named(out, name)) or self.read(out, name)
