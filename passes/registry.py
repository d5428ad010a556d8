"""Find a pass by its name: `cancel-gates` is in the module `cancel_gates` of one of `PACKAGES`.

This module imports no pass, and not xDSL, before one is asked for.
"""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xdsl.passes import ModulePass

PACKAGES = (
    "cleanup", "static", "control", "forms", "functors", "expand", "link", "optimize", "mapping",
    "pipelines",
)  # fmt: skip
"""Each module in these is a pass, except for `base`, which holds what a package's passes share."""

ALIASES = {
    "argument-synthesis": "bind-arguments",
    "convert-to-cfg": "lower-to-cfg",
    "memtoreg": "lift-to-value",
    "quake-synth": "specialize",
    "regtomem": "lower-to-memory",
    "state-prep": "synthesize-unitaries",
    "unitary-synthesis": "synthesize-unitaries",
}
"""CUDA-Q's name for a pass, and xquake's."""


@cache
def packages_of_passes() -> dict[str, str]:
    """The name of each pass, and the package that holds it."""
    return {
        module.name.replace("_", "-"): package
        for package in PACKAGES
        for module in iter_modules([str(Path(__file__).with_name(package))])
        if module.name != "base"
    }


def all_passes() -> dict[str, Callable[[], "type[ModulePass]"]]:
    """A function that loads each pass, under its name and under each of its aliases."""
    names = {name: name for name in packages_of_passes()} | ALIASES
    return {key: partial(load_pass, name) for key, name in names.items()}


def load_pass(name: str) -> "type[ModulePass]":
    """Import one of xquake's passes, and return its class. An unknown name is a `KeyError`."""
    module = import_module(f"xquake.passes.{packages_of_passes()[name]}.{name.replace('-', '_')}")
    classes = (member for member in vars(module).values() if isinstance(member, type))
    return next(cls for cls in classes if vars(cls).get("name") == name)
