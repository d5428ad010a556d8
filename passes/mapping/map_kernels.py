"""The pass `map-kernels`."""

from dataclasses import dataclass
from typing import Literal

from xdsl.context import Context
from xdsl.dialects.builtin import IntegerAttr, ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.algorithms.device import Device
from xquake.algorithms.routing.placement import PACKING_ATTEMPTS, Method, Placement
from xquake.analysis.call_graph import reachable
from xquake.analysis.foreign_regions import require_gates_in_functions
from xquake.analysis.symbols import is_private, names_in, referenced_names
from xquake.dialects import qtx, quake
from xquake.dialects.kernels import (
    ENTRY_POINT,
    find_entry,
    functions,
    short_name,
    symbol_name,
    symbols,
)
from xquake.dialects.platform import PLATFORM, device_of, find_platform
from xquake.ir import fast
from xquake.ir.locations import error_at, location_of
from xquake.ir.traits import is_quantum
from xquake.passes.base import Pass
from xquake.passes.mapping.base import ON_PAIRS
from xquake.passes.mapping.place_and_route import TooManyQubits, place_and_route
from xquake.passes.optimize.decompose import Decompose
from xquake.passes.static.specialize import Specialize
from xquake.support.diagnostics import warn

_WIRE_NUMBER = "xquake.wire_number"
"""Carries the number of a borrowed wire through `specialize`, which numbers qubits anew."""


@dataclass(frozen=True)
class MapKernels(Pass):
    """Specialise each kernel, and fit it to the couplings of the platform by adding only swaps.

    The kernels are the entry points, and the public functions that nothing refers to and that
    borrow wires. Without entry points, they need only have qubits. A gate on more than two qubits
    is decomposed first. The functions that are inlined into the kernels, and the wire sets, are
    removed unless something else needs them. A kernel that is already mapped stays as it is.

    ```mlir
    platform.device @chip attributes {size = 3, cycle_time = 1} {
      platform.couplings [0 -> 1, 1 -> 0, 1 -> 2, 2 -> 1]
    }
    func.func @f(%a: !quake.ref, %b: !quake.ref, %c: !quake.ref) {
      quake.x [%a] %c : (!quake.ref, !quake.ref) -> ()
      return
    }
    // map-kernels gives:
    %3, %4 = qtx.swap %0, %1
    %5, %6 = qtx.x [%4] %2
    ```
    """

    name = "map-kernels"

    placement: Placement = "identity"
    """Where the qubits start. `identity` keeps their numbers, and `greedy` puts those that interact
    most side by side. `auto` tries both and a placement without swaps, and takes the best."""
    search: Literal["none", "sabre"] = "none"
    """`sabre` improves the placement by routing the circuit forwards and backwards."""
    island_packing_attempt_budget: int = PACKING_ATTEMPTS
    """How often to backtrack, when packing groups of qubits into the parts of a split device."""
    raise_fatal_errors: bool = False
    """Whether a kernel with more qubits than the device is an error. Otherwise it stays unmapped,
    with a warning. The platform stays too, so no output is written without mapping."""

    def run(self, context: Context, module: ModuleOp) -> None:
        require_gates_in_functions(module)
        table = symbols(module)
        graph = {name: [*referenced_names(op)] for name, op in table.items()}
        named = set(table.values())
        others = (op for op in module.ops if op not in named)
        outer = {*names_in(module), *(name for op in others for name in referenced_names(op))}
        kernels = _kernels(module, outer.union(*graph.values()))
        if not kernels:
            return
        if (platform := find_platform(module)) is None:
            message = f"there is no platform to map '{short_name(kernels[0])}' onto"
            raise error_at(kernels[0], message, "name one, as in qubit-mapping{device=grid(4,3)}")
        device = device_of(platform)
        mapped: dict[str, FuncOp] = {}
        for kernel in kernels:
            needed = [table[n] for n in reachable([symbol_name(kernel)], graph) if n in table]
            try:
                mapped[symbol_name(kernel)] = self._mapped(context, needed, module, device)
            except TooManyQubits as error:
                if self.raise_fatal_errors:
                    raise
                warn(f"{error.message}, so it is not mapped", location_of(kernel))
        _install(module, mapped, table, graph, outer)

    def _mapped(
        self, context: Context, needed: list[Operation], module: ModuleOp, device: Device
    ) -> FuncOp:
        """Map a copy of the first of `needed`, which are a kernel and the symbols that it uses."""
        alone = ModuleOp([op.clone() for op in needed], dict(module.attributes))
        for op in fast.walk(alone):
            if isinstance(op, quake.BorrowWireOp):
                op.attributes[_WIRE_NUMBER] = op.identity
        Specialize(entry=symbol_name(needed[0])).run(context, alone)
        kernel = find_entry(alone)
        if ENTRY_POINT not in needed[0].attributes:
            del kernel.attributes[ENTRY_POINT]
        if any(isinstance(op, qtx.GateOp) and len(op.results) > 2 for op in fast.walk(kernel)):
            Decompose(tuple(sorted(ON_PAIRS))).run(context, alone)
        sites = {qubit: site for site, qubit in enumerate(device.qubits)}
        identity = [sites.get(number, -1) for number in _wire_numbers(kernel)]
        refines, attempts = self.search == "sabre", self.island_packing_attempt_budget
        method = Method(self.placement, refines, () if -1 in identity else identity, attempts)
        place_and_route(kernel, device, method=method)
        alone.body.block.detach_op(kernel)
        return kernel


def _kernels(module: ModuleOp, used: set[str]) -> list[FuncOp]:
    has_entry = any(ENTRY_POINT in function.attributes for function in functions(module))

    def is_kernel(function: FuncOp) -> bool:
        if ENTRY_POINT in function.attributes:
            return True
        if is_private(function) or symbol_name(function) in used:
            return False
        ops = [*fast.walk(function)]
        if has_entry:
            return any(isinstance(op, quake.BorrowWireOp) for op in ops)
        return any(any(map(is_quantum, op.operand_types)) or any(names_in(op)) for op in ops)

    return [f for f in functions(module) if PLATFORM not in f.attributes and is_kernel(f)]


def _wire_numbers(kernel: FuncOp) -> list[int]:
    """The source's number for each qubit of a static kernel, in the order of the kernel's own."""
    stated = {
        op.qubit.value.data: op.attributes.pop(_WIRE_NUMBER, None)
        for op in fast.walk(kernel)
        if isinstance(op, qtx.AllocOp) and op.qubit is not None
    }
    own = sorted(stated)
    borrowed = {n.value.data: None for qubit in own if isinstance(n := stated[qubit], IntegerAttr)}
    return [*borrowed] if len(borrowed) == len(own) else own


def _install(
    module: ModuleOp,
    mapped: dict[str, FuncOp],
    table: dict[str, Operation],
    graph: dict[str, list[str]],
    outer: set[str],
) -> None:
    """Put the mapped kernels in place, and remove the symbols that only they needed."""
    inlined = reachable(mapped, graph)
    unrelated = (name for name, op in table.items() if name not in inlined and not is_private(op))
    called = (name for kernel in mapped.values() for name in referenced_names(kernel))
    kept = reachable([*outer, *unrelated, *called], graph)
    for name, op in table.items():
        if name in mapped:
            if name in kept:
                message = f"'{short_name(mapped[name])}' cannot be mapped while other code uses it"
                raise error_at(op, message, "inline it first, or run select-entry")
            fast.insert_before(op, mapped[name])
        is_idle = mapped and name not in kept and not op.name.startswith(("platform.", "builtin."))
        if is_idle:
            fast.remove(op)
