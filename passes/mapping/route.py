"""The passes that take a static kernel onto the platform of its module."""

from collections import deque
from collections.abc import Sequence

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.passes import ModulePass

from xquake.algorithms.device import Device
from xquake.algorithms.device.instruction_set import TIMELESS, InstructionSet, is_rotation, name_of
from xquake.algorithms.device.selection import prefers_swap
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import NON_GATES
from xquake.algorithms.synthesis.basis import basis_of, table_names
from xquake.algorithms.synthesis.decomposition import InexactRotation, decompose
from xquake.dialects.platform import CYCLES, PLATFORM, device_of, find_platform
from xquake.passes.mapping.base import static_kernels
from xquake.passes.mapping.choice import OptimizeAndRoute
from xquake.passes.mapping.placement import CheckMapping, PlaceAndRoute
from xquake.passes.mapping.scheduling import Schedule, Unschedule
from xquake.passes.mapping.selection import SelectInstructions
from xquake.passes.optimize import levels
from xquake.passes.views.program import instructions_in
from xquake.passes.views.program_reader import read_program

_CLIFFORD_T = frozenset({"cx", "h", "x", "y", "z", "s", "sdg", "t", "tdg"})
_ON_PAIRS = frozenset(
    name for name, gate in GATES.items() if gate.num_controls + (gate.num_targets or 3) <= 2
)
_SCHEDULING_TRIALS = (0, 2, 20, 60)


def pipeline(
    level: int, basis: Sequence[str] | None, module: ModuleOp, *, schedule: bool, keep_phase: bool
) -> list[ModulePass]:
    """Optimise, place and route, optimise on the couplings, select instructions and schedule.

    Where both `basis` and the platform restrict the gates, the result obeys both. What the module
    has already been through is not done again.
    """
    kernels = static_kernels(module)
    platform = find_platform(module, kernels[0] if kernels else None)
    assert platform is not None
    device = device_of(platform)
    allowed = frozenset(GATES) if basis is None else table_names(basis)
    if schedule and not device.natives and basis is None:
        allowed = frozenset(name for name, gate in GATES.items() if "openql" in gate.names)
    passes: list[ModulePass] = []
    is_mapped = all(PLATFORM in kernel.attributes for kernel in kernels)
    is_scheduled = all(CYCLES in kernel.attributes for kernel in kernels)
    if not is_mapped or not all(_is_ready(kernel, device, allowed) for kernel in kernels):
        working = _working_basis(device, allowed, kernels)
        routable, keep_swaps = tuple(sorted(working | {"cx", "swap"})), "swap" in working
        if is_mapped:
            level, is_scheduled = 0, False
            passes.append(Unschedule())
        elif level < 2:
            passes += levels.pipeline(level, routable, keep_phase=keep_phase)
            passes.append(PlaceAndRoute(level, schedule, keep_swaps))
        else:
            passes.append(OptimizeAndRoute(routable, level, schedule, keep_swaps, keep_phase))
        passes += levels.pipeline(level, sorted(working), keep_phase=keep_phase, coupled=True)
        if device.natives:
            passes.append(SelectInstructions(tuple(sorted(allowed)) if basis else (), keep_phase))
    if schedule and not is_scheduled:
        passes.append(Schedule(trials=_SCHEDULING_TRIALS[level]))
    return [*passes, CheckMapping()]


def _working_basis(
    device: Device, allowed: frozenset[str], kernels: Sequence[FuncOp]
) -> frozenset[str]:
    """The gates in which to optimise, from which the device's instructions are then selected."""
    if not device.natives:
        return allowed & _ON_PAIRS
    gates = _CLIFFORD_T
    if any(is_rotation(native) and native.gate in allowed for native in device.natives):
        gates |= {"rx", "ry", "rz"}
    elif not all(map(_is_clifford_t, kernels)):
        # The rotations may yet cancel. If they do not, the selection names what the device lacks.
        gates |= {"rz"}
    usable = [native for native in device.natives if native.gate in allowed]
    return gates | {"swap"} if prefers_swap(usable) else gates


def _is_clifford_t(kernel: FuncOp) -> bool:
    circuit = list(instructions_in(read_program(kernel).items))
    try:
        deque(decompose(circuit, basis_of(_CLIFFORD_T)), maxlen=0)
    except InexactRotation:
        return False
    return True


def _is_ready(kernel: FuncOp, device: Device, allowed: frozenset[str]) -> bool:
    """Whether every step is allowed, and is an instruction of the device."""
    instructions, names = InstructionSet(device), allowed | NON_GATES | TIMELESS
    steps = instructions_in(read_program(kernel).items)
    return all(name_of(step) in names and instructions.usage(step) for step in steps)
