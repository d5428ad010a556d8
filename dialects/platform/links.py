"""Read the attributes that tie a function to its device: the link, placement and schedule."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from xdsl.dialects.builtin import DenseArrayBase, IntegerAttr, ModuleOp, SymbolRefAttr, i64
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute

from xquake.dialects.durations import DURATION, duration_of
from xquake.dialects.kernels import PLATFORM as PLATFORM
from xquake.dialects.kernels import symbol_name
from xquake.dialects.platform.ops import DeviceOp, values_of
from xquake.ir import fast
from xquake.ir.locations import error_at

INITIAL_PLACEMENT = "xquake.initial_placement"
"""On a mapped function: for each qubit of the source, in order, the physical one at the start."""
FINAL_PLACEMENT = "xquake.final_placement"
"""The same, at the end."""
SWAPS = "xquake.swaps"
"""On a mapped function: how many swaps routing added."""
CYCLES = "xquake.cycles"
"""On a scheduled function: its length, counting a branch's longer region and a loop's body once.

A scheduled delay has its cycles here too, since its `DURATION` is the one that the source gave.
"""
START = "xquake.start"
"""On a scheduled op: the cycle in which it starts, counted from the start of its block."""


class MappingReport(NamedTuple):
    """A report holds the placements and counts that mapping and scheduling left on a function."""

    platform: str
    initial_placement: tuple[int, ...]
    final_placement: tuple[int, ...]
    swaps: int
    cycles: int | None
    """None if the function is not scheduled."""


class _Attributed(Protocol):
    @property
    def attributes(self) -> Mapping[str, Attribute]: ...


def find_platform(module: ModuleOp, function: FuncOp | None = None) -> DeviceOp | None:
    """Find the device that `function` links to, or else the module's only device, if any."""
    devices = [op for op in module.ops if isinstance(op, DeviceOp)]
    if function is not None and (link := function.attributes.get(PLATFORM)) is not None:
        name = symbol_name(link) if isinstance(link, SymbolRefAttr) else None
        for device in devices:
            if device.sym_name.data == name:
                return device
        raise error_at(function, f"{PLATFORM} = {link} names no platform.device of the module")
    if len(devices) > 1:
        raise error_at(devices[1], "the module has more than one platform", "keep only one")
    return devices[0] if devices else None


def mapping_report(function: FuncOp) -> MappingReport | None:
    """Read the results of mapping from `function`. Return None if it is not mapped."""

    def placement(key: str) -> tuple[int, ...]:
        array = function.attributes.get(key)
        if isinstance(array, DenseArrayBase) and array.elt_type == i64:
            return values_of(array)
        return ()

    link = function.attributes.get(PLATFORM)
    if not isinstance(link, SymbolRefAttr):
        return None
    placements = placement(INITIAL_PLACEMENT), placement(FINAL_PLACEMENT)
    swaps, cycles = _integer(function, SWAPS), _integer(function, CYCLES)
    return MappingReport(symbol_name(link), *placements, swaps or 0, cycles)


def forget_schedule(function: FuncOp) -> None:
    """Remove the schedule of `function`, if it has one, which a change would make wrong."""
    if function.attributes.pop(CYCLES, None) is not None:
        for op in fast.walk(function.body):
            op.attributes.pop(START, None)
            op.attributes.pop(DURATION if duration_of(op) is None else CYCLES, None)


def timing_of(op: _Attributed | None) -> tuple[int, int] | None:
    """Return the start cycle and duration of an op or an instruction's origin, if scheduled."""
    if op is None or (start := _integer(op, START)) is None:
        return None
    return start, _integer(op, DURATION) or _integer(op, CYCLES) or 0


def _integer(op: _Attributed, key: str) -> int | None:
    attribute = op.attributes.get(key)
    return attribute.value.data if isinstance(attribute, IntegerAttr) else None
