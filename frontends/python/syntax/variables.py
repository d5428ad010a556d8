"""Analyse a function's syntax to find which variables are live, read-only or unshared."""

import ast
from collections.abc import Callable, Iterable, Iterator, Sequence

_SCOPES = (ast.FunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.GeneratorExp)
_READERS = frozenset(
    {"len", "enumerate", "zip", "reversed", "sum", "min", "max", "any", "all", "list", "qvector"}
    | {"to_integer", "to_bools", "array", "amplitudes"}
)
_READING_NODES = (
    ast.For | ast.comprehension | ast.Compare | ast.If | ast.While | ast.Starred | ast.BinOp
)
_REPEATING = (ast.For, ast.While, *_SCOPES, *_COMPREHENSIONS)
Names = frozenset[str]
_NONE: Names = frozenset()


def _own_nodes(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Every node, but for those within inner functions and comprehensions."""
    pending = list(nodes)[::-1]
    while pending:
        yield (node := pending.pop())
        if not isinstance(node, _SCOPES + _COMPREHENSIONS):
            pending += list(ast.iter_child_nodes(node))[::-1]


def _inner_functions(nodes: Iterable[ast.AST]) -> Iterator[tuple[ast.AST, Names]]:
    """Each inner function, or comprehension with lambdas, and the variables that it captures."""
    for node in _own_nodes(nodes):
        if isinstance(node, _SCOPES):
            yield node, reads(node)
        elif isinstance(node, _COMPREHENSIONS):
            inner = _inner_functions(ast.iter_child_nodes(node))
            if captured := _NONE.union(*(names for _, names in inner)):
                yield node, captured & reads(node)


def assigned(nodes: Iterable[ast.AST], by_field: bool = False) -> list[str]:
    """List the variables that `nodes` bind and, with `by_field`, those whose fields they set."""
    names = {}
    for node in _own_nodes(node for node in nodes if not isinstance(node, ast.Expr)):
        match node:
            case ast.Name(id=name, ctx=ast.Store()) | ast.FunctionDef(name=name):
                names[name] = True
            case ast.Attribute(value=ast.Name(id=name), ctx=ast.Store()) if by_field:
                names[name] = True
    return list(names)


def reads(node: ast.AST | None) -> Names:
    """Find the names that `node` reads from the scope that it is in."""
    if isinstance(node, ast.Name):
        return _NONE if isinstance(node.ctx, ast.Store) else frozenset([node.id])
    if node is None:
        return _NONE
    if isinstance(node, _COMPREHENSIONS):
        names = reads(node.elt)
        for clause in reversed(node.generators):
            names = names.union(*map(reads, clause.ifs)).difference(assigned([clause.target]))
            names |= reads(clause.iter)
        return names
    if isinstance(node, _SCOPES):
        body = node.body if isinstance(node.body, list) else [node.body]
        inner = _NONE.union(*map(reads, body)).difference(parameters(node), assigned(body))
        return inner | reads(node.args)
    return _NONE.union(*map(reads, ast.iter_child_nodes(node)))


def parameter_nodes(function: ast.FunctionDef | ast.Lambda) -> list[ast.arg]:
    return [*function.args.posonlyargs, *function.args.args, *function.args.kwonlyargs]


def parameters(function: ast.FunctionDef | ast.Lambda) -> list[str]:
    return [each.arg for each in parameter_nodes(function)]


def _overwritten(target: ast.AST) -> list[str]:
    nodes = _own_nodes([target])
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def has_exit(body: Sequence[ast.stmt], *kinds: type) -> bool:
    """Whether the body of a loop has a `break` or `continue` of its own, as `kinds` asks."""
    return any(
        isinstance(node, kinds)
        or (isinstance(node, ast.If) and has_exit(node.body, *kinds))
        or (isinstance(node, ast.If | ast.For | ast.While) and has_exit(node.orelse, *kinds))
        for node in body
    )


class Variables:
    """Tells where each variable of a function is live, and whether its list may change."""

    def __init__(
        self, function: ast.FunctionDef, resolve: Callable[[ast.expr], str | None]
    ) -> None:
        """`resolve` names the function of the language that a callee is, outside `function`."""
        self.locals = {*parameters(function), *assigned(function.body)}
        self._captured_from: dict[str, tuple[int, int]] = {}
        """An inner function reads a variable when it is called: anywhere after it is defined."""
        for node, names in _inner_functions(function.body):
            for name in names:
                self._captured_from.setdefault(name, _position(node))
        self._live: dict[ast.AST, Names] = {}
        self._before(function.body, _NONE, (_NONE, _NONE), record=True)
        self._parameters = parameters(function)
        self._uses: dict[str, list[tuple[ast.Name, ast.AST]]] = {}
        self._bound: set[str] = set()
        """The names that the function or any scope within it binds."""
        self.sets_fields = False
        for parent in ast.walk(function):
            match parent:
                case ast.Attribute(ctx=ast.Store()):
                    self.sets_fields = True
                case ast.Name(id=name, ctx=ast.Store()) | ast.arg(arg=name):
                    self._bound.add(name)
                case ast.FunctionDef(name=name):
                    self._bound.add(name)
            for child in ast.iter_child_nodes(parent):
                if isinstance(child, ast.Name):
                    self._uses.setdefault(child.id, []).append((child, parent))
        self._function, self._resolve = function, resolve
        self._read_only: dict[str, bool] = {}

    def is_live(self, name: str, statement: ast.stmt) -> bool:
        """Whether `name` may be read after `statement`, or in a later iteration of that loop."""
        here = _position(statement)
        return name in self._live[statement] or self._captured_from.get(name, here) < here

    def is_read_only(self, name: str) -> bool:
        """Whether a list called `name` is never written to, and gets no other name.

        This says nothing of the lists within it, which get names by being read.
        """
        if name not in self._read_only:
            uses = self._uses.get(name, ())
            self._read_only[name] = all(self._only_reads(*use) for use in uses)
        return self._read_only[name]

    def _only_reads(self, name: ast.Name, parent: ast.AST) -> bool:
        if isinstance(parent, ast.Subscript):
            return isinstance(parent.ctx, ast.Load) or parent.slice is name
        if isinstance(name.ctx, ast.Store):
            return not isinstance(parent, ast.AugAssign)
        if isinstance(parent, ast.Call):
            return not reads(parent.func) & self._bound and self._resolve(parent.func) in _READERS
        return isinstance(parent, _READING_NODES)

    def is_unshared(self, name: str) -> bool:
        """Whether a dataclass called `name` is always a new one, and gets no other name."""
        uses = self._uses.get(name, ())
        return name not in self._parameters and all(_keeps_private(*use) for use in uses)

    def is_read_once(self, name: str) -> bool:
        """Whether `name` has one assignment, and each value that it gets is read at most once."""
        uses = [use for use, _ in self._uses.get(name, ())]
        if name in self._parameters or sorted(type(use.ctx) is ast.Load for use in uses) != [0, 1]:
            return False
        loops = (node for node in ast.walk(self._function) if isinstance(node, _REPEATING))
        return all(len({use in nodes for use in uses}) == 1 for nodes in map(_repeated, loops))

    def _before(
        self, body: Sequence[ast.stmt], live: Names, exits: tuple[Names, Names], record: bool
    ) -> Names:
        """What is live before `body`, given what is after it, and at `break` and `continue`."""
        for node in reversed(body):
            if record and isinstance(node, ast.If | ast.Assign):
                self._live[node] = live
            match node:
                case ast.If():
                    then = self._before(node.body, live, exits, record)
                    live = reads(node.test) | then | self._before(node.orelse, live, exits, record)
                case ast.For() | ast.While():
                    live = self._before_loop(node, live, exits, record)
                case ast.Break() | ast.Continue():
                    live = exits[isinstance(node, ast.Continue)]
                case ast.Return():
                    live = reads(node)
                case ast.Expr():
                    live |= reads(node)
                case ast.AugAssign():
                    live = live.union(reads(node), _overwritten(node.target))
                case ast.AnnAssign(value=None):
                    pass
                case _:
                    live = live.difference(_overwritten(node)) | reads(node)
        return live

    def _before_loop(
        self, loop: ast.For | ast.While, after: Names, exits: tuple[Names, Names], record: bool
    ) -> Names:
        target = loop.target if isinstance(loop, ast.For) else loop.test
        at_start = self._before(loop.body, _NONE, (after, _NONE), record=False)
        head = at_start.difference(_overwritten(target)) | reads(target)
        head |= self._before(loop.orelse, after, exits, record)
        if record:
            self._live[loop] = head | after
            self._before(loop.body, head, (after, head), record)
        return head | reads(loop.iter) if isinstance(loop, ast.For) else head


def _repeated(loop: ast.AST) -> set[ast.AST]:
    """The nodes that a loop, a comprehension or a function may evaluate more than once."""
    once = getattr(getattr(loop, "generators", [loop])[0], "iter", None)
    return set(ast.walk(loop)).difference(ast.walk(once) if once else ())


def _position(node: ast.AST) -> tuple[int, int]:
    return getattr(node, "lineno", 0), getattr(node, "col_offset", 0)


def _keeps_private(name: ast.Name, parent: ast.AST) -> bool:
    if isinstance(name.ctx, ast.Store):
        is_single = isinstance(parent, ast.AnnAssign) or getattr(parent, "targets", 0) == [name]
        return is_single and isinstance(getattr(parent, "value", None), ast.Call)
    return isinstance(parent, ast.Attribute | ast.Return | ast.Call | ast.keyword | ast.Compare)
