"""The pass `cancel-commuting`."""

from dataclasses import dataclass

from xquake.algorithms.optimization.commutation import cancel_commuting
from xquake.algorithms.synthesis.basis import Basis
from xquake.passes.optimize.base import Circuit, RunPass


@dataclass(frozen=True)
class CancelCommuting(RunPass):
    """Cancel and merge gates through those that they commute with."""

    name = "cancel-commuting"

    def rewrite(self, circuit: Circuit, basis: Basis | None, keep_phase: bool) -> Circuit:
        return cancel_commuting(circuit, basis.names if basis else None, keep_phase)
