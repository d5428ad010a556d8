"""Find any pass or pipeline by its name: those of `passes/`, the driver's, and other packages'.

The driver has the passes that need a front end or the table of formats, which `passes/` cannot
import. No pass is imported before it is asked for.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from xquake.ir.plugins import other_universes
from xquake.passes.registry import all_passes
from xquake.pipeline.formats import FORMATS

if TYPE_CHECKING:
    from xdsl.passes import ModulePass

Factories = dict[str, Callable[[], "type[ModulePass]"]]


def _attach_platform() -> "type[ModulePass]":
    from xquake.pipeline.attach_platform import AttachPlatform

    return AttachPlatform


def _qubit_mapping() -> "type[ModulePass]":
    from xquake.pipeline.qubit_mapping import QubitMapping

    return QubitMapping


def _select_module() -> "type[ModulePass]":
    from xquake.pipeline.nested import SelectModule

    return SelectModule


def _preparation(to: str) -> "type[ModulePass]":
    from xquake.pipeline.outputs import preparation_for

    return preparation_for(to)


def own_passes() -> Factories:
    """Return a function that loads each of xquake's passes and pipelines, under each name."""
    preparations: Factories = {f"prepare-{to}": partial(_preparation, to) for to in FORMATS}
    others: Factories = {
        "attach-platform": _attach_platform,
        "qubit-mapping": _qubit_mapping,
        "select-module": _select_module,
    }
    return all_passes() | others | preparations


def available_passes() -> Factories:
    """Return the passes of xquake, xDSL and every plug-in. Where names clash, xquake's wins."""
    factories: Factories = {}
    for universe in other_universes():
        factories |= universe.all_passes
    return factories | own_passes()


def find_pass(name: str) -> "type[ModulePass] | None":
    """Find the pass called `name`. Other packages are searched only if xquake has none."""
    factory = own_passes().get(name) or available_passes().get(name)
    return factory() if factory else None
