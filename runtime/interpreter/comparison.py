"""Whether two meanings are the same, and if not, a witness."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from xquake.algorithms.statevector import State
from xquake.runtime.interpreter.meaning import Meaning

_TOLERANCE = 1e-7


def difference(first: Meaning, second: Meaning, exact_phase: bool = False) -> str | None:
    """An outcome or an input on which two kernels differ, in words, or None if there is none.

    Outputs are compared by their numbers in order, however those are grouped. Unitaries are
    compared if both kernels have one.
    """
    if first.action is not None and second.action is not None:
        witness = _action_difference(first.action, second.action, first.is_complete, exact_phase)
        if witness:
            return witness
    a, b = flat_outputs(first), flat_outputs(second)
    _merge_close_floats(a, b)
    output = max([*a, *b], key=lambda key: abs(a.get(key, 0) - b.get(key, 0)))
    gap = sum(abs(a.get(key, 0) - b.get(key, 0)) for key in {*a, *b}) / 2
    if gap <= _TOLERANCE:
        return None
    chances = f"{a.get(output, 0):.6g} in the first and {b.get(output, 0):.6g} in the second"
    return f"the output {list(output)} has probability {chances}"


def flat_outputs(meaning: Meaning) -> dict[tuple[Any, ...], float]:
    """The distribution, with each output as a flat tuple of its numbers."""
    flat: dict[tuple[Any, ...], float] = defaultdict(float)
    for output, probability in meaning.outputs.items():
        flat[tuple(_numbers(output))] += probability
    return dict(flat)


def _numbers(output: Any) -> Iterator[Any]:
    if isinstance(output, tuple):
        for member in output:
            yield from _numbers(member)
    else:
        yield math.nan if output != output else output


def _merge_close_floats(*tables: dict[tuple[Any, ...], float]) -> None:
    """Give outputs that differ only by rounding the same key."""
    floats = {x for table in tables for key in table for x in key if isinstance(x, float)}
    nearest: dict[float, float] = {}
    last = math.nan
    for x in sorted(x for x in floats if x == x):
        nearest[x] = last = last if math.isclose(x, last, rel_tol=1e-9, abs_tol=1e-12) else x
    for table in tables if floats else ():
        entries = list(table.items())
        table.clear()
        for key, probability in entries:
            merged = tuple(nearest.get(x, x) if isinstance(x, float) else x for x in key)
            table[merged] = table.get(merged, 0) + probability


def _action_difference(a: State, b: State, is_complete: bool, exact_phase: bool) -> str | None:
    widths = [len(action).bit_length() - 1 for action in (a, b)]
    if widths[0] != widths[1]:
        return f"the first acts on {widths[0]} qubits and the second on {widths[1]}"
    overlaps = np.sum(a.conj() * b, axis=0)
    phase = overlaps[0] / abs(overlaps[0]) if abs(overlaps[0]) > _TOLERANCE else 1
    errors = np.linalg.norm(a * phase - b, axis=0)
    if errors.max() <= 10 * _TOLERANCE:
        if exact_phase and abs(phase - 1) > 10 * _TOLERANCE:
            return f"they differ by a global phase of {np.angle(phase):.6g}"
        return None
    worst = int(np.argmin(np.abs(overlaps)))
    if not is_complete:
        return f"a random input gives states whose fidelity is {abs(overlaps[worst]) ** 2:.6g}"

    def ket(index: int) -> str:
        return f"|{index:0{widths[0]}b}>"

    if abs(overlaps[worst]) < 1 - _TOLERANCE:
        return (
            f"the input {ket(worst)} gives states whose fidelity is {abs(overlaps[worst]) ** 2:.6g}"
        )
    worst = int(np.argmax(errors))
    fidelity = abs(overlaps[0] + overlaps[worst]) ** 2 / 4
    return (
        f"the input ({ket(0)} + {ket(worst)})/sqrt(2) gives states whose fidelity is {fidelity:.6g}"
    )
