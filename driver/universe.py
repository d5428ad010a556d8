"""Register xquake with xDSL. Every run of `xdsl-opt` imports this module, so it loads little."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from xdsl.universe import XDSL_UNIVERSE, Universe

from xquake.dialects.context import DIALECTS
from xquake.passes.registry import ALIASES
from xquake.pipeline.formats import FORMATS
from xquake.pipeline.registry import own_passes

PREFIX = "xquake-"
"""Stands before a name that xDSL has too, such as `canonicalize`."""

_TARGETS = [n for n, f in FORMATS.items() if not f.is_binary and n not in ("quake", "qtx")]


def _adapter(function: str, *arguments: object) -> Any:
    return getattr(import_module("xquake.api.embedding"), function)(*arguments)


def _factory(function: str, *arguments: object) -> Callable[[], Any]:
    # xDSL tells a factory from a plain function by its having no parameters.
    return lambda: _adapter(function, *arguments)


def _passes() -> dict[str, Callable[[], Any]]:
    factories: dict[str, Callable[[], Any]] = {}
    for name, factory in own_passes().items():
        if name in XDSL_UNIVERSE.all_passes or name in ALIASES:
            public = PREFIX * (name in XDSL_UNIVERSE.all_passes) + name
            factories[public] = partial(_adapter, "renamed_pass", factory, public)
        else:
            factories[name] = factory
    return factories


UNIVERSE = Universe(
    all_dialects=dict(DIALECTS),
    all_passes=_passes(),
    all_targets={name: _factory("target", name) for name in (*_TARGETS, "qke")},
    all_frontends={name: _factory("frontend", name) for name in ("qke", "qtx")},
)
