"""Find a pass by its name: `cancel-gates` is in the module `cancel_gates` of one of `PACKAGES`.

Any other name is a row in the table `cudaq_names`. This module imports no pass, and not
xDSL, before one is asked for.
"""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from xdsl.passes import ModulePass

PACKAGES = (
    "cleanup", "static", "control", "forms", "functors", "expand", "link", "optimize", "mapping",
    "pipelines",
)  # fmt: skip
"""Each module in these is a pass, except for `base`, which holds what a package's passes share."""


@cache
def packages_of_passes() -> dict[str, str]:
    """The name of each pass, and the package that holds it."""
    return {
        module.name.replace("_", "-"): package
        for package in PACKAGES
        for module in iter_modules([str(Path(__file__).with_name(package))])
        if module.name != "base"
    }


def aliases() -> dict[str, str]:
    """Each name of CUDA-Q's that is just another name of a pass, and that pass."""
    from xquake.passes.cudaq_names import NAMES

    return {alias: own for alias, own in NAMES.items() if isinstance(own, str)}


def all_passes() -> dict[str, Callable[[], "type[ModulePass]"]]:
    """A function that loads each pass, under its own name and under each of CUDA-Q's."""
    from xquake.passes.cudaq_names import NAMES

    return {name: partial(load_pass, name) for name in (*packages_of_passes(), *NAMES)}


def load_pass(name: str) -> "type[ModulePass]":
    """Import one of xquake's passes, and return its class. An unknown name is a `KeyError`."""
    if (package := packages_of_passes().get(name)) is None:
        pipelines = import_module("xquake.passes.cudaq_pipelines")
        return cast("type[ModulePass]", pipelines.load_cudaq_name(name))
    module = import_module(f"xquake.passes.{package}.{name.replace('-', '_')}")
    classes = (member for member in vars(module).values() if isinstance(member, type))
    return next(cls for cls in classes if vars(cls).get("name") == name)
