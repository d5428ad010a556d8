"""Cut a circuit into pieces that the optimiser can work on one at a time."""

from collections.abc import Callable, Iterator, Sequence

from xquake.algorithms.instruction import Instruction


def windows(
    circuit: Sequence[Instruction], most_operands: int, most_qubits: int
) -> Iterator[tuple[int, int, dict[int, int]]]:
    """Yield the start and stop of consecutive slices, each with numbers from 0 for its qubits.

    An instruction on more than `most_qubits` is in no slice.
    """
    start = operands = 0
    numbers: dict[int, int] = {}
    for index, gate in enumerate(circuit):
        qubits = gate.controls + gate.targets
        is_too_wide = len(qubits) > most_qubits
        if is_too_wide or operands >= most_operands or len(numbers) >= most_qubits:
            if numbers:
                yield start, index, numbers
            start, operands, numbers = index + is_too_wide, 0, {}
        operands += len(qubits)
        for qubit in () if is_too_wide else qubits:
            if qubit not in numbers:
                numbers[qubit] = len(numbers)
    if numbers:
        yield start, len(circuit), numbers


def layers(
    circuit: Sequence[Instruction], is_inside: Callable[[Instruction], bool]
) -> list[list[Instruction]]:
    """Split a circuit into layers, alternately of gates that are inside and of other steps.

    Each gate is in the earliest layer that it can be in, and the others keep their order.
    """
    result: list[list[Instruction]] = [[], []]
    earliest: dict[int, int] = {}
    for gate in circuit:
        qubits = gate.qubits
        level = max([earliest.get(qubit, 0) for qubit in qubits], default=0)
        if is_inside(gate):
            level += level % 2
        else:
            level = max(level | 1, len(result) - 1 if result[-1] else len(result) - 3)
        if level >= len(result):
            result += [[], []]
        result[level].append(gate)
        earliest.update(dict.fromkeys(qubits, level))
    return result
