"""Write the moves that a search chose as instructions on the device's sites."""

from collections.abc import Sequence
from typing import NamedTuple

from xquake.algorithms.device import Pair
from xquake.algorithms.instruction import BARRIER, Instruction, renumbered
from xquake.algorithms.routing.blocks import Block, BlockCircuit, is_cnot_like
from xquake.algorithms.routing.search import State


class Routed(NamedTuple):
    instructions: list[Instruction]
    """On sites. A two-qubit gate is on a coupling, though maybe against its direction."""
    initial: Sequence[int]
    final: Sequence[int]
    swaps: list[Pair]
    """In order, in whatever form they were written."""


def emit(circuit: BlockCircuit, state: State, zeroed: bool) -> Routed:
    """Replay the history of `state` as gates. `zeroed` must be the same as in the search."""
    blocks, openings = circuit.blocks, dict(circuit.openings)
    initial, layout = list(state.start), list(state.start)
    wires = sorted(range(len(layout)), key=layout.__getitem__)
    in_zero = set(wires) if zeroed else set()
    untouched = set(wires) if zeroed else set()
    steps = list(state.steps())
    merged = {move.block for move, _ in steps if move and not move.is_bridge}
    written: list[Instruction] = []
    swaps: list[Pair] = []
    for position, (move, ran) in enumerate(steps):
        if move is not None and not move.is_bridge:
            sites = first, second = move.first, move.second
            a, b = wires[first], wires[second]
            if a in in_zero and b in in_zero:
                if untouched.issuperset(sites):
                    initial[a], initial[b] = initial[b], initial[a]
            else:
                swaps.append(sites)
                untouched.difference_update(sites)
                if move.block >= 0:
                    written += _merged(renumbered(blocks[move.block].gates, layout))
                else:
                    served = next(steps[i][1] for i in range(position, len(steps)) if steps[i][1])
                    cause = blocks[served[0]].gates[0]
                    written += _swap(first, second, a in in_zero, b in in_zero, cause)
            wires[first], wires[second], layout[a], layout[b] = b, a, second, first
        for index in ran:
            block = blocks[index]
            for wire, group in zip(block.wires, block.groups):
                written += renumbered(openings.pop(group, ()), layout)
                in_zero.discard(wire)
                untouched.discard(layout[wire])
            if move is not None and move.is_bridge and index == move.block:
                written += _bridge(block, layout, move.first, move.cost == 2)
            elif index not in merged:
                written += renumbered(block.gates, layout)
    tail = [(renumbered([step], layout)[0], passed) for step, passed in circuit.tail]
    return Routed(_with_tail(written, tail), initial, layout, swaps)


def _with_tail(body: list[Instruction], tail: list[tuple[Instruction, int]]) -> list[Instruction]:
    """A measurement goes back before the barriers that it passed, as far as no swap is between."""
    last_barriers: dict[int, list[int]] = {}
    for position, step in enumerate(body if any(passed for _, passed in tail) else ()):
        for site in step.qubits:
            if step.name == BARRIER:
                last_barriers.setdefault(site, []).append(position)
            else:
                last_barriers.pop(site, None)
    before: dict[int, list[Instruction]] = {}
    for step, passed in tail:
        places = last_barriers.get(step.targets[0], [])[-passed:] if passed else []
        before.setdefault(places[0] if places else len(body), []).append(step)
    result, done = [], 0
    for position, steps in sorted(before.items()):
        result += body[done:position] + steps
        done = position
    return result + body[done:]


def _cnots(cause: Instruction, *pairs: Pair) -> list[Instruction]:
    return [Instruction("x", pair[1:], pair[:1], origin=cause.origin) for pair in pairs]


def _basis_change(gate: Instruction, site: int) -> list[Instruction]:
    """What makes a CNOT of a CZ."""
    return [Instruction("h", (site,), origin=gate.origin)] if gate.name == "z" else []


def _swap(
    a: int, b: int, a_is_zero: bool, b_is_zero: bool, cause: Instruction
) -> list[Instruction]:
    if a_is_zero or b_is_zero:
        return _cnots(cause, (a, b), (b, a)) if b_is_zero else _cnots(cause, (b, a), (a, b))
    return [Instruction("swap", (a, b), origin=cause.origin)]


def _merged(gates: list[Instruction]) -> list[Instruction]:
    """The gates and then a swap, whose first CNOT cancels against the last gate."""
    *earlier, last = gates
    control, target = last.qubits
    if not is_cnot_like(last):
        return gates + _swap(control, target, False, False, last)
    cnots = _cnots(last, (target, control), (control, target))
    return earlier + _basis_change(last, target) + cnots + _basis_change(last, control)


def _bridge(block: Block, layout: Sequence[int], middle: int, is_zero: bool) -> list[Instruction]:
    (gate,) = renumbered(block.gates, layout)
    control, target = gate.qubits
    pairs = [(control, middle), (middle, target)] * 2
    change = _basis_change(gate, target)
    return change + _cnots(gate, *pairs[: 3 if is_zero else 4]) + change
