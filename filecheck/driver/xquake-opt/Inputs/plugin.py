"""A plug-in with a dialect, a pass that lowers it, a pass that only reports, and a pipeline."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from xdsl.ir import Dialect
from xdsl.irdl import IRDLOperation, irdl_op_definition, operand_def
from xdsl.rewriter import Rewriter

from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.ir import fast
from xquake.ir.locations import note_at, remark_at, warn_at
from xquake.passes.base import FunctionPass, Pipeline
from xquake.pipeline.spec import parse_pipeline


@irdl_op_definition
class FlipOp(IRDLOperation):
    name = "coin.flip"
    qubit = operand_def(quake.RefType)


Coin = Dialect("coin", [FlipOp])


@dataclass(frozen=True)
class LowerCoin(FunctionPass):
    """Write each flip as a gate."""

    name = "lower-coin"
    gate: Literal["h", "x"] = "h"

    def run_on_function(self, function):
        for op in [op for op in fast.walk(function) if isinstance(op, FlipOp)]:
            Builder.before(op).insert(quake.gate(self.gate, [op.qubit]))
            Rewriter.erase_op(op)


@dataclass(frozen=True)
class ReportFlips(FunctionPass):
    """Remark on the first flip of a function, and warn of each further one."""

    name = "report-flips"

    def run_on_function(self, function):
        flips = [op for op in fast.walk(function) if isinstance(op, FlipOp)]
        for op in flips[:1]:
            remark_at(op, "the first flip")
        for op in flips[1:]:
            warn_at(op, "another flip", [note_at(flips[0], "after this one")])


@dataclass(frozen=True)
class CompileCoin(Pipeline):
    """Lower the flips, and cancel what can be cancelled."""

    name = "compile-coin"

    def passes(self, module):
        return parse_pipeline("lower-coin,cancel-gates")
