"""Write canonicalization patterns and folders as plain functions, and register them on ops.

Both xDSL's `canonicalize` and xquake's find them through traits. A dialect's patterns are imported
when they are first needed, which keeps them out of the start-up time.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from xdsl.dialects import arith
from xdsl.ir import Attribute, Dialect, Operation, SSAValue
from xdsl.pattern_rewriter import PatternRewriter, RewritePattern
from xdsl.traits import HasCanonicalizationPatternsTrait, HasFolder

_Roots = tuple[type[Operation], ...]
Folding = SSAValue | Attribute | None
"""A folder returns the value or constant that equals the op's one result, or None."""
_loaders: list[Callable[[], Sequence["Rule"]]] = []


class Rule(RewritePattern):
    """A pattern that calls `rewrite` on each op of one of the classes `roots`."""

    def __init__(self, roots: _Roots, rewrite: Callable[[Any, PatternRewriter], None]) -> None:
        self.roots = roots
        self._rewrite = rewrite

    def match_and_rewrite(self, op: Operation, rewriter: PatternRewriter, /) -> None:
        if isinstance(op, self.roots):
            self._rewrite(op, rewriter)


class Fold(Rule):
    """A pattern that replaces the one result of an op with what `folder` returns."""

    def __init__(self, roots: _Roots, folder: Callable[[Any], Folding]) -> None:
        super().__init__(roots, self._apply)
        self.folder = folder

    def _apply(self, op: Operation, rewriter: PatternRewriter) -> None:
        found = self.folder(op)
        if isinstance(found, Attribute):
            new = arith.ConstantOp.create(properties={"value": found}, result_types=op.result_types)
            replace(op, rewriter, new)
        elif found is not None:
            rewriter.replace(op, [], [found])


def replace(op: Operation, rewriter: PatternRewriter, new: Operation, *more: Operation) -> None:
    """Replace `op` with the given ops. `new` gets its attributes, and the last op its uses."""
    new.attributes.update(op.attributes)
    for each in (new, *more):
        each.location = op.location
    rewriter.replace(op, [new, *more])


class Canonicalized(HasCanonicalizationPatternsTrait):
    """This trait gives xDSL's `canonicalize` the patterns that `attach` registered."""

    def get_patterns(self, op: type[Operation]) -> tuple[RewritePattern, ...]:
        return patterns_of(op)

    @classmethod
    def get_canonicalization_patterns(cls) -> tuple[RewritePattern, ...]:
        return ()


class Folded(HasFolder):
    """This trait gives xDSL the folders that `attach` registered."""

    @classmethod
    def fold(cls, op: Operation) -> Sequence[SSAValue | Attribute] | None:
        folds = (pattern for pattern in patterns_of(type(op)) if isinstance(pattern, Fold))
        return next(([found] for fold in folds if (found := fold.folder(op)) is not None), None)


def attach(dialect: Dialect, load_rules: Callable[[], Sequence[Rule]]) -> None:
    """Register the patterns and folders that `load_rules` imports for the ops of `dialect`."""
    _loaders.append(load_rules)
    for op in dialect.operations:
        op.traits.add_trait(Canonicalized())
        op.traits.add_trait(Folded())
    # Loading `math` takes time, which is spent only if something is going to canonicalize.
    if "xdsl.transforms.canonicalize" in sys.modules:
        _attach_to_numbers()


@cache
def patterns_of(op: type[Operation]) -> tuple[RewritePattern, ...]:
    """Return xquake's own patterns for a class of ops, folders included."""
    _attach_to_numbers()
    return tuple(rule for load in _loaders for rule in load() if issubclass(op, rule.roots))


@cache
def _attach_to_numbers() -> None:
    from xdsl.dialects import math

    for op in (*arith.Arith.operations, *math.Math.operations):
        op.traits.add_trait(Canonicalized())
