"""The value-semantics dialect: a gate consumes wires and returns new ones.

No op on wires has a memory effect trait, so that `cse` and `dce` leave them alone.
"""

from xdsl.ir import Dialect

from xquake.dialects.canonicalization import attach
from xquake.dialects.qtx.gates import GATE_OPS, Form, FormAttr, GateOp, gate, gate_layout
from xquake.dialects.qtx.output import Output, OutputOp, ShapeAttr
from xquake.dialects.qtx.wires import (
    AllocOp,
    BarrierOp,
    MeasureOp,
    ReleaseOp,
    ResetOp,
    UnwrapOp,
    WireType,
    WrapOp,
    wire,
)

__all__ = [
    "GATE_OPS",
    "AllocOp",
    "BarrierOp",
    "Form",
    "FormAttr",
    "GateOp",
    "MeasureOp",
    "Output",
    "OutputOp",
    "Qtx",
    "ReleaseOp",
    "ResetOp",
    "ShapeAttr",
    "UnwrapOp",
    "WireType",
    "WrapOp",
    "gate",
    "gate_layout",
    "wire",
]

Qtx = Dialect(
    "qtx",
    [
        AllocOp,
        ReleaseOp,
        UnwrapOp,
        WrapOp,
        MeasureOp,
        ResetOp,
        BarrierOp,
        OutputOp,
        *GATE_OPS.values(),
    ],
    [WireType, FormAttr, ShapeAttr],
)
attach(Qtx)
