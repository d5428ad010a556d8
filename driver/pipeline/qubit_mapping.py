"""The pipeline `qubit-mapping`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.algorithms.routing.placement import PACKING_ATTEMPTS, Placement
from xquake.dialects.kernels import nested_modules
from xquake.passes.base import Pipeline
from xquake.passes.mapping.map_kernels import MapKernels
from xquake.pipeline.attach_platform import AttachPlatform


@dataclass(frozen=True)
class QubitMapping(Pipeline):
    """Map every kernel onto a device, as CUDA-Q does: `attach-platform`, then `map-kernels`.

    `placement`, `search`, `island-packing-attempt-budget` and `raise-fatal-errors` are those of
    `map-kernels`. The other options tune the heuristic of CUDA-Q's router. They change nothing
    here, because xquake's router weighs later gates in its own way, and cannot stall.

    ```mlir
    func.func @f(%a: !quake.ref, %b: !quake.ref, %c: !quake.ref) {
      quake.x [%a] %b : (!quake.ref, !quake.ref) -> ()
      quake.x [%a] %c : (!quake.ref, !quake.ref) -> ()
      return
    }
    // qubit-mapping{device=star(3,2) placement=greedy} gives:
    func.func @f() attributes {... xquake.initial_placement = array<i64: 2, 0, 1>,
    ... xquake.swaps = 0 : i64}
    ```
    """

    name = "qubit-mapping"

    device: str = ""
    """A platform as for `attach-platform`, or `bypass` to do nothing. By default, the module's."""
    placement: Placement = "identity"
    search: Literal["none", "sabre"] = "none"
    island_packing_attempt_budget: int = PACKING_ATTEMPTS
    raise_fatal_errors: bool = False
    extended_layer_size: int = 20
    extended_layer_weight: float = 0.5
    decay_delta: float = 0.5
    rounds_decay_reset: int = 5
    min_stall_swap_budget: int = 64
    stall_swap_budget_per_qubit: int = 4

    def passes(self, module: ModuleOp) -> Iterator[ModulePass]:
        if self.device == "bypass":
            return
        if self.device:
            yield AttachPlatform(self.device, nested=bool(nested_modules(module)))
        attempts = self.island_packing_attempt_budget
        yield MapKernels(self.placement, self.search, attempts, self.raise_fatal_errors)
