"""Run a pass on each module of a tree of nested modules, as if that module stood alone.

A module is a symbol table and is isolated from above, so it needs nothing from the one around it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from xdsl.dialects.builtin import ArrayAttr, ModuleOp, SymbolRefAttr
from xdsl.ir import Attribute, Block, Operation

from xquake.analysis.symbols import is_private, references_in
from xquake.dialects.kernels import NestedReference, NoKernel, all_modules, nested_modules, symbols
from xquake.ir import fast
from xquake.ir.foreign import op_name
from xquake.ir.locations import error_at

OUTER_USES = "xquake.outer_uses"
"""On a nested module while a pass runs on it: its symbols that the modules around it refer to."""

_Users = dict[str, Operation]


def modules_at(root: ModuleOp, depth: int) -> list[ModuleOp]:
    """The modules that lie `depth` levels within `root`."""
    modules = [root]
    for _ in range(depth):
        modules = [inner for module in modules for inner in nested_modules(module)]
    return modules


def for_each_module(root: ModuleOp, action: Callable[[ModuleOp], object], depth: int = 0) -> None:
    """Call `action` on each module from `depth` levels down, inner ones first.

    The action sees the modules within its own as empty, so that it cannot mix up symbol tables.
    An action that needs a kernel skips the modules without one, unless no module has one.
    """
    if not depth and not nested_modules(root):
        action(root)
        return
    modules = [inner for outer in modules_at(root, depth) for inner in all_modules(outer)]
    users = _outer_users(root)
    refusals = []
    modules = [m for m in reversed(modules) if m is root or m.body.block.first_op is not None]
    for module in modules:
        try:
            with _emptied(module), _used_from_outside(module, users.get(module, {})):
                action(module)
        except NoKernel as refusal:
            refusals.append(refusal)
        except NestedReference as error:
            ops = (op for op in fast.walk(module) if error.reference in references_in(op))
            raise error_at(next(ops, module), error.message, error.hint) from None
    if refusals and len(refusals) == len(modules):
        raise refusals[0]


def _outer_users(root: ModuleOp) -> dict[ModuleOp, _Users]:
    """For each nested module, an op around it for each symbol that is named as `@module::@name`."""
    tables: dict[Operation | None, _Users] = {m: symbols(m) for m in all_modules(root)}
    users: dict[ModuleOp, _Users] = {}
    for op in fast.walk(root):
        for reference in references_in(op):
            if not reference.nested_references:
                continue
            scope: Operation | None = op.parent_op() or op
            while scope is not None and scope not in tables:
                scope = scope.parent_op()
            scope = tables.get(scope, {}).get(reference.root_reference.data)
            for name in reference.nested_references:
                if isinstance(scope, ModuleOp):
                    users.setdefault(scope, {}).setdefault(name.data, op)
                    scope = tables[scope].get(name.data)
    return users


@contextmanager
def _emptied(outer: ModuleOp) -> Iterator[None]:
    """Hide what the modules in `outer` hold. A pass on `outer` can remove only the private ones."""
    modules = nested_modules(outer)
    bodies = [module.body.detach_block(0) for module in modules]
    for module in modules:
        module.body.add_block(Block())
    try:
        yield
    finally:
        for module, body in zip(modules, bodies):
            module.body.detach_block(0)
            module.body.add_block(body)
            if module.parent is None and not is_private(module):
                outer.body.block.add_op(module)


@contextmanager
def _used_from_outside(module: ModuleOp, users: _Users) -> Iterator[None]:
    """Show a pass that some symbols have other uses, and refuse a change that breaks those."""
    if not users:
        yield
        return

    def signatures() -> dict[str, Attribute | None]:
        return {name: op.get_attr_or_prop("function_type") for name, op in symbols(module).items()}

    before = signatures()
    module.attributes[OUTER_USES] = ArrayAttr(map(SymbolRefAttr, users))
    try:
        yield
    finally:
        del module.attributes[OUTER_USES]
    after = signatures()
    for name, user in users.items():
        if name in before and (name not in after or after[name] != before[name]):
            message = f"'{op_name(user)}' refers to @{name} in a nested module"
            raise error_at(user, f"{message}, but the pass removes it or changes its type")
