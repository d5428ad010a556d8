"""Emit the code for an expression, with one method for each kind of syntax node."""

import ast
import re
from collections.abc import Callable, Sequence
from functools import partial

from xquake.dialects import quake
from xquake.dialects.builder.folding import Integer, Truth
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.library import members
from xquake.frontends.python.library.quantum import Measurement
from xquake.frontends.python.operations import arithmetic, calls, integers, sequences, sharing
from xquake.frontends.python.operations.branches import choose
from xquake.frontends.python.operations.comprehensions import gather
from xquake.frontends.python.operations.conversions import in_memory, named, truth
from xquake.frontends.python.operations.promotion import compare, to_integer
from xquake.frontends.python.syntax.variables import assigned
from xquake.frontends.python.values import (
    Arguments,
    Host,
    Keywords,
    Negated,
    Record,
    Routine,
    Thunk,
    Value,
    View,
)
from xquake.frontends.python.values.queries import (
    describe,
    is_constant,
    is_list,
    is_number,
    is_qubits,
    is_register,
    is_tuple,
)
from xquake.frontends.python.visitors.scopes import Scope
from xquake.support.diagnostics import CompileError
from xquake.support.limits import exceeded, limits

SYMBOLS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.MatMult: "@",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_CONSTRUCTS = {
    "Dict": "a dict",
    "DictComp": "a dict",
    "Set": "a set",
    "SetComp": "a set",
    "JoinedStr": "an f-string",
    "NamedExpr": "':='",
    "Starred": "'*' here",
    "GeneratorExp": "a generator here",
    "ImportFrom": "'import'",
    "ClassDef": "'class'",
    "Delete": "'del'",
    "TryStar": "'try'",
    "Constant": "this constant",
    "Slice": "this slice",
}
_TAKE_ALL = ("sum", "min", "max", "list", "to_integer")
_TAKE_SOME = ("any", "all")
Define = Callable[[ast.FunctionDef | ast.Lambda, "Expressions"], Routine]
"""Makes the value of an inner function or a lambda, from the visitor of the code around it."""


class Expressions:
    """Emits the code for expressions in one scope."""

    def __init__(self, out: FunctionBuilder, scope: Scope, define: Define) -> None:
        self.out, self.scope, self.define = out, scope, define
        self.locate = scope.env.source.file.locate
        self._depth = 0
        self.probabilities: dict[ast.expr, Value] = {}
        """What each call of `likely` has said of its condition."""

    def unsupported(self, node: ast.AST) -> CompileError:
        kind = type(node).__name__
        keywords = " ".join(re.findall("[A-Z][a-z]*", kind)).lower()
        what = _CONSTRUCTS.get(kind) or f"'{keywords}'"
        return self.out.error(f"a kernel cannot use {what}")

    def value(self, node: ast.expr) -> Value:
        out = self.out
        saved, out.location = out.location, self.locate(node)
        self._depth += 1
        if self._depth > 4 * limits().nesting:
            raise exceeded("nesting", "this expression", out.where)
        if (visit := getattr(self, f"_{type(node).__name__.lower()}", None)) is None:
            raise self.unsupported(node)
        value: Value = visit(node)
        self._depth -= 1
        out.location = saved
        return value

    def values(self, nodes: Sequence[ast.expr]) -> list[Value]:
        """Emit the items of a tuple or the arguments of a call, and unpack any `*`."""
        items = []
        for node in nodes:
            if not isinstance(node, ast.Starred):
                items.append(self.value(node))
                continue
            with self.out.at(self.locate(node)):
                whole = self.value(node.value)
                is_open = is_register(whole) and whole.type == quake.veq
                items += [whole] if is_open else sequences.items_of(self.out, whole)
        return items

    def condition(self, node: ast.expr) -> Truth:
        """Emit `bool(node)`. The operands of `and` and `or` need no common type here."""
        with self.out.at(self.locate(node)):
            if isinstance(node, ast.BoolOp):
                tests = [partial(self.condition, operand) for operand in node.values]
                return truth(self.out, self._short_circuit(tests, isinstance(node.op, ast.Or)))
            return truth(self.out, self.value(node))

    def _short_circuit(self, operands: Sequence[Thunk], until: bool) -> Value:
        """The first operand whose truth is `until`, or else the last."""

        def next_after(value: Value, operand: Thunk) -> Value:
            branches = (lambda: value, operand) if until else (operand, lambda: value)
            return choose(self.out, truth(self.out, value), *branches)

        result = operands[0]()
        for operand in operands[1:]:
            result = next_after(result, operand)
        return result

    def _constant(self, node: ast.Constant) -> Value:
        if node.value is None or is_constant(node.value):
            return node.value
        raise self.unsupported(node)

    def _name(self, node: ast.Name) -> Value:
        return self.scope.read(self.out, node.id)

    def _tuple(self, node: ast.Tuple) -> Value:
        return Record(tuple(in_memory(self.out, item) for item in self.values(node.elts)))

    def _list(self, node: ast.List) -> Value:
        items = self.values(node.elts)
        is_spliced = any(isinstance(item, ast.Starred) for item in node.elts)
        qubits = [item for item in items if is_qubits(item)]
        if is_spliced and 0 < len(qubits) == len(items):
            return self.out.value(quake.ConcatOp(qubits))
        return sequences.display(self.out, items)

    def _boolop(self, node: ast.BoolOp) -> Value:
        operands = [partial(self.value, operand) for operand in node.values]
        return self._short_circuit(operands, isinstance(node.op, ast.Or))

    def _ifexp(self, node: ast.IfExp) -> Value:
        branches = partial(self.value, node.body), partial(self.value, node.orelse)
        return choose(self.out, self.condition(node.test), *branches)

    def _unaryop(self, node: ast.UnaryOp) -> Value:
        out = self.out
        if isinstance(node.op, ast.Not):
            return out.invert(self.condition(node.operand))
        value = self.value(node.operand)
        if isinstance(node.op, ast.USub):
            return arithmetic.negative(out, value)
        if isinstance(node.op, ast.UAdd):
            return arithmetic.binary(out, "*", 1, value)
        if isinstance(value, Negated):
            return value.qubits
        if is_qubits(value):
            return Negated(value)
        return integers.bitwise(out, "^", to_integer(out, value, "the operand of '~'"), -1)

    def _binop(self, node: ast.BinOp) -> Value:
        symbol, a, b = SYMBOLS[type(node.op)], self.value(node.left), self.value(node.right)
        if symbol == "*" and isinstance(node.left, ast.List):
            return sequences.repeated(self.out, a, b)
        if symbol == "*" and isinstance(node.right, ast.List):
            return sequences.repeated(self.out, b, a)
        return self.operate(symbol, a, b)

    def operate(self, symbol: str, a: Value, b: Value) -> Value:
        if symbol == "+" and not is_number(a):
            return sequences.joined(self.out, a, b)
        if symbol == "*" and type(a) is str and type(b) is int and len(a) * b <= limits().qubits:
            return a * max(b, 0)
        if symbol == "@":
            raise self.out.error("a kernel cannot use '@'")
        return arithmetic.binary(self.out, symbol, a, b)

    def _compare(self, node: ast.Compare) -> Value:
        def chain(left: Value, place: int) -> Truth:
            right = self.value(node.comparators[place])
            holds = self._relation(node.ops[place], left, right)
            if place + 1 == len(node.ops):
                return holds
            rest = partial(chain, right, place + 1)
            return truth(self.out, choose(self.out, holds, rest, lambda: False))

        return chain(self.value(node.left), 0)

    def _relation(self, op: ast.cmpop, a: Value, b: Value) -> Truth:
        out = self.out
        if type(op) in SYMBOLS:
            return compare(out, SYMBOLS[type(op)], a, b)
        if isinstance(op, ast.In | ast.NotIn):
            holds = sequences.contains(out, b, a)
        elif isinstance(op, ast.Eq | ast.NotEq) or a is None or b is None:
            if isinstance(op, ast.NotEq) and is_number(a) and is_number(b):
                return compare(out, "!=", a, b)
            holds = sequences.equal(out, a, b)
        else:
            raise out.error("'is' compares only with None in a kernel", "use '=='")
        is_negated = isinstance(op, ast.NotIn | ast.NotEq | ast.IsNot)
        return out.invert(holds) if is_negated else holds

    def _subscript(self, node: ast.Subscript) -> Value:
        base = self.value(node.value)
        if isinstance(node.slice, ast.Slice):
            bounds = node.slice.lower, node.slice.upper, node.slice.step
            return sequences.sliced(self.out, base, [self.value(b) if b else None for b in bounds])
        index = self.value(node.slice)
        if isinstance(base, Host):
            return members.entry(self.out, self.scope.env, base, index)
        for part in index.items if is_tuple(index) and self.out.array_rank else [index]:
            base = sequences.item(self.out, base, part, title(node.value, base))
        return base

    def _attribute(self, node: ast.Attribute) -> Value:
        is_gate = node.attr in ("ctrl", "adj")
        owner = self.callee(node.value) if is_gate else self.value(node.value)
        return members.member(self.out, self.scope.env, owner, node.attr)

    def callee(self, node: ast.expr) -> Value:
        if isinstance(node, ast.Name):
            return self.scope.read_callee(self.out, node.id)
        return self.value(node)

    def _call(self, node: ast.Call) -> Value:
        callee = self.callee(node.func)
        is_size = isinstance(node.func, ast.Attribute) and node.func.attr == "size"
        if is_size and is_number(callee) and not (node.args or node.keywords):
            return callee
        callee = calls.require_callable(self.out, callee)
        name = callee.name if isinstance(callee, calls.Intrinsic) else None
        arguments, keywords = self.arguments(node, name)
        if name == "to_bools" and len(arguments) == 1 and is_list(arguments[0]):
            # What a measurement gives is a new list of bools already.
            inner = getattr(node.args[0], "func", None)
            if isinstance(inner, ast.Name) and isinstance(self.callee(inner), Measurement):
                return arguments[0]
        result = calls.call(self.out, callee, arguments, keywords)
        if name == "likely":
            self.probabilities[node] = arguments[1] if len(arguments) > 1 else 0.9
        if self.out.sharing.sets_fields:
            self._refuse_shared_dataclass(node, callee, [*arguments, *keywords.values()], result)
        return result

    def _refuse_shared_dataclass(
        self, node: ast.Call, callee: Value, given: list[Value], result: Value
    ) -> None:
        """The result of a call has passed this check itself, so it has no other name."""
        sees_variables = any(isinstance(v, Routine) and v.sees_variables for v in (callee, *given))
        nodes = [*node.args, *(keyword.value for keyword in node.keywords)]
        if len(nodes) == len(given):
            given = [value for value, at in zip(given, nodes) if not isinstance(at, ast.Call)]
        given += self.scope.visible_values() if sees_variables else ()
        may_store = not isinstance(callee, calls.Intrinsic)
        sharing.refuse_shared_dataclass(self.out, given, result, may_store)

    def arguments(self, node: ast.Call, intrinsic: str | None = None) -> tuple[Arguments, Keywords]:
        first = node.args[0] if node.args else None
        if isinstance(first, ast.GeneratorExp) and intrinsic in _TAKE_ALL + _TAKE_SOME:
            items = self._generator(first, intrinsic in _TAKE_ALL)
            arguments = [items, *self.values(node.args[1:])]
        elif isinstance(first, ast.Name) and intrinsic in ("adjoint", "control"):
            arguments = [self.callee(first), *self.values(node.args[1:])]
        else:
            arguments = self.values(node.args)
        if any(keyword.arg is None for keyword in node.keywords):
            raise self.out.error("a kernel cannot use '**' in a call")
        return arguments, {str(each.arg): self.value(each.value) for each in node.keywords}

    def _generator(self, node: ast.GeneratorExp, is_exhausted: bool) -> Value:
        """A view that computes each item when it is asked for, or else the list of them."""
        clause = node.generators[0]
        if clause.ifs or len(node.generators) > 1:
            if is_exhausted:
                return self._listcomp(node)
            raise self.out.error("this generator may have one 'for' and no 'if'", "put it in []")
        view = sequences.view_of(self.out, self.value(clause.iter))
        return View(view.length, lambda i: self._with(clause.target, view.item(i)).value(node.elt))

    def _listcomp(self, node: ast.ListComp | ast.GeneratorExp, level: int = 0) -> Value:
        clause, is_last = node.generators[level], level + 1 == len(node.generators)
        items = self.value(clause.iter)
        is_single = len(node.generators) == 1 and not clause.ifs
        if is_single and is_tuple(items) and sequences.is_unrolled(self.out, items):
            # The iterations share one variable, so a lambda that outlives its own sees the last.
            inner, results = self._within(clause.target), []
            with self.out.unrolling():
                for item in items.items:
                    inner.assign(clause.target, item)
                    results.append(inner.value(node.elt))
            return sequences.display(self.out, results)
        view = sequences.view_of(self.out, items)

        def iteration(index: Integer) -> tuple[Truth, Thunk]:
            inner = self._with(clause.target, view.item(index))
            tests = [partial(inner.condition, test) for test in clause.ifs]
            passes = truth(self.out, inner._short_circuit(tests, until=False)) if tests else True
            if is_last:
                return passes, partial(inner.value, node.elt)
            return passes, partial(inner._listcomp, node, level + 1)

        return gather(self.out, view.length, iteration, bool(clause.ifs), not is_last)

    def _within(self, target: ast.expr) -> "Expressions":
        """The scope of a comprehension that binds `target`."""
        return Expressions(
            self.out, Scope(self.scope.env, assigned([target]), self.scope), self.define
        )

    def _with(self, target: ast.expr, value: Value) -> "Expressions":
        inner = self._within(target)
        inner.assign(target, value)
        return inner

    def assign(self, target: ast.expr, value: Value) -> None:
        """Give a name, or a tuple of them, a value."""
        with self.out.at(self.locate(target)):
            if isinstance(target, ast.Name):
                self.scope.values[target.id] = named(self.out, value)
            elif isinstance(target, ast.Tuple | ast.List):
                for each in target.elts:
                    if isinstance(each, ast.Starred):
                        raise self.unsupported(each)
                for pair in zip(target.elts, sequences.items_of(self.out, value, len(target.elts))):
                    self.assign(*pair)
            else:
                raise self.out.error("only a name can be assigned here")

    def _lambda(self, node: ast.Lambda) -> Value:
        return self.define(node, self)


def title(node: ast.expr, value: Value) -> str:
    """Name a sequence for an error message."""
    if isinstance(node, ast.Name):
        return f"'{node.id}'"
    return "the register" if is_register(value) else f"the {describe(value).partition('[')[0]}"
