"""The passes for each level of optimisation."""

from collections.abc import Sequence

from xdsl.passes import ModulePass

from xquake.algorithms.synthesis.basis import basis_of
from xquake.passes.optimize.cancel_gates import CancelGates
from xquake.passes.optimize.decompose import Decompose


def pipeline(
    level: int, basis: Sequence[str] | None, *, keep_phase: bool = False, coupled: bool = False
) -> list[ModulePass]:
    """The passes that bring a module in value form into `basis`, and optimise it at `level`.

    Without a basis any gate may stay. Only an entry point that nothing calls may lose global
    phase, and not with `keep_phase`; elsewhere a `phase` without controls may appear, whatever the
    basis. With `coupled`, two-qubit gates stay on ordered pairs of qubits that have one already.
    Raises `UsageError` for a basis with an unknown gate, or one that is not universal.
    """
    names = () if basis is None else tuple(sorted(basis_of(basis).names))
    passes: list[ModulePass] = []
    if level >= 1:
        passes.append(CancelGates(names, keep_phase, coupled))
    if names:
        passes.append(Decompose(names, keep_phase, coupled, tidy=level >= 1))
    if level >= 2:
        from xquake.passes.optimize.merge_rotations import MergeRotations
        from xquake.passes.optimize.optimize_circuits import OptimizeCircuits

        passes.append(MergeRotations(names, keep_phase, coupled))
        passes.append(OptimizeCircuits(names, keep_phase, coupled))
        if level >= 3:
            passes.append(OptimizeCircuits(names, keep_phase, coupled, thorough=True))
    return passes
