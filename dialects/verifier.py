"""Verifying a module, with located errors."""

from collections.abc import Iterable

from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Operation
from xdsl.utils.exceptions import VerifyException

from xquake.dialects import fast
from xquake.dialects.locations import error_at


def verify(module: ModuleOp, unchecked: Iterable[Operation] | None = None) -> None:
    """Raise a `CompileError` at the first fault.

    If `unchecked` is given, only those ops are verified one by one: the reader leaves out each op
    that has the types and properties of one that it lists.
    """
    for op in fast.walk(module) if unchecked is None else unchecked:
        try:
            op.verify_()
        except VerifyException as error:
            raise error_at(op, f"'{op.name}': {error}") from None
