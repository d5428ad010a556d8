"""The pass `schedule`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from xdsl.dialects.builtin import I64, IntegerAttr, i64
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.algorithms.device import Device
from xquake.algorithms.device.instruction_set import InstructionSet, Usage, name_of
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.scheduling.commutation import FENCE
from xquake.algorithms.scheduling.lists import schedule
from xquake.analysis.circuits.instructions import Origin, error_in
from xquake.analysis.circuits.program import Branch, Item, instructions_in
from xquake.analysis.circuits.program_reader import read_program
from xquake.analysis.circuits.program_writer import write_program
from xquake.dialects.durations import duration_of
from xquake.dialects.platform import CYCLES, DURATION, START
from xquake.passes.mapping.base import PlatformPass, Segment, fenced, require_mapped, segments
from xquake.support.diagnostics import UsageError

_STEPS_FOR_TRIALS = 40_000
"""Divided by the length of the kernel, the most trials that it gets."""
_LONGEST_DELAY = 10**12
"""In cycles. It keeps the length of any schedule within 64 bits."""


@dataclass(frozen=True)
class Schedule(PlatformPass):
    """Give each instruction a start cycle, as late (`mode=alap`) or as soon (`asap`) as possible.

    Gates that commute may change places, and the pass tries up to `trials` further orders. A branch
    or loop starts when everything before it has ended, and the cycles in it count from its start.
    A delay keeps its qubits idle for its duration, rounded up to whole cycles.

    ```mlir
    // With the input shown for place-and-route,
    // specialize,place-and-route,select-instructions,schedule gives:
    %2 = qtx.h %0 {xquake.start = 0 : i64, xquake.duration = 1 : i64}
    %3, %4 = qtx.z [%1] %2 {xquake.start = 1 : i64, xquake.duration = 2 : i64}
    ```
    """

    name = "schedule"
    mode: str = "alap"
    trials: int = 2

    def run_on_kernel(self, function: FuncOp, device: Device) -> None:
        if self.mode not in ("alap", "asap"):
            raise UsageError(f"the mode of schedule must be alap or asap, not '{self.mode}'")
        require_mapped(function)
        program = read_program(function)
        size = sum(1 for _ in instructions_in(program.items))
        trials = min(self.trials, _STEPS_FOR_TRIALS // max(1, size))
        scheduler = _Scheduler(InstructionSet(device), self.mode == "alap", trials)
        program.items, cycles = scheduler.items(program.items)
        write_program(program)
        function.attributes[CYCLES] = _number(cycles)


@dataclass
class _Scheduler:
    instructions: InstructionSet
    late: bool
    trials: int

    def items(self, items: Sequence[Item]) -> tuple[list[Item], int]:
        """The items in order of their start, and the cycles that they take."""
        result: list[Item] = []
        now = 0
        for part in segments(items):
            if isinstance(part, Segment):
                timed, cycles = self._segment(fenced(part.instructions), now)
                result += (*part.before, *timed, *part.after)
            else:
                lengths = []
                for body in part.bodies:
                    body.items, length = self.items(body.items)
                    lengths.append(length)
                cycles = max(lengths) if isinstance(part, Branch) else sum(lengths)
                part.origin = _timed(part.origin, now, cycles)
                result.append(part)
            now += cycles
        return result, now

    def _segment(self, circuit: Sequence[Instruction], now: int) -> tuple[list[Instruction], int]:
        usages = [self._usage(step) for step in circuit]
        starts = schedule(circuit, usages, self.late, self.trials)
        order = sorted(range(len(circuit)), key=lambda i: (starts[i], usages[i].cycles > 0))
        timed = [
            _timed_step(circuit[i], now + starts[i], usages[i].cycles)
            for i in order
            if circuit[i].payload is not FENCE
        ]
        return timed, max((s + usage.cycles for s, usage in zip(starts, usages)), default=0)

    def _usage(self, step: Instruction) -> Usage:
        if (usage := self.instructions.usage(step)) is None:
            platform, name = self.instructions.device.name, name_of(step) or step.name
            message = f"the platform '{platform}' has no instruction for this {name}"
            raise error_in(step, message, "run select-instructions first")
        if (delay := duration_of(step)) is None:
            return usage
        if (cycles := delay.cycles(self.instructions.device.cycle_time)) > _LONGEST_DELAY:
            raise error_in(step, f"a delay of {delay} is over {_LONGEST_DELAY:,} cycles")
        return usage._replace(cycles=cycles)


def _timed_step(step: Instruction, start: int, cycles: int) -> Instruction:
    key = DURATION if duration_of(step) is None else CYCLES
    return step._replace(origin=_timed(step.origin, start, cycles, key))


def _timed(origin: Operation | Origin, start: int, cycles: int, key: str = DURATION) -> Origin:
    timing = {START: _number(start), key: _number(cycles)}
    return Origin(origin.location, {**origin.attributes, **timing})


@lru_cache(maxsize=256)
def _number(value: int) -> IntegerAttr[I64]:
    return IntegerAttr(value, i64)
