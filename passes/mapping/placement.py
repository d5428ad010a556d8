"""Placing the qubits of a static kernel on its platform, and routing its gates."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from xdsl.dialects.builtin import IntegerAttr, SymbolRefAttr, i64
from xdsl.dialects.func import FuncOp

from xquake.algorithms.device import Device, Pair
from xquake.algorithms.device.direction import follow_couplings
from xquake.algorithms.device.instruction_set import InstructionSet
from xquake.algorithms.device.selection import Inexpressible, Selector, cycles_of
from xquake.algorithms.instruction import BARRIER, Instruction
from xquake.algorithms.routing.emission import Routed, relabel
from xquake.algorithms.routing.graph import Graph, restoring_swaps
from xquake.algorithms.routing.router import EFFORTS, Disconnected, Router
from xquake.algorithms.scheduling.lists import schedule
from xquake.dialects.kernels import REGISTER_NAME, short_name
from xquake.dialects.locations import error_at
from xquake.dialects.platform import FINAL_PLACEMENT, INITIAL_PLACEMENT, PLATFORM, SWAPS
from xquake.dialects.platform.ops import integers
from xquake.passes.mapping.base import PlatformPass, Stretch, measures, stretches
from xquake.passes.views.instructions import Origin, error_in
from xquake.passes.views.program import Branch, Item, Loop, Program, instructions_in, walk_items
from xquake.passes.views.program_reader import read_program
from xquake.passes.views.program_writer import write_program
from xquake.support.diagnostics import UsageError, count

_LONGEST_TIMED = 2_000
"""The most instructions for which each of several routings is scheduled, to choose among them."""


@dataclass(frozen=True)
class PlaceAndRoute(PlatformPass):
    """Give each qubit a physical number, and add swaps so that all gates lie on couplings.

    A higher `level`, up to 3, searches longer. It spares CNOTs or, with `timed`, cycles. With
    `keep_swaps`, a swap that merges with no gate stays a swap and does not become three CNOTs.
    A kernel that is already mapped is left alone.
    """

    name = "place-and-route"
    level: int = 1
    timed: bool = False
    keep_swaps: bool = True

    def run_on_kernel(self, function: FuncOp, device: Device) -> None:
        if not 0 <= self.level < len(EFFORTS):
            raise UsageError(f"the level of {self.name} must be from 0 to 3, not {self.level}")
        if PLATFORM in function.attributes:
            return
        program = read_program(function)
        _require_fit(program, device)
        mapper = _Mapper(self, device, program)
        try:
            initial, final = mapper.map()
        except Disconnected as failure:
            message = (
                f"{count(len(failure.wires), 'qubit')} of '{short_name(function)}' interact, but "
                f"the couplings of '{device.name}' leave room for only {failure.room:,} together"
            )
            raise error_at(function, message) from None
        spare = Origin(function.location)
        qubits = {q: spare for step in instructions_in(program.items) for q in step.qubits}
        for physical, (_, origin) in zip(initial, sorted(program.qubits.items())):
            kept = {key: value for key, value in origin.attributes.items() if key != REGISTER_NAME}
            qubits[physical] = Origin(origin.location, kept)
        write_program(Program(function, dict.fromkeys(final, spare) | qubits, program.items))
        function.attributes[PLATFORM] = SymbolRefAttr(device.name)
        function.attributes[INITIAL_PLACEMENT] = integers(initial)
        function.attributes[FINAL_PLACEMENT] = integers(final)
        function.attributes[SWAPS] = IntegerAttr(mapper.num_swaps, i64)


def _require_fit(program: Program, device: Device) -> None:
    if len(program.qubits) > len(device.qubits):
        message = (
            f"'{short_name(program.function)}' needs {count(len(program.qubits), 'qubit')}, "
            f"but the platform '{device.name}' has {len(device.qubits):,}"
        )
        _, first_too_many = sorted(program.qubits.items())[len(device.qubits)]
        raise error_in(Instruction(BARRIER, (), origin=first_too_many), message)
    for step in instructions_in(program.items):
        if len(step.qubits) > 2 and step.name != BARRIER:
            message = f"this gate acts on {len(step.qubits)} qubits, but only pairs can be routed"
            raise error_in(step, message, "run decompose first")


class _Mapper:
    """Rewrites the items of a program in place: from its qubits to wires, then to the device's."""

    def __init__(self, options: PlaceAndRoute, device: Device, program: Program) -> None:
        self.options = options
        self.device = device
        self.program = program
        self.num_swaps = 0
        self.layout = list(range(len(device.qubits)))
        site = {qubit: index for index, qubit in enumerate(device.qubits)}
        rates = {(site[a], site[b]): rate for (a, b), rate in (device.couplings or {}).items()}
        self.selector = Selector(InstructionSet(device))
        self.router = Router(
            Graph(len(site), rates),
            EFFORTS[options.level],
            cheap_moves=options.level > 0 and not _has_quick_swap(device),
            error_rates={(b, a): r for (a, b), r in rates.items()} | rates
            if any(rates.values())
            else None,
        )

    def map(self) -> tuple[list[int], list[int]]:
        """The physical qubit of each of the program's, at the start and at the end."""
        program, zeroed = self.program, measures(self.program)
        holders = self._number_wires(absorb_swaps=zeroed and self.options.level > 0)
        parts = list(stretches(program.items))
        circuit = list(instructions_in(program.items))
        if self.device.couplings is None:
            initial: Sequence[int] = self.layout
            program.items = self._items(program.items, [])
        elif len(parts) == 1 and isinstance(parts[0], Stretch):
            timed = self.options.timed and self.options.level > 1 and len(circuit) <= _LONGEST_TIMED
            judge = (lambda routed: self._cycles(routed, zeroed)) if timed else None
            routed = self.router.place_and_route(circuit, len(holders), zeroed, judge)
            initial = routed.initial
            program.items = [*parts[0].before, *self._accept(routed, []), *parts[0].after]
        else:
            initial = self.router.place_and_route(circuit, len(holders), zeroed=False).initial
            regions = sum(isinstance(item, Branch | Loop) for item in walk_items(program.items))
            effort = self.router.effort
            self.router.effort = effort._replace(beam_moves=effort.beam_moves // (1 + regions))
            self.layout = list(initial)
            program.items = self._items(program.items, [])
        physical = self.device.qubits
        final = [physical[self.layout[wire]] for wire in holders]
        return [physical[site] for site in initial[: len(holders)]], final

    def _number_wires(self, absorb_swaps: bool) -> list[int]:
        """Gives the wire that holds each qubit at the end. A swap that always runs can rename."""
        wires = {qubit: wire for wire, qubit in enumerate(sorted(self.program.qubits))}

        def renumbered(items: Sequence[Item], always_run: bool) -> list[Item]:
            result: list[Item] = []
            for item in items:
                if not isinstance(item, Instruction):
                    for body in item.bodies if isinstance(item, Branch | Loop) else ():
                        body.items = renumbered(body.items, always_run=False)
                    result.append(item)
                elif item.name == "swap" and absorb_swaps and always_run:
                    a, b = item.targets
                    wires[a], wires[b] = wires[b], wires[a]
                else:
                    result.append(relabel(item, wires))
            return result

        self.program.items = renumbered(self.program.items, always_run=True)
        return list(wires.values())

    def _items(self, items: Sequence[Item], swaps: list[Pair]) -> list[Item]:
        """Route from the current layout, and add to `swaps` those that have a lasting effect."""
        result: list[Item] = []
        for part in stretches(items):
            if isinstance(part, Stretch):
                routed = self._route(part.instructions)
                result += (*part.before, *self._accept(routed, swaps), *part.after)
                continue
            result += self._approach(part, swaps)
            if isinstance(part, Branch):
                for arm in part.bodies:
                    arm.items = self._round_trip(part, arm.items)[0]
            else:
                # The way out of a loop is after its test, and the way round is after its body.
                part.body.items, part.test.items = self._round_trip(
                    part, part.body.items, part.test.items, swaps
                )
            result.append(part)
        return result

    def _round_trip(
        self,
        region: Branch | Loop,
        items: Sequence[Item],
        test: Sequence[Item] = (),
        lasting: list[Pair] | None = None,
    ) -> tuple[list[Item], list[Item]]:
        """Route `test`, then `items`, which end by restoring the layout from before both."""
        swaps: list[Pair] = []
        tested = self._items(test, swaps)
        exit_layout = self.layout
        if lasting is not None:
            lasting += swaps
        result = self._items(items, swaps)
        origin = Origin(region.origin.location)
        back = [Instruction("swap", pair, origin=origin) for pair in restoring_swaps(swaps)]
        self.num_swaps += len(back)
        self.layout = exit_layout
        return result + self._physical(back), tested

    def _approach(self, region: Branch | Loop, swaps: list[Pair]) -> list[Instruction]:
        """If a region entangles only one pair, swaps before it need no undoing inside it."""
        gates = (s for s in instructions_in([region]) if len(s.qubits) == 2 and s.name != BARRIER)
        first = next(gates, None)
        if first is None or any({*gate.qubits} != {*first.qubits} for gate in gates):
            return []
        stand_in = Instruction("ecr", first.qubits, origin=first.origin)
        routed = self._route([stand_in])
        moves = [step for step in routed.instructions if step.name != stand_in.name]
        return self._accept(routed._replace(instructions=moves), swaps)

    def _route(self, circuit: Sequence[Instruction]) -> Routed:
        if self.device.couplings is None or all(len(step.qubits) < 2 for step in circuit):
            return Routed([relabel(step, self.layout) for step in circuit], (), self.layout, [])
        return self.router.route(circuit, self.layout)

    def _accept(self, routed: Routed, swaps: list[Pair]) -> list[Instruction]:
        self.layout = list(routed.final) if routed.final is not self.layout else self.layout
        self.num_swaps += len(routed.swaps)
        swaps += routed.swaps
        return self._physical(routed.instructions)

    def _physical(self, circuit: Sequence[Instruction]) -> list[Instruction]:
        if self.device.qubits[-1] != len(self.device.qubits) - 1:
            circuit = [relabel(step, self.device.qubits) for step in circuit]
        return list(follow_couplings(circuit, self.device, self.options.keep_swaps))

    def _cycles(self, routed: Routed, zeroed: bool) -> float:
        circuit = self._physical(routed.instructions)
        try:
            if self.device.natives:
                circuit = self.selector.select(circuit, zeroed, discarded=zeroed)
        except Inexpressible:
            return inf
        usages = list(filter(None, map(self.selector.instructions.usage, circuit)))
        if len(usages) < len(circuit):
            return inf
        starts = schedule(circuit, usages, late=True, trials=1)
        return max((start + usage.cycles for start, usage in zip(starts, usages)), default=0)


def _has_quick_swap(device: Device) -> bool:
    """Whether a swap takes no longer than two entangling gates, so that merging saves nothing."""
    swap = cycles_of(device.natives, "swap")
    return swap < 1 + 2 * cycles_of(device.natives, "cx", "cz")
