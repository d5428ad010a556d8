"""Compare the semantics of two kernels, and describe a case in which they differ."""

import math
from collections import defaultdict

import numpy as np

from xquake.algorithms.statevector import State
from xquake.runtime.interpreter.semantics import Semantics
from xquake.runtime.outcomes import scalars_of

_TOLERANCE = 1e-7


def difference(first: Semantics, second: Semantics, exact_phase: bool = False) -> str | None:
    """Describe an outcome or an input on which two kernels differ, or return None.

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
    p, q = a.get(output, 0), b.get(output, 0)
    digits = next((n for n in range(6, 17) if f"{p:.{n}g}" != f"{q:.{n}g}"), 17)
    chances = f"{p:.{digits}g} in the first and {q:.{digits}g} in the second"
    return f"the output {list(output)} has probability {chances}"


def flat_outputs(semantics: Semantics) -> dict[tuple[complex, ...], float]:
    """Return the distribution, with each output as a flat tuple of its numbers."""
    flat: dict[tuple[complex, ...], float] = defaultdict(float)
    for output, probability in semantics.outputs.items():
        flat[tuple([math.nan if x != x else x for x in scalars_of(output)])] += probability
    return dict(flat)


def _merge_close_floats(*tables: dict[tuple[complex, ...], float]) -> None:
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

    def ket(index: int) -> str:
        return f"|{index:0{widths[0]}b}>"

    losses = [_infidelity(x, y) for x, y in zip(a.T, b.T)]
    worst = int(np.argmax(losses))
    loss, state = losses[worst], f"the input {ket(worst)}" if is_complete else "a random input"
    # Where each input keeps its state but for a phase, only a sum of two shows the difference.
    other = int(np.argmax(errors))
    mixed = _infidelity(a[:, 0] + a[:, other], b[:, 0] + b[:, other])
    if loss < 2 * _TOLERANCE and mixed > loss and other:
        loss = mixed
        state = f"the input ({ket(0)} + {ket(other)})/sqrt(2)" if is_complete else state
    fidelity = f"{max(round(1 - loss, 12), 0):.6g}"
    fidelity = f"1 - {loss:.3g}" if fidelity == "1" else fidelity
    return f"{state} gives states whose fidelity is {fidelity}"


def _infidelity(x: State, y: State) -> float:
    """One minus the fidelity, as the weight of what `y` has beside `x`, which cancels nothing."""
    rest = y - x * (np.vdot(x, y) / np.vdot(x, x))
    return float(np.vdot(rest, rest).real / np.vdot(y, y).real)
