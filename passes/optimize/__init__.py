"""Decomposing and optimising circuits."""

PASSES: dict[str, str] = {
    "synthesize-unitaries": "unitaries:SynthesizeUnitaries",
    "cancel-gates": "cancel:CancelGates",
    "decompose": "decompose:Decompose",
    "merge-rotations": "rotations:MergeRotations",
    "cancel-commuting": "resynthesize:CancelCommuting",
    "resynthesize-blocks": "resynthesize:ResynthesizeBlocks",
    "optimize-circuits": "resynthesize:OptimizeCircuits",
    "reduce-t-count": "resynthesize:ReduceTCount",
}

ALIASES = {"unitary-synthesis": "synthesize-unitaries", "state-prep": "synthesize-unitaries"}
