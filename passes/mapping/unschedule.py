"""The pass `unschedule`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp

from xquake.algorithms.device import Device
from xquake.dialects.platform import forget_schedule
from xquake.passes.mapping.base import PlatformPass


@dataclass(frozen=True)
class Unschedule(PlatformPass):
    """Remove the start cycles and durations, so that other passes may change the kernel again.

    ```mlir
    // With the input shown for place-and-route,
    // specialize,fit-platform{timed=true},unschedule gives:
    %2 = qtx.h %0
    %3, %4 = qtx.z [%1] %2
    ```
    """

    name = "unschedule"

    def run_on_kernel(self, function: FuncOp, device: Device) -> None:
        forget_schedule(function)
