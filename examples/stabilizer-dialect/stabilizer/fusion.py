"""An optimisation that only the host can make, since it knows what its own gate is."""

from xdsl.context import Context
from xdsl.dialects import arith
from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass
from xdsl.pattern_rewriter import (
    PatternRewriter,
    PatternRewriteWalker,
    RewritePattern,
    op_type_rewrite_pattern,
)

from stabilizer.dialect import RotateOp


class FuseNeighbours(RewritePattern):
    @op_type_rewrite_pattern
    def match_and_rewrite(self, op: RotateOp, rewriter: PatternRewriter) -> None:
        previous = op.prev_op
        if not isinstance(previous, RotateOp) or previous.word != op.word:
            return
        if tuple(previous.qubits) == tuple(op.qubits):
            total = rewriter.insert(arith.AddfOp(previous.angle, op.angle))
            op.operands[0] = total.result
            rewriter.erase(previous)


class FusePauliRotations(ModulePass):
    """Makes one rotation of two in a row about the same product. It is a plain pass of xDSL."""

    name = "fuse-pauli-rotations"

    def apply(self, ctx: Context, op: ModuleOp) -> None:
        PatternRewriteWalker(FuseNeighbours()).rewrite_module(op)
