"""Decomposing and optimising circuits."""

PASSES: dict[str, str] = {
    "cancel-gates": "cancel:CancelGates",
    "decompose": "decompose:Decompose",
    "merge-rotations": "rotations:MergeRotations",
    "cancel-commuting": "resynthesize:CancelCommuting",
    "resynthesize-blocks": "resynthesize:ResynthesizeBlocks",
    "optimize-circuits": "resynthesize:OptimizeCircuits",
    "reduce-t-count": "resynthesize:ReduceTCount",
}
