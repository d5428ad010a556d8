"""The pass `fit-platform`, and the pipeline that maps a static kernel onto its platform."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.passes import ModulePass

from xquake.algorithms.device import Device
from xquake.algorithms.device.instruction_set import TIMELESS, InstructionSet, is_rotation, name_of
from xquake.algorithms.device.selection import prefers_swap
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import NON_GATES
from xquake.algorithms.synthesis.basis import CLIFFORD_T, basis_of, table_names
from xquake.algorithms.synthesis.cost import counts_of
from xquake.algorithms.synthesis.decomposition import InexactRotation, decompose
from xquake.analysis.circuits.instructions import INSTRUCTION_OPS
from xquake.analysis.circuits.program import instructions_in
from xquake.analysis.circuits.program_reader import read_program
from xquake.dialects.context import new_context
from xquake.dialects.kernels import STATIC, entry_points
from xquake.dialects.platform import CYCLES, PLATFORM, device_of, find_platform, mapping_report
from xquake.ir import fast
from xquake.passes.base import Pass
from xquake.passes.mapping.base import ON_PAIRS, devices_of_kernels, static_kernels, take_over
from xquake.passes.mapping.check_mapping import CheckMapping
from xquake.passes.mapping.optimize_and_route import OptimizeAndRoute
from xquake.passes.mapping.place_and_route import PlaceAndRoute, require_level
from xquake.passes.mapping.schedule import Schedule
from xquake.passes.mapping.select_instructions import SelectInstructions
from xquake.passes.mapping.unschedule import Unschedule
from xquake.passes.pipelines.optimize import Optimize
from xquake.passes.static.specialize import Specialize
from xquake.support.diagnostics import CompileError

_SCHEDULING_TRIALS = (0, 2, 20, 60)
_LONGEST_COMPARED = 1_000
"""The most instructions for which the lower levels are run too."""


def pipeline(
    level: int, basis: Sequence[str] | None, module: ModuleOp, *, schedule: bool, keep_phase: bool
) -> list[ModulePass]:
    """Optimise, place and route, optimise on the couplings, select instructions and schedule.

    Where both `basis` and the platform restrict the gates, the result obeys both. What the module
    has already been through is not done again.
    """
    kernels = static_kernels(module)
    size = sum(type(op) in INSTRUCTION_OPS for kernel in kernels for op in fast.walk(kernel))
    if not level or size > _LONGEST_COMPARED or any(PLATFORM in k.attributes for k in kernels):
        return [*_passes(level, basis, module, schedule, keep_phase), CheckMapping()]
    names = () if basis is None else tuple(sorted(table_names(basis)))
    return [FitPlatform(names, level, schedule, keep_phase), CheckMapping()]


def fits_in_memory_form(module: ModuleOp) -> bool:
    """Whether the one entry point was mapped, then lowered to memory, and still fits the platform.

    Only a static kernel shows its qubits' numbers, so this specializes a copy.
    """
    marks = [kernel.attributes for kernel in entry_points(module)]
    if len(marks) != 1 or PLATFORM not in marks[0] or STATIC in marks[0]:
        return False
    copy, context = module.clone(), new_context()
    try:
        Specialize().apply(context, copy)
        CheckMapping().apply(context, copy)
        return not _passes(0, None, copy, schedule=False, keep_phase=True)
    except CompileError:
        return False


@dataclass(frozen=True)
class FitPlatform(Pass):
    """Optimise and map each kernel at every level up to `level`, and keep the best result.

    Routing is a heuristic, so a smaller circuit or a longer search can give a worse result. The
    best has the fewest two-qubit gates. With `timed`, it is scheduled and has the fewest cycles.

    ```mlir
    // With the input shown for place-and-route,
    // specialize,fit-platform{timed=true} gives:
    func.func @f() attributes {xquake.static, xquake.platform = @chip, ... xquake.cycles = 4 : i64}
    ```
    """

    name = "fit-platform"
    basis: tuple[str, ...] = ()
    level: int = 1
    timed: bool = False
    keep_phase: bool = False

    def run(self, context: Context, module: ModuleOp) -> None:
        devices_of_kernels(module, self.name)
        require_level(self.level, self.name)
        results, refusals = [], []
        for level in reversed(range(self.level + 1)):
            copy = module.clone()
            try:
                for step in _passes(level, self.basis or None, copy, self.timed, self.keep_phase):
                    step.apply(context, copy)
                results.append(static_kernels(copy))
            except CompileError as refusal:
                refusals.append(refusal)
        if not results:
            raise refusals[0]
        for kernel, *copies in zip(static_kernels(module), *results):
            take_over(kernel, min(copies, key=self._cost))

    def _cost(self, kernel: FuncOp) -> tuple[int, ...]:
        steps = list(instructions_in(read_program(kernel).items))
        entangling, non_clifford, total = counts_of(steps)
        entangling += 2 * sum(step.name == "swap" for step in steps)
        report = mapping_report(kernel)
        cycles = (report and report.cycles) or 0
        return cycles, entangling, non_clifford * ("t" in self.basis), total


def _passes(
    level: int, basis: Sequence[str] | None, module: ModuleOp, schedule: bool, keep_phase: bool
) -> list[ModulePass]:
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
            passes.append(Optimize(level, routable, keep_phase))
            passes.append(PlaceAndRoute(level, schedule, keep_swaps))
        else:
            passes.append(OptimizeAndRoute(routable, level, schedule, keep_swaps, keep_phase))
        passes.append(Optimize(level, tuple(sorted(working)), keep_phase, coupled=True))
        if device.natives:
            passes.append(SelectInstructions(tuple(sorted(allowed)) if basis else (), keep_phase))
    if schedule and not is_scheduled:
        passes.append(Schedule(trials=_SCHEDULING_TRIALS[level]))
    return passes


def _working_basis(
    device: Device, allowed: frozenset[str], kernels: Sequence[FuncOp]
) -> frozenset[str]:
    """The gates in which to optimise, from which the device's instructions are then selected."""
    if not device.natives:
        return allowed & ON_PAIRS
    gates = CLIFFORD_T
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
        deque(decompose(circuit, basis_of(CLIFFORD_T)), maxlen=0)
    except InexactRotation:
        return False
    return True


def _is_ready(kernel: FuncOp, device: Device, allowed: frozenset[str]) -> bool:
    """Whether every step is allowed, and is an instruction of the device."""
    instructions, names = InstructionSet(device), allowed | NON_GATES | TIMELESS
    steps = instructions_in(read_program(kernel).items)
    return all(name_of(step) in names and instructions.usage(step) for step in steps)
