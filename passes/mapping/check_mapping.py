"""The pass `check-mapping`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.dialects.platform import (
    verify_platform_links,
)
from xquake.passes.base import Pass


@dataclass(frozen=True)
class CheckMapping(Pass):
    """Stop at a gate of a mapped kernel that is off its platform's couplings or schedule."""

    name = "check-mapping"

    def run(self, context: Context, module: ModuleOp) -> None:
        verify_platform_links(module)
