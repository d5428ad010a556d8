"""Control flow and classical variables."""

PASSES: dict[str, str] = {}
