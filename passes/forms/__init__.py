"""Converting between memory semantics and value semantics."""

PASSES: dict[str, str] = {}
