"""Schedule by priority list, forwards and backwards (Li and Willis, EJOR 56, 1992)."""

from collections.abc import Sequence
from heapq import heappop, heappush
from random import Random

from xquake.algorithms.device.instruction_set import Usage
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.scheduling.commutation import Dependencies, ordering_axes
from xquake.algorithms.scheduling.occupancy import Occupancy

Links = Sequence[Sequence[int]]


def schedule(
    circuit: Sequence[Instruction], usages: Sequence[Usage], late: bool, trials: int = 0
) -> list[int]:
    """Return the start cycle of each step, as early as possible or, with `late`, as late.

    Steps that commute may change places. Each of the `trials` tries other priorities.
    """
    dependencies = Dependencies()
    for step in circuit:
        dependencies.add(step.qubits, ordering_axes(step))
    before, after = dependencies.predecessors, dependencies.successors
    if late:
        before, after = after, before
    remaining = [0] * len(circuit)
    for index in range(len(circuit)) if late else reversed(range(len(circuit))):
        longest = max([remaining[other] for other in after[index]], default=0)
        remaining[index] = usages[index].cycles + longest
    best = _ends(usages, before, after, remaining)
    random = Random(0)
    for _ in range(trials if len(circuit) > 2 else 0):
        # What ends last in one direction is most urgent in the other.
        back = _ends(usages, after, before, [end + 3 * random.random() for end in best])
        ends = _ends(usages, before, after, [end + 3 * random.random() for end in back])
        best = min(ends, best, key=max)
    if late:
        length = max(best, default=0)
        return [length - end for end in best]
    return [end - usage.cycles for end, usage in zip(best, usages)]


def _ends(
    usages: Sequence[Usage], before: Links, after: Links, urgency: Sequence[float]
) -> list[int]:
    """In each cycle, start whatever can start, the most urgent first."""
    occupancy, ends = Occupancy(), [0] * len(usages)
    waiting = [len(earlier) for earlier in before]
    ready = [index for index, count in enumerate(waiting) if not count]
    running: list[tuple[int, int]] = []
    now = 0
    while ready or running:
        blocked = []
        for index in sorted(ready, key=urgency.__getitem__, reverse=True):
            usage = usages[index]
            if occupancy.busy_qubit(usage, now) is None is occupancy.busy_instrument(usage, now):
                occupancy.occupy(usage, now)
                ends[index] = now + usage.cycles
                heappush(running, (ends[index], index))
            else:
                blocked.append(index)
        ready, now = blocked, running[0][0]
        while running and running[0][0] == now:
            for later in after[heappop(running)[1]]:
                waiting[later] -= 1
                if not waiting[later]:
                    ready.append(later)
    return ends
