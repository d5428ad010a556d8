"""A user's pass, in a module that worker processes can import."""

from dataclasses import dataclass, field

from xquake.ir import fast
from xquake.passes.base import FunctionPass


@dataclass(frozen=True)
class ListOps(FunctionPass):
    name = "list-ops"
    seen: set = field(default_factory=set)

    def run_on_function(self, function):
        self.seen.update(op.name for op in fast.walk(function))
