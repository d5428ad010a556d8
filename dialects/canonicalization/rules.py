"""Patterns and folders as plain functions."""

from collections.abc import Callable
from typing import Any, TypeVar

from xdsl.dialects import arith
from xdsl.ir import Attribute, Operation, SSAValue
from xdsl.pattern_rewriter import PatternRewriter, RewritePattern

from xquake.dialects.builder import constant_of

_Op = TypeVar("_Op", bound=Operation)
_Roots = tuple[type[Operation], ...]
Folding = SSAValue | Attribute | None
"""What an op's one result is known to be: another value, or a constant."""


class Rule(RewritePattern):
    """Rewrites ops of the classes `roots`."""

    def __init__(self, roots: _Roots, rewrite: Callable[[Any, PatternRewriter], None]) -> None:
        self.roots = roots
        self._rewrite = rewrite

    def match_and_rewrite(self, op: Operation, rewriter: PatternRewriter, /) -> None:
        if isinstance(op, self.roots):
            self._rewrite(op, rewriter)


class Fold(Rule):
    """Replaces the one result of an op by what `folder` knows it to be."""

    def __init__(self, roots: _Roots, folder: Callable[[Any], Folding]) -> None:
        super().__init__(roots, self._apply)
        self.folder = folder

    def _apply(self, op: Operation, rewriter: PatternRewriter) -> None:
        found = self.folder(op)
        if isinstance(found, Attribute):
            types = op.result_types
            replace(
                op,
                rewriter,
                arith.ConstantOp.create(properties={"value": found}, result_types=types),
            )
        elif found is not None:
            rewriter.replace(op, [], [found])


def insert(op: Operation, rewriter: PatternRewriter, new: _Op) -> _Op:
    """Insert `new` before `op`, at the same place in the source."""
    new.location = op.location
    return rewriter.insert(new)


def replace(op: Operation, rewriter: PatternRewriter, new: Operation, *more: Operation) -> None:
    """`new` takes on the attributes of `op`, and the last op given takes over its results."""
    new.attributes.update(op.attributes)
    for each in (new, *more):
        each.location = op.location
    rewriter.replace(op, [new, *more])


def integer_of(index: int | SSAValue) -> int | None:
    """An index, if it is a literal, or a constant that could be one."""
    number = index if isinstance(index, int) else constant_of(index)
    return number if isinstance(number, int) and abs(number) < 2**63 - 1 else None
