"""Find what other installed packages register with xDSL. That is slow, so it runs on demand."""

from functools import cache
from typing import TYPE_CHECKING

from xquake.support.diagnostics import warn

if TYPE_CHECKING:
    from xdsl.universe import Universe


@cache
def other_universes() -> "tuple[Universe, ...]":
    """Load the universe of xDSL and of each plug-in except xquake, in the order of their names."""
    from importlib.metadata import entry_points

    found = []
    for entry in sorted(entry_points(group="xdsl.universe"), key=lambda entry: entry.name):
        if entry.name != "xquake":
            try:
                found.append(entry.load())
            except Exception as error:
                warn(f"the xDSL plug-in '{entry.name}' cannot be loaded: {error}")
    return tuple(found)
