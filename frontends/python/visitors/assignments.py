"""Emit expression statements, and assignments to variables, elements and fields."""

import ast

from xdsl.dialects.builtin import StringAttr
from xdsl.ir import SSAValue

from xquake.dialects import quake
from xquake.dialects.builder.folding import Integer
from xquake.dialects.kernels import REGISTER_NAME
from xquake.frontends.python.library.captures import field_value
from xquake.frontends.python.library.quantum import Measurement
from xquake.frontends.python.operations import sequences
from xquake.frontends.python.operations.conversions import convert, named
from xquake.frontends.python.operations.sharing import has_other_names
from xquake.frontends.python.syntax.variables import Variables
from xquake.frontends.python.types import common_type, is_flat_list, members_of
from xquake.frontends.python.types.annotations import has_option
from xquake.frontends.python.values import Range, Record, Table, Value
from xquake.frontends.python.values.queries import describe, is_list, type_of
from xquake.frontends.python.visitors.expressions import SYMBOLS, Expressions, title


class Assignments(Expressions):
    variables: Variables

    def _on_expr(self, node: ast.Expr) -> None:
        if not (isinstance(node.value, ast.Constant) or self._measure(node.value, None, False)):
            self.value(node.value)

    def _measure(self, node: ast.expr, name: str | None, is_read: bool) -> bool:
        """Emit `node` if it is a measurement, under the name of its variable, as CUDA-Q does."""
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
            return False
        if not isinstance(callee := self.callee(node.func), Measurement):
            return False
        with self.out.at(self.locate(node)):
            arguments, keywords = self.arguments(node)
            keywords.setdefault("register_name", name)
            outcome = (callee.call if is_read else callee.measure)(self.out, arguments, keywords)
        if is_read and name:
            self.scope.values[name] = named(self.out, outcome)
        elif name:
            self.scope.values.pop(name, None)
        return True

    def _on_assign(self, node: ast.Assign) -> None:
        only = node.targets[0] if len(node.targets) == 1 else None
        name = only.id if isinstance(only, ast.Name) else None
        if name and self._measure(node.value, name, self.variables.is_live(name, node)):
            return
        value = self.value(node.value)
        value = value if only else named(self.out, value)
        for target in node.targets:
            self.assign(target, value)

    def _on_annassign(self, node: ast.AnnAssign) -> None:
        """An annotation widens a number or a new list, and gives `[]` a type."""
        if node.value is None:
            return
        out, value = self.out, self.value(node.value)
        type = out.annotation(self.scope.env.source, ast.unparse(node.annotation))
        if type and type != type_of(value) and not isinstance(value, Record):
            is_shared = has_other_names(out, value)
            is_empty = isinstance(value, Table) and not value.items
            if is_empty or (common_type(type, type_of(value)) == type and not is_shared):
                value = convert(out, value, type, "the value")
        self.assign(node.target, value)

    def _on_augassign(self, node: ast.AugAssign) -> None:
        target = node.target
        if isinstance(target, ast.Subscript):
            base, at = self._element(target)
            old = sequences.view_of(self.out, base).item(at)
        else:
            old = self.value(target)
        if is_list(old):
            raise self.out.error("a list cannot be changed by an operator", "assign its elements")
        new = self.operate(SYMBOLS[type(node.op)], old, self.value(node.value))
        if isinstance(target, ast.Subscript):
            sequences.set_item(self.out, base, at, new, title(target.value, base))
        else:
            self.assign(target, new)

    def assign(self, target: ast.expr, value: Value) -> None:
        out = self.out
        with out.at(self.locate(target)):
            if isinstance(target, ast.Subscript):
                base, at = self._element(target)
                sequences.set_item(out, base, at, value, title(target.value, base))
            elif isinstance(target, ast.Attribute):
                self._set_field(target, value)
            elif isinstance(target, ast.Name):
                self._set_variable(target.id, value)
            else:
                super().assign(target, value)

    def _set_variable(self, name: str, value: Value) -> None:
        is_flat = isinstance(value, Table) and is_flat_list(type_of(value))
        is_iterator = isinstance(value, Range) and value.is_iterator
        # A second reader would find an iterator used up, which only Python can express.
        stays = is_iterator and self.variables.is_read_once(name)
        if not stays and not (is_flat and self.variables.is_read_only(name)):
            value = named(self.out, value)
        if isinstance(value, SSAValue):
            made = value.owner
            made = made.target.owner if isinstance(made, quake.InitStateOp) else made
            if isinstance(made, quake.AllocaOp):
                made.attributes.setdefault(REGISTER_NAME, StringAttr(name))
        self.scope.values[name] = value

    def _element(self, target: ast.Subscript) -> tuple[SSAValue, Integer]:
        """The list that `target` is in, and its place there."""
        out, path, root = self.out, [], target.value
        while isinstance(root, ast.Subscript) and not isinstance(root.slice, ast.Slice):
            path.append(root)
            root = root.value
        base = self.value(root)
        for step in (*reversed(path), None):
            if isinstance(base, Table):
                message = f"{title(root, base)} is a constant, and cannot be changed"
                raise out.error(message, "assign a copy of it to a variable")
            if step is not None:
                base = sequences.item(out, base, self.value(step.slice), title(step.value, base))
        if not (is_list(base) and isinstance(base, SSAValue)):
            raise out.error(f"an item of {describe(base)} cannot be assigned")
        size, name = sequences.view_of(out, base).length, title(target.value, base)
        return base, sequences.position(out, base, size, self.value(target.slice), name)

    def _set_field(self, target: ast.Attribute, value: Value) -> None:
        """A dataclass is a value here, which matches Python only while it has one name."""
        out, record = self.out, self.value(target.value)
        if not (
            isinstance(record, Record) and record.layout and target.attr in record.layout.fields
        ):
            raise out.error(f"{describe(record)} has no field '{target.attr}' to assign")
        name, layout = getattr(target.value, "id", ""), record.layout
        if not (name in self.variables.locals and self.variables.is_unshared(name)):
            hint = "change a copy(), held by a variable that is not assigned to another"
            raise out.error(f"this {layout.name} may be shared, so its fields cannot be set", hint)
        if has_option(layout.cls, "frozen"):
            raise out.error(f"the dataclass '{layout.name}' is frozen")
        items, place = list(record.items), layout.fields.index(target.attr)
        role = f"the field '{target.attr}'"
        items[place] = field_value(out, value, members_of(layout.type)[place], role)
        self.scope.values[name] = named(out, Record(tuple(items), layout))
