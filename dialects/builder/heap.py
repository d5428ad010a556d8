"""Declare C's `malloc`, for the memory that must outlive the region that allocates it."""

from xdsl.dialects.builtin import ModuleOp, i8, i64
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.ir.locations import error_at


def declare_malloc(module: ModuleOp, symbols: dict[str, Operation], user: Operation) -> FuncOp:
    """Find the declaration among the `symbols` of `module`, or add it to both."""
    malloc = FuncOp.external("malloc", [i64], [cc.PointerType(i8)])
    found = symbols.setdefault("malloc", malloc)
    if found is malloc:
        return Builder(module.body.block, user.location).insert(malloc)
    if not (isinstance(found, FuncOp) and found.is_declaration) or (
        found.function_type != malloc.function_type
    ):
        raise error_at(user, f"'{user.name}' needs C's malloc, but @malloc is something else here")
    return found
