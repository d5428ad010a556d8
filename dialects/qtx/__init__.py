"""`qtx` is the dialect with value semantics: a gate consumes wires and returns new ones."""

from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Operation
from xdsl.traits import OpTrait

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
from xquake.ir.canonicalization import Rule, attach
from xquake.ir.definition import collect_dialect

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

Qtx = collect_dialect("qtx", *globals().values(), *GATE_OPS.values())


def _load_rules() -> tuple[Rule, ...]:
    from xquake.dialects.qtx.canonicalization import RULES

    return RULES


attach(Qtx, _load_rules)


class _LinearWires(OpTrait):
    """Makes xDSL's own verifier check that each wire of a module is used exactly once."""

    def verify(self, op: Operation) -> None:
        # The outermost module checks those within it.
        if op.parent is None:
            from xquake.ir.linearity import verify_for_xdsl

            verify_for_xdsl(op)


# No single op can check a wire that is a block argument, or a result of another dialect's op.
ModuleOp.traits.add_trait(_LinearWires())
