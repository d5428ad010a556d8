"""Keep the import paths of earlier releases working after their modules have moved."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "xquake.dialects.fast": "xquake.ir.fast",
    "xquake.dialects.locations": "xquake.ir.locations",
    "xquake.passes.forms.lift": "xquake.passes.forms.lift_to_value",
    "xquake.passes.link.buffer": "xquake.passes.link.kernel_execution.buffer",
    "xquake.passes.views": "xquake.analysis.circuits",
    "xquake.passes.views.runs": "xquake.analysis.circuits.runs",
    "xquake.runtime.isolation": "xquake.support.isolation",
}
"""Each released path, and where that module is now. Both names give the same module object."""


class MovedModules:
    """The finder and loader, for `sys.meta_path`, of the old paths in `MOVED`."""

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, cls) if name in MOVED else None  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` replaces."""

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
