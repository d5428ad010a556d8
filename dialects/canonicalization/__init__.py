"""The patterns and folders that xDSL's `canonicalize` finds on the ops.

A trait only says where to look: the rules themselves are imported when one is first asked for.
"""

import sys
from collections.abc import Sequence
from functools import cache

from xdsl.ir import Attribute, Dialect, Operation, SSAValue
from xdsl.pattern_rewriter import RewritePattern
from xdsl.traits import HasCanonicalizationPatternsTrait, HasFolder


class Canonicalized(HasCanonicalizationPatternsTrait):
    """The op's patterns are in `xquake.dialects.canonicalization`."""

    def get_patterns(self, op: type[Operation]) -> tuple[RewritePattern, ...]:
        return patterns_of(op)

    @classmethod
    def get_canonicalization_patterns(cls) -> tuple[RewritePattern, ...]:
        return ()


class Folded(HasFolder):
    """The op's folder is in `xquake.dialects.canonicalization`."""

    @classmethod
    def fold(cls, op: Operation) -> Sequence[SSAValue | Attribute] | None:
        from xquake.dialects.canonicalization.rules import Fold

        folds = (pattern for pattern in patterns_of(type(op)) if isinstance(pattern, Fold))
        return next(([found] for fold in folds if (found := fold.folder(op)) is not None), None)


def attach(dialect: Dialect) -> None:
    """Register the patterns and folders of the ops of `dialect`."""
    for op in dialect.operations:
        op.traits.add_trait(Canonicalized())
        op.traits.add_trait(Folded())
    # Loading `math` takes time, which is spent only if something is going to canonicalize.
    if "xdsl.transforms.canonicalize" in sys.modules:
        _attach_to_numbers()


@cache
def patterns_of(op: type[Operation]) -> tuple[RewritePattern, ...]:
    """xquake's own patterns for a class of ops. A folder is one of them."""
    from xquake.dialects.canonicalization import classical, control, gates, references

    _attach_to_numbers()
    modules = classical, control, gates, references
    return tuple(rule for module in modules for rule in module.RULES if issubclass(op, rule.roots))


@cache
def _attach_to_numbers() -> None:
    from xdsl.dialects import arith, math

    for op in (*arith.Arith.operations, *math.Math.operations):
        op.traits.add_trait(Canonicalized())
