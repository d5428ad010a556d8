"""`platform` describes the target device. Functions link to it, and no pass changes it."""

from xdsl.ir import Dialect

from xquake.dialects.durations import DURATION
from xquake.dialects.platform.conversion import device_of, device_op
from xquake.dialects.platform.links import (
    CYCLES,
    FINAL_PLACEMENT,
    INITIAL_PLACEMENT,
    PLATFORM,
    START,
    SWAPS,
    MappingReport,
    find_platform,
    forget_schedule,
    mapping_report,
    timing_of,
)
from xquake.dialects.platform.ops import CouplingsOp, DeviceOp, InstructionOp, InstrumentOp
from xquake.dialects.platform.verification import verify_platform_links

__all__ = [
    "CYCLES",
    "DURATION",
    "FINAL_PLACEMENT",
    "INITIAL_PLACEMENT",
    "PLATFORM",
    "START",
    "SWAPS",
    "CouplingsOp",
    "DeviceOp",
    "InstructionOp",
    "InstrumentOp",
    "MappingReport",
    "Platform",
    "device_of",
    "device_op",
    "find_platform",
    "forget_schedule",
    "mapping_report",
    "timing_of",
    "verify_platform_links",
]

Platform = Dialect("platform", [DeviceOp, CouplingsOp, InstructionOp, InstrumentOp])
