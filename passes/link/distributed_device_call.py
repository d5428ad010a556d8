"""The pass `distributed-device-call`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import CallOp

from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.ir import fast
from xquake.passes.base import Pass
from xquake.passes.base.options import refuse_options


@dataclass(frozen=True)
class DistributedDeviceCall(Pass):
    """Turn each `cc.device_call` into a plain call, for the linker or the device to resolve.

    A call that names a device or a grid of threads stays, since a plain call cannot say either.

    ```mlir
    func.func private @decode(i64)
    func.func @f(%syndrome: i64) {
      cc.device_call @decode(%syndrome) : (i64) -> ()
      return
    }
    // distributed-device-call gives:
    func.call @decode(%syndrome)
    ```
    """

    name = "distributed-device-call"

    insert_trap: bool = False
    """Refused if set: xquake has no weak symbols, with which a default body could be replaced."""

    def __post_init__(self) -> None:
        refuse_options(self, "insert_trap")

    def run(self, context: Context, module: ModuleOp) -> None:
        for op in [op for op in fast.walk(module) if type(op) is cc.DeviceCallOp]:
            if not op.blocks and op.device is None:
                Builder.before(op).replace(op, CallOp(op.callee, op.arguments, op.result_types))
