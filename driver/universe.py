"""Register xquake with xDSL. Every run of `xdsl-opt` imports this module, so it loads little."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from importlib import import_module
from typing import Any

from xdsl.universe import Universe

from xquake.dialects.context import DIALECTS
from xquake.ir.plugins import other_universes
from xquake.pipeline.formats import FORMATS
from xquake.pipeline.registry import own_passes

PREFIX = "xquake-"
"""Stands before a name that xDSL or another plug-in has too, such as `canonicalize`."""

_Factories = dict[str, Callable[[], Any]]
_TARGETS = [n for n, f in FORMATS.items() if not f.is_binary and n not in ("quake", "qtx")]


def _adapter(function: str, *arguments: object) -> Any:
    return getattr(import_module("xquake.api.embedding"), function)(*arguments)


def _factory(function: str, *arguments: object) -> Callable[[], Any]:
    # xDSL tells a factory from a plain function by its having no parameters.
    return lambda: _adapter(function, *arguments)


def _taken(kind: str) -> set[str]:
    return {name for universe in other_universes() for name in getattr(universe, kind)}


def _public(names: Iterable[str], kind: str) -> dict[str, str]:
    """Each name that xquake has for something, by the name under which xDSL gets it."""
    taken = _taken(kind)
    return {PREFIX * (name in taken) + name: name for name in names}


class _YieldingUniverse(Universe):
    """xDSL stops if two packages register a name, so xquake leaves each such name to the other.

    The tables are made on first use, when xDSL has imported all plug-ins.
    """

    def __init__(self) -> None:
        pass

    @cached_property
    def all_dialects(self) -> _Factories:  # type: ignore[override]
        taken = _taken("all_dialects")
        return {name: factory for name, factory in DIALECTS.items() if name not in taken}

    @cached_property
    def all_passes(self) -> _Factories:  # type: ignore[override]
        names = _public(passes := own_passes(), "all_passes")
        return {
            new: partial(_adapter, "renamed_pass", passes[old], new) for new, old in names.items()
        }

    @cached_property
    def all_targets(self) -> _Factories:  # type: ignore[override]
        names = _public([*_TARGETS, "qke"], "all_targets")
        return {new: _factory("target", old, new) for new, old in names.items()}

    @cached_property
    def all_frontends(self) -> _Factories:  # type: ignore[override]
        return {new: _factory("frontend", new) for new in _public(["qke", "qtx"], "all_frontends")}


UNIVERSE = _YieldingUniverse()
