"""Supply the ops and attributes of MLIR that xDSL lacks. Each loads when a file first names it."""

from importlib import import_module
from typing import Any

OPS = {
    "arith.index_castui": "arith:IndexCastUIOp",
    "arith.remf": "arith:RemfOp",
    "complex.powi": "math:ComplexPowiOp",
    "llvm.mlir.global_ctors": "llvm:GlobalCtorsOp",
    "llvm.mlir.poison": "llvm:PoisonOp",
    "math.clampf": "math:ClampfOp",
    "math.erfc": "math:ErfcOp",
    "math.isfinite": "math:IsFiniteOp",
    "math.isinf": "math:IsInfOp",
    "math.isnan": "math:IsNanOp",
    "math.isnormal": "math:IsNormalOp",
    "math.sincos": "math:SincosOp",
}
"""From the name of an op to "module:Class"."""
ATTRIBUTES = {"llvm.zero": "llvm:ZeroAttr"}


def load(path: str) -> Any:
    module, _, name = path.partition(":")
    return getattr(import_module(f"{__name__}.{module}"), name)
