"""Decomposing and optimising circuits."""

PASSES: dict[str, str] = {
    "cancel-gates": "cancel:CancelGates",
    "decompose": "decompose:Decompose",
}
