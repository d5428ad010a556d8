"""Refuse the options of CUDA-Q's passes that xquake knows, and does not implement."""

from xdsl.passes import ModulePass


def refuse_options(step: ModulePass, *fields: str) -> None:
    """Raise `ValueError` if one of these fields of `step` differs from its default."""
    for field in fields:
        if getattr(step, field) != (default := getattr(type(step), field)):
            option, only = field.replace("_", "-"), str(default).lower()
            raise ValueError(f"xquake implements only {option}={only}")
