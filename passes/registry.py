"""Every pass by name. Nothing here imports a pass, or xDSL, before it is asked for."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xdsl.passes import ModulePass

PACKAGES = (
    "cleanup", "static", "control", "forms", "functors", "expand", "link", "optimize", "mapping",
)  # fmt: skip
"""Each has `PASSES`, from a name to "module:Class", and may have `ALIASES` for CUDA-Q's names."""


def all_passes() -> dict[str, Callable[[], "type[ModulePass]"]]:
    """A factory for the class of each pass, by its name and by each of its aliases."""
    factories: dict[str, Callable[[], type[ModulePass]]] = {}
    for package in PACKAGES:
        for name, path in import_module(f"xquake.passes.{package}").PASSES.items():
            factories[name] = partial(_load, package, path)
    return factories | {alias: factories[name] for alias, name in aliases().items()}


def load_pass(name: str) -> "type[ModulePass]":
    """The class of one of xquake's passes, with as few imports as it takes."""
    for package in PACKAGES:
        if path := import_module(f"xquake.passes.{package}").PASSES.get(name):
            return _load(package, path)
    raise KeyError(name)


def aliases() -> dict[str, str]:
    """From CUDA-Q's name for a pass to xquake's."""
    return {
        alias: name
        for package in PACKAGES
        for alias, name in getattr(import_module(f"xquake.passes.{package}"), "ALIASES", {}).items()
    }


def _load(package: str, path: str) -> "type[ModulePass]":
    module, _, name = path.partition(":")
    found: type[ModulePass] = getattr(import_module(f"xquake.passes.{package}.{module}"), name)
    return found
