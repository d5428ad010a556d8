"""The pass `canonicalize` applies every canonicalization pattern until none matches."""

from collections import deque
from dataclasses import dataclass
from functools import cache

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, UnknownLoc
from xdsl.folder import Folder
from xdsl.ir import Operation
from xdsl.pattern_rewriter import PatternRewriter, RewritePattern
from xdsl.rewriter import InsertPoint
from xdsl.traits import ConstantLike, HasCanonicalizationPatternsTrait, HasFolder

from xquake.ir import fast
from xquake.ir.canonicalization import Canonicalized, Folded, patterns_of
from xquake.passes.base import Pass
from xquake.passes.cleanup.canonicalize.blocks import simplify_blocks
from xquake.passes.cleanup.canonicalize.constants import hoist_constants
from xquake.passes.cleanup.remove_dead_code import remove_dead_code

_MAX_ROUNDS = 10
"""Removing dead code or blocks can give the patterns more to do, but it seldom does so twice."""


@dataclass(frozen=True)
class Canonicalize(Pass):
    """Fold constants, apply the patterns that are registered on each op, and remove dead code.

    On wires that cancels inverse pairs and merges rotations, with the global phase kept exactly.
    As in MLIR, equal constants merge and move to the start of their function or lambda.
    xDSL's `canonicalize` finds the same patterns, but takes two to six times as long.

    ```mlir
    func.func @f(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.rz(0.25) %q
      %1 = qtx.rz(0.5) %0
      return %1 : !qtx.wire
    }
    // canonicalize gives:
    %0 = qtx.rz(0.75) %q
    ```
    """

    name = "canonicalize"

    def run(self, context: Context, module: ModuleOp) -> None:
        # In a block that cannot be reached, a value may be defined in terms of itself.
        _simplify_regions(module)
        hoist_constants(module)
        for _ in range(_MAX_ROUNDS):
            _Driver(context, module).run()
            simplified = _simplify_regions(module)
            removed = remove_dead_code(module)
            if not (hoist_constants(module) or removed or simplified):
                break


def _simplify_regions(module: ModuleOp) -> bool:
    regions = [region for op in fast.walk(module) for region in op.regions]
    return sum(map(simplify_blocks, reversed(regions))) > 0


class _Driver:
    """Revisits only the ops that a rewrite touches. xDSL's `PatternRewriteWalker` revisits all."""

    def __init__(self, context: Context, module: ModuleOp) -> None:
        self._folder = Folder(context)
        self._queue = deque(op for op in fast.walk(module) if _is_worth_a_visit(type(op)))
        self._queued = set(map(id, self._queue))
        self._current: Operation = module
        self._rewriter = PatternRewriter(InsertPoint.at_end(module.body.block))
        self._rewriter.operation_insertion_handler.append(self._inserted)
        self._rewriter.operation_modification_handler.append(self._modified)
        self._rewriter.operation_removal_handler.append(self._removed)

    def run(self) -> None:
        queue, rewriter = self._queue, self._rewriter
        while queue:
            op = self._current = queue.popleft()
            self._queued.remove(id(op))
            if op.parent is None:
                continue
            rewriter.has_done_action = False
            rewriter.insertion_point = InsertPoint(op.parent, op)
            for pattern in _patterns(type(op), bool(op.attributes)):
                pattern.match_and_rewrite(op, rewriter)
                if rewriter.has_done_action:
                    break
            else:
                if _has_foreign_folder(type(op)):
                    self._folder.replace_with_fold(op, rewriter)

    def _push(self, op: Operation | None) -> None:
        if op is not None and id(op) not in self._queued:
            self._queued.add(id(op))
            self._queue.append(op)

    def _inserted(self, op: Operation) -> None:
        if type(op.location) is UnknownLoc:
            op.location = self._current.location
        self._push(op)

    def _modified(self, op: Operation) -> None:
        """A pattern looks at the ops that define its operands, and at the ends of its regions."""
        if id(op) not in self._queued:
            self._push(op)
            for result in op.results:
                for use in result.uses:
                    self._push(use.operation)
        if op.next_op is None:
            self._push(op.parent_op())

    def _removed(self, op: Operation) -> None:
        self._push(op.parent_op())


@cache
def _patterns(cls: type[Operation], has_attributes: bool) -> tuple[RewritePattern, ...]:
    """xquake's patterns, then those of the op's own dialect."""
    # xDSL's patterns for branches may choose between wires with `arith.select`, and never end on
    # a cycle of empty blocks. Those for numbers drop attributes.
    if cls.name in ("cf.br", "cf.cond_br", "cf.switch") or (
        has_attributes and cls.name.startswith("arith.")
    ):
        return patterns_of(cls)
    traits = [trait for trait in cls.traits if isinstance(trait, HasCanonicalizationPatternsTrait)]
    foreign = [trait for trait in traits if not isinstance(trait, Canonicalized)]
    foreign.sort(key=lambda trait: type(trait).__qualname__)
    return (*patterns_of(cls), *(p for trait in foreign for p in trait.get_patterns(cls)))


@cache
def _has_foreign_folder(cls: type[Operation]) -> bool:
    folder = cls.get_trait(HasFolder)
    return not (folder is None or isinstance(folder, Folded) or cls.has_trait(ConstantLike))


@cache
def _is_worth_a_visit(cls: type[Operation]) -> bool:
    return bool(_patterns(cls, False)) or _has_foreign_folder(cls)
