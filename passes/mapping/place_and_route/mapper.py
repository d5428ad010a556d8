"""Route a whole program: its straight-line segments, and each path through a branch or loop."""

from collections.abc import Callable, Sequence
from math import inf

from xquake.algorithms.device import Device, Pair
from xquake.algorithms.device.direction import follow_couplings
from xquake.algorithms.device.instruction_set import InstructionSet
from xquake.algorithms.device.selection import Inexpressible, Selector, cycles_of
from xquake.algorithms.instruction import BARRIER, Instruction, renumbered
from xquake.algorithms.routing.emission import Routed
from xquake.algorithms.routing.graph import Graph, restoring_swaps
from xquake.algorithms.routing.placement import Method
from xquake.algorithms.routing.router import EFFORTS, Router
from xquake.algorithms.scheduling.commutation import FENCE
from xquake.algorithms.scheduling.lists import schedule
from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import (
    Body,
    Branch,
    Item,
    Loop,
    Program,
    instructions_in,
    walk_items,
)
from xquake.passes.mapping.base import Segment, fenced, measures, segments

_REVERSAL_ERROR = 1e-4
"""The guessed error of the one-qubit gates that reverse a two-qubit gate."""
_LONGEST_TIMED = 2_000
"""The most instructions for which each of several routings is scheduled, to choose among them."""


class Mapper:
    """Renumbers a program's qubits in place: first to the router's wires, then to the device's."""

    def __init__(
        self,
        program: Program,
        device: Device,
        level: int,
        timed: bool,
        keep_swaps: bool,
        method: Method | None = None,
    ) -> None:
        """The options are those of `place_and_route`."""
        self.program, self.device, self.method = program, device, method
        self.level, self.timed, self.keep_swaps = level, timed, keep_swaps
        self.num_swaps = 0
        self.layout: Sequence[int] = range(len(device.qubits))
        site = {qubit: index for index, qubit in enumerate(device.qubits)}
        rates = {(site[a], site[b]): rate for (a, b), rate in (device.couplings or {}).items()}
        self.selector = Selector(InstructionSet(device))
        self.router = Router(
            Graph(len(site), rates),
            EFFORTS[level],
            cheap_moves=level > 0 and not _has_quick_swap(device),
            error_rates=_penalties(rates),
        )

    def map(self) -> tuple[list[int], list[int]]:
        """Route the program. Return where each qubit is on the device, at the start and the end."""
        program, zeroed = self.program, measures(self.program)
        holders = self._number_wires(absorb_swaps=zeroed and self.level > 0)
        parts = list(segments(program.items))
        circuit = list(instructions_in(program.items))
        if self.device.couplings is None:
            if self.method and self.method.identity:
                self.layout = self.method.identity
            initial = self.layout
            program.items = self._items(program.items, [])
        elif len(parts) == 1 and isinstance(parts[0], Segment):
            timed = self.timed and self.level > 1 and len(circuit) <= _LONGEST_TIMED
            judge = (lambda routed: self._cycles(routed, zeroed)) if timed else None
            routed = self._place(fenced(circuit), len(holders), zeroed, judge)
            initial = routed.initial
            program.items = [*parts[0].before, *self._accept(routed, []), *parts[0].after]
        else:
            initial = self._place(circuit, len(holders), zeroed=False).initial
            regions = sum(isinstance(item, Branch | Loop) for item in walk_items(program.items))
            effort = self.router.effort
            self.router.effort = effort._replace(beam_moves=effort.beam_moves // (1 + regions))
            self.layout = initial
            program.items = self._items(program.items, [])
        physical = self.device.qubits
        final = [physical[self.layout[wire]] for wire in holders]
        return [physical[site] for site in initial[: len(holders)]], final

    def _place(
        self,
        circuit: Sequence[Instruction],
        num_qubits: int,
        zeroed: bool,
        judge: Callable[[Routed], float] | None = None,
    ) -> Routed:
        if self.method is None:
            return self.router.place_and_route(circuit, num_qubits, zeroed, judge)
        return self.router.route_by(self.method, circuit, num_qubits)

    def _number_wires(self, absorb_swaps: bool) -> list[int]:
        """Gives the wire that holds each qubit at the end. A swap that always runs can rename."""
        wires = {qubit: wire for wire, qubit in enumerate(sorted(self.program.qubits))}

        def on_wires(items: Sequence[Item], always_run: bool) -> list[Item]:
            result: list[Item] = []
            for item in items:
                if not isinstance(item, Instruction):
                    for body in item.bodies if isinstance(item, Branch | Loop) else ():
                        body.items = on_wires(body.items, always_run=False)
                    result.append(item)
                elif item.name == "swap" and absorb_swaps and always_run:
                    a, b = item.targets
                    wires[a], wires[b] = wires[b], wires[a]
                else:
                    result += renumbered([item], wires)
            return result

        self.program.items = on_wires(self.program.items, always_run=True)
        return list(wires.values())

    def _items(self, items: Sequence[Item], swaps: list[Pair]) -> list[Item]:
        """Route from the current layout, and add to `swaps` those that have a lasting effect."""
        result: list[Item] = []
        for part in segments(items):
            if isinstance(part, Segment):
                routed = self._route(part.instructions)
                result += (*part.before, *self._accept(routed, swaps), *part.after)
                continue
            result += self._approach(part, swaps)
            if isinstance(part, Branch):
                for body in part.bodies:
                    self._route_and_undo(body, [], part)
            else:
                # The way out of a loop is after its test, and the way round is after its body.
                in_test: list[Pair] = []
                part.test.items = self._items(part.test.items, in_test)
                swaps += in_test
                self._route_and_undo(part.body, in_test, part)
            result.append(part)
        return result

    def _route_and_undo(self, body: Body, swaps: list[Pair], region: Branch | Loop) -> None:
        """Route a body, which ends by undoing `swaps` and its own. The layout is left as it is."""
        layout, origin = self.layout, Origin(region.origin.location)
        body.items = self._items(body.items, swaps)
        back = [Instruction("swap", pair, origin=origin) for pair in restoring_swaps(swaps)]
        body.items += self._physical(back)
        self.num_swaps += len(back)
        self.layout = layout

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
            return Routed(renumbered(circuit, self.layout), (), self.layout, [])
        return self.router.route(fenced(circuit), self.layout)

    def _accept(self, routed: Routed, swaps: list[Pair]) -> list[Instruction]:
        self.layout = routed.final
        self.num_swaps += len(routed.swaps)
        swaps += routed.swaps
        return self._physical(routed.instructions)

    def _physical(self, circuit: Sequence[Instruction]) -> list[Instruction]:
        circuit = [step for step in circuit if step.payload is not FENCE]
        if self.device.qubits[-1] != len(self.device.qubits) - 1:
            circuit = renumbered(circuit, self.device.qubits)
        return list(follow_couplings(circuit, self.device, self.keep_swaps))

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


def _penalties(rates: dict[Pair, float]) -> dict[Pair, float] | None:
    """What a gate on each pair loses, or None if all pairs are alike."""
    against = {(b, a): rate + _REVERSAL_ERROR for (a, b), rate in rates.items()}
    penalties = against | rates
    return penalties if any(penalties.values()) else None


def _has_quick_swap(device: Device) -> bool:
    """Whether a swap takes no longer than two entangling gates, so that merging saves nothing."""
    swap = cycles_of(device.natives, "swap")
    return swap < 1 + 2 * cycles_of(device.natives, "cx", "cz")
