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


def __getattr__(name: str) -> dict[str, str]:
    """Give `ALIASES`: each name of CUDA-Q's that is just another name of a pass, and that pass."""
    if name != "ALIASES":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from xquake.passes.cudaq_names import NAMES

    return {alias: own for alias, own in NAMES.items() if isinstance(own, str)}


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
    """A function that loads each pass, under its name."""
    return {name: partial(load_pass, name) for name in packages_of_passes()}


def load_pass(name: str) -> "type[ModulePass]":
    """Import one of xquake's passes, and return its class. An unknown name is a `KeyError`."""
    module = import_module(f"xquake.passes.{packages_of_passes()[name]}.{name.replace('-', '_')}")
    classes = (member for member in vars(module).values() if isinstance(member, type))
    return next(cls for cls in classes if vars(cls).get("name") == name)
