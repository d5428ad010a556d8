"""Decompose gates with more controls than the table covers, at a cost linear in their number.

Every circuit here is exact, global phase included. An idle qubit is borrowed in whatever state it
has, and given back unchanged.
"""

from collections.abc import Sequence
from math import ldexp, pi

from xquake.algorithms.angles import Angle
from xquake.algorithms.gates import GATES, expand, inverse, step, undo
from xquake.algorithms.instruction import Instruction

Qubits = tuple[int, ...]

_GRAY_CODE_CONTROLS = 5
"""Up to here, the 2^n CX gates of a Gray code are fewer than those of the linear circuit."""
_PEELED_CONTROLS = 18
"""Up to here, the quadratic circuit for a phase is smaller than the linear one."""


def reduce_controls(gate: Instruction, idle: Qubits, is_discrete: bool) -> list[Instruction]:
    """Rewrite a controlled gate one step towards the entries of the table.

    With `is_discrete`, angles are halved as seldom as possible, for the sake of Clifford+T.
    """
    controls, target = gate.controls, gate.targets[0]
    if gate.negated:
        flips = [step("x", qubit) for qubit, flag in zip(controls, gate.negated) if flag]
        return [*flips, gate._replace(negated=()), *flips]
    match gate.name:
        case "phase":
            return [Instruction("r1", controls[-1:], controls[:-1], gate.angles)]
        case "x":
            return _controlled_x(controls, target, idle)
        case "z":
            return [step("h", target), _x(controls, target), step("h", target)]
        case "rz":
            if len(controls) <= _GRAY_CODE_CONTROLS and not is_discrete:
                return _gray_code_rz(gate.angles[0], controls, target)
            return _controlled_rz(gate.angles[0], controls, target)
        case "r1":
            return _controlled_r1(gate.angles[0], controls, target)
    return _control_the_core(gate)


def toffoli_ladder(
    controls: Sequence[int], negated: Sequence[bool], zeros: Sequence[int]
) -> tuple[list[Instruction], Qubits, tuple[bool, ...]]:
    """Spare one control for each qubit of `zeros`, by computing a conjunction into that qubit.

    Return the Toffoli gates, which in reverse order restore |0>, and the controls that are left
    with their negations. See Nielsen and Chuang, figure 4.10.
    """
    flags = tuple(negated) or (False,) * len(controls)
    ladder, carry, is_negated = [], controls[0], flags[0]
    for control, flag, zero in zip(controls[1:], flags[1:], zeros):
        pair = (is_negated, flag) if is_negated or flag else ()
        ladder.append(Instruction("x", (zero,), (carry, control), negated=pair))
        carry, is_negated = zero, False
    left = (is_negated, *flags[len(ladder) + 1 :])
    return ladder, (carry, *controls[len(ladder) + 1 :]), left if any(left) else ()


def _x(controls: Sequence[int], target: int) -> Instruction:
    return Instruction("x", (target,), tuple(controls))


def _control_the_core(gate: Instruction) -> list[Instruction]:
    """Use a rule of the form V·W·V†, in which only W needs the controls."""
    bare = gate._replace(controls=())
    options = [_split(expand(bare, rule)) for rule in GATES[gate.name].rules]
    direct = (o for o in options if len(o[1]) == 1 and o[1][0].name in ("x", "rz", "r1"))
    outer, core = next(direct, options[0])
    controlled = [part._replace(controls=gate.controls + part.controls) for part in core]
    return [*outer, *controlled, *undo(outer)]


def _split(steps: list[Instruction]) -> tuple[list[Instruction], list[Instruction]]:
    depth = 0
    while 2 * depth + 2 < len(steps) and inverse(steps[depth]) == steps[-1 - depth]:
        depth += 1
    return steps[:depth], steps[depth : len(steps) - depth]


def _controlled_x(controls: Qubits, target: int, idle: Qubits) -> list[Instruction]:
    """Barenco et al., arXiv:quant-ph/9503016, lemmas 7.2 and 7.3."""
    if len(idle) >= len(controls) - 2:
        borrowed = idle[: len(controls) - 2]
        toggle = _toggle(controls[:-1], borrowed)
        last = _x((controls[-1], borrowed[-1]), target)
    elif idle:
        half = len(controls) // 2 + 1
        first, second = controls[:half], controls[half:]
        borrowed = second[: half - 2]
        toggle = _toggle(first, (*borrowed, idle[0])) + undo(_toggle(first[:-1], borrowed))
        last = _x((*second, idle[0]), target)
    else:
        return [step("h", target), *_controlled_r1(pi, controls, target), step("h", target)]
    return [last, *toggle, last, *undo(toggle)]


def _toggle(controls: Qubits, borrowed: Qubits) -> list[Instruction]:
    """Flip the last of n - 1 borrowed qubits if all n controls are set.

    The other borrowed qubits and the phases are left in a mess, which the adjoint clears. These
    are relative-phase Toffolis whose inner halves cancel: Maslov, arXiv:1508.03273.
    """
    down: list[Instruction] = []
    for level in reversed(range(len(borrowed))):
        target = borrowed[level]
        down += [step("h", target), step("t", target), _x([controls[level + 1]], target)]
        down += [step("tdg", target), _x([borrowed[level - 1] if level else controls[0]], target)]
    return [*down, *undo(down[:-1])]


def _gray_code_rz(angle: Angle, controls: Qubits, target: int) -> list[Instruction]:
    size = 2 ** len(controls)
    steps = []
    for index in range(1, size + 1):
        changed = min((index & -index).bit_length(), len(controls)) - 1
        steps.append(step("rz", target, angle / (size if index % 2 else -size)))
        steps.append(_x([controls[changed]], target))
    return steps


def _controlled_rz(angle: Angle, controls: Qubits, target: int) -> list[Instruction]:
    """Each half of the controls borrows the other: Vale et al., arXiv:2302.06377."""
    half = len(controls) // 2
    return 2 * [
        *(step("rz", target, angle / 4), _x(controls[:half], target)),
        *(step("rz", target, -angle / 4), _x(controls[half:], target)),
    ]


def _controlled_r1(angle: Angle, controls: Qubits, target: int) -> list[Instruction]:
    """An `rz`, and a phase on the controls alone, for which the target can be borrowed."""
    rotation = Instruction("rz", (target,), controls, (angle,))
    if len(controls) <= _PEELED_CONTROLS:
        return [rotation, Instruction("r1", controls[-1:], controls[:-1], (angle / 2,))]
    # A phase in proportion to a register's value is the same before and after an increment, but
    # for a constant, unless the register overflows (Gidney, "Using quantum gates instead of
    # ancilla bits").
    size = len(controls)
    slope = [step("r1", q, angle * ldexp(1, i - size - 1)) for i, q in enumerate(controls)]
    increment = _increment_with_one(controls, target)
    constant = step("phase", target, angle * ldexp(1, -size - 1))
    return [rotation, *slope, *increment, *undo(slope), *undo(increment), constant]


def _increment_with_one(register: Qubits, borrowed: int) -> list[Instruction]:
    """Add 1 to a register, lowest bit first. Each half borrows the other."""
    half = len(register) // 2 + 1
    low, high = register[:half], register[half:]
    add_borrowed = [*_increment((borrowed, *high), low), step("x", borrowed)]
    complement = [_x([borrowed], qubit) for qubit in high]
    carry = _x(low, borrowed)
    return [
        *(*complement, *undo(add_borrowed), carry, *add_borrowed, carry, *complement),
        *_increment(low, (*high, borrowed)),
    ]


def _increment(register: Qubits, idle: Qubits) -> list[Instruction]:
    """Subtracting any number and then its complement adds 1."""
    if len(idle) < len(register):
        return [_x(register[:-1], register[-1]), *_increment(register[:-1], idle)]
    borrowed = idle[: len(register)]
    return 2 * [*undo(_add(borrowed, register)), *(step("x", qubit) for qubit in borrowed)]


def _add(a: Qubits, b: Qubits) -> list[Instruction]:
    """b += a, without carry qubits: Takahashi, Tani and Kunihiro, arXiv:0910.2530."""
    size = len(a)
    spread = [_x([a[i]], a[i + 1]) for i in reversed(range(1, size - 1))]
    carries = [_x((a[i], b[i]), a[i + 1]) for i in range(size - 1)]
    steps = [*(_x([a[i]], b[i]) for i in range(1, size)), *spread, *carries]
    for i in reversed(range(1, size)):
        steps += [_x([a[i]], b[i]), carries[i - 1]]
    return [*steps, *reversed(spread), *(_x([a[i]], b[i]) for i in range(size))]
