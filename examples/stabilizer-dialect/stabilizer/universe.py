"""Register the dialect and its passes with xDSL. `xdsl-opt` always imports this, so all is lazy."""

from xdsl.ir import Dialect
from xdsl.passes import ModulePass
from xdsl.universe import Universe


def _dialect() -> Dialect:
    from stabilizer.dialect import Stabilizer

    return Stabilizer


def _lowering() -> type[ModulePass]:
    from stabilizer.lowering import LowerStabilizer

    return LowerStabilizer


def _fusion() -> type[ModulePass]:
    from stabilizer.fusion import FusePauliRotations

    return FusePauliRotations


UNIVERSE = Universe(
    all_dialects={"stabilizer": _dialect},
    all_passes={"lower-stabilizer": _lowering, "fuse-pauli-rotations": _fusion},
)
