"""The pass `check-mapping`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.dialects.platform import verify_platform_links
from xquake.passes.base import Pass


@dataclass(frozen=True)
class CheckMapping(Pass):
    """Refuse a mapped kernel that breaks its platform's couplings or its own schedule.

    ```mlir
    // With the input shown for place-and-route,
    // specialize,fit-platform{timed=true},decompose{basis=cx,h,t},check-mapping gives:
    error: 'qtx.h' takes 1 cycle, not 2
    ```
    """

    name = "check-mapping"

    def run(self, context: Context, module: ModuleOp) -> None:
        verify_platform_links(module)
