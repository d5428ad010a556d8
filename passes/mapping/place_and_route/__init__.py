"""The pass `place-and-route`."""

from dataclasses import dataclass

from xdsl.dialects.builtin import IntegerAttr, SymbolRefAttr, i64
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.algorithms.device import Device
from xquake.algorithms.instruction import BARRIER
from xquake.algorithms.routing.placement import Disconnected, Method, Separated
from xquake.algorithms.routing.router import EFFORTS
from xquake.analysis.circuits.instructions import Origin, error_in
from xquake.analysis.circuits.program import Program, instructions_in
from xquake.analysis.circuits.program_reader import read_program
from xquake.analysis.circuits.program_writer import write_program
from xquake.dialects.kernels import REGISTER_NAME, short_name
from xquake.dialects.platform import FINAL_PLACEMENT, INITIAL_PLACEMENT, PLATFORM, SWAPS
from xquake.dialects.platform.ops import integers
from xquake.ir.locations import error_at, resolve
from xquake.passes.mapping.base import PlatformPass
from xquake.passes.mapping.place_and_route.mapper import Mapper
from xquake.support.diagnostics import CompileError, UsageError, count

_OTHER_PLACEMENT = "use placement=auto, which does not keep the numbers of the qubits"


@dataclass(frozen=True)
class PlaceAndRoute(PlatformPass):
    """Give each qubit a physical number, and add swaps so that all gates lie on couplings.

    A higher `level`, up to 3, searches longer. The search minimises CNOTs or, with `timed`, cycles.
    With `keep-swaps`, a swap that merges with no gate stays a swap, and does not become three
    CNOTs. The pass skips a kernel that is already mapped.

    ```mlir
    platform.device @chip attributes {size = 3, cycle_time = 20} {
      platform.couplings [1 -> 2, 2 -> 1]
      platform.instruction "h" {cycles = 1, gate = "h"}
      platform.instruction "cz" {cycles = 2, gate = "cz"}
    }
    func.func @f(%a: !quake.ref, %b: !quake.ref) {
      quake.x [%a] %b : (!quake.ref, !quake.ref) -> ()
      return
    }
    // specialize,place-and-route gives:
    %0 = qtx.alloc[1]
    %1 = qtx.alloc[2]
    %2, %3 = qtx.x [%1] %0
    ```
    """

    name = "place-and-route"
    level: int = 1
    timed: bool = False
    keep_swaps: bool = True

    def run_on_kernel(self, function: FuncOp, device: Device) -> None:
        require_level(self.level, self.name)
        if PLATFORM not in function.attributes:
            place_and_route(function, device, self.level, self.timed, self.keep_swaps)


class TooManyQubits(CompileError):
    """A kernel has more qubits than its device."""


def place_and_route(
    function: FuncOp,
    device: Device,
    level: int = 0,
    timed: bool = False,
    keep_swaps: bool = True,
    method: Method | None = None,
) -> None:
    """Map a static kernel, with the options of the pass. A `method` chooses the placement."""
    program = read_program(function)
    _require_fit(program, device)
    if method and method.placement == "identity" and len(method.identity) < len(program.qubits):
        message = f"'{short_name(function)}' has a qubit whose number '{device.name}' lacks"
        raise error_at(function, message, _OTHER_PLACEMENT)
    mapper = Mapper(program, device, level, timed, keep_swaps, method)
    try:
        initial, final = mapper.map()
    except Disconnected as failure:
        message = (
            f"{count(len(failure.wires), 'qubit')} of '{short_name(function)}' interact, but "
            f"the couplings of '{device.name}' leave room for only {failure.room:,} together"
        )
        raise error_at(function, message) from None
    except Separated as failure:
        a, b = (device.qubits[site] for site in failure.sites)
        message = (
            f"the qubits {a} and {b} of '{short_name(function)}' interact, "
            f"but no path of couplings joins them on '{device.name}'"
        )
        raise error_at(function, message, _OTHER_PLACEMENT) from None
    spare = Origin(function.location)
    used = (qubit for step in instructions_in(program.items) for qubit in step.qubits)
    qubits: dict[int, Operation | Origin] = dict.fromkeys([*final, *used], spare)
    for physical, (_, origin) in zip(initial, sorted(program.qubits.items())):
        kept = {key: value for key, value in origin.attributes.items() if key != REGISTER_NAME}
        qubits[physical] = Origin(origin.location, kept)
    write_program(Program(function, qubits, program.items))
    function.attributes[PLATFORM] = SymbolRefAttr(device.name)
    function.attributes[INITIAL_PLACEMENT] = integers(initial)
    function.attributes[FINAL_PLACEMENT] = integers(final)
    function.attributes[SWAPS] = IntegerAttr(mapper.num_swaps, i64)


def require_level(level: int, pass_name: str) -> None:
    if not 0 <= level < len(EFFORTS):
        raise UsageError(f"the level of {pass_name} must be from 0 to 3, not {level}")


def _require_fit(program: Program, device: Device) -> None:
    if len(program.qubits) > len(device.qubits):
        message = (
            f"'{short_name(program.function)}' needs {count(len(program.qubits), 'qubit')}, "
            f"but the platform '{device.name}' has {len(device.qubits):,}"
        )
        _, first_too_many = sorted(program.qubits.items())[len(device.qubits)]
        raise TooManyQubits(message, resolve(first_too_many.location))
    for step in instructions_in(program.items):
        if len(step.qubits) > 2 and step.name != BARRIER:
            message = f"this gate acts on {len(step.qubits)} qubits, but only pairs can be routed"
            raise error_in(step, message, "run decompose first")
