"""Run QIR on xquake's own runtime and simulator."""

import ctypes
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import nan
from typing import Any, TypeVar

import numpy as np

from xquake.algorithms.simulation import TooEntangledError
from xquake.algorithms.simulation.dense import Vector
from xquake.lowering.qir.positions import Positions
from xquake.runtime import outcomes
from xquake.runtime.backends import Job, failure
from xquake.runtime.jit.execution import Executable
from xquake.runtime.jit.native import HELD
from xquake.runtime.jit.operations import BUILT_IN, FIRST_QUBIT
from xquake.runtime.jit.paths import Ending, Explorer
from xquake.runtime.jit.quantum import Process
from xquake.runtime.jit.services import ProgramError, as_double, text_at
from xquake.runtime.outcomes import Array, Tally, Value
from xquake.runtime.progress import Progress
from xquake.support.diagnostics import CompileError
from xquake.support.source import Location

T = TypeVar("T")
Arguments = tuple[int, int]
"""The address and size of the buffer that `ARGUMENTS_FUNCTION` gives to the program."""


def run(executable: Executable, job: Job, arguments: Arguments = (0, 0)) -> Tally:
    """Run the shots, and count how often the program records each value."""

    def held(process: Process) -> list[int]:
        return [outcome for outcome, _ in process.held.values()]

    return _explore(executable, job, arguments, held, _tally_records)


def sample_qubits(executable: Executable, job: Job, arguments: Arguments = (0, 0)) -> Tally:
    """Count the last outcomes of the measured qubits, in qubit order, whatever is recorded.

    If the program has no measurement, every qubit is measured at its end.
    """
    called = executable.externals.operations[len(BUILT_IN) :]
    measures = any(operation.action.startswith("measure") for operation in called)

    def observed(process: Process) -> list[int]:
        if not measures:
            return [process.simulator.measure(qubit) for qubit in process.all_qubits()]
        return [outcome for _, outcome in sorted(process.outcomes.items())]

    def tally(endings: Iterator[Ending]) -> Tally:
        counts: Counter[Value] = Counter()
        for ending in endings:
            for row, shots in ending.rows.items():
                counts[Array(map(bool, row))] += shots
        return Tally(counts)

    return _explore(executable, job, arguments, observed, tally, not measures)


def final_state(executable: Executable, seed: int, arguments: Arguments = (0, 0)) -> Vector:
    """Return the state of all qubits after one shot. Qubit `k` is bit `k` of an index."""

    def observed(process: Process) -> list[int]:
        process.simulator.require_pure()
        return []

    def vector(endings: Iterator[Ending]) -> Vector:
        process = next(endings).process
        try:
            return process.simulator.vector(process.all_qubits())
        except TooEntangledError as error:
            message = f"memory does not hold the state of {error.num_qubits} qubits"
            raise ProgramError(message) from None

    return _explore(executable, Job(1, seed), arguments, observed, vector, True)


def _explore(
    executable: Executable,
    job: Job,
    arguments: Arguments,
    observed: Callable[[Process], list[int]],
    gather: Callable[[Iterator[Ending]], T],
    keeps_qubits: bool = False,
) -> T:
    done = 0

    def endings() -> Iterator[Ending]:
        nonlocal done
        for ending in explorer.endings(job.shots):
            yield ending
            done += sum(ending.rows.values())

    with executable.lock, Progress(job.shots, job.shows_progress) as progress:
        control, pristine = executable.control, ctypes.create_string_buffer(arguments[1])
        ctypes.memmove(pristine, *arguments)
        control.buffer, control.buffer_size = arguments
        control.pristine = ctypes.addressof(pristine)
        explorer = Explorer(executable, np.random.default_rng(job.seed), observed, keeps_qubits)
        try:
            return explorer.execution.supervise(
                lambda: gather(endings()), lambda: progress.show(done, explorer.gates)
            )
        except ProgramError as error:
            raise _located(executable, error) from None


def _located(executable: Executable, error: ProgramError) -> CompileError:
    listing = executable.listing
    where = Location(listing.name)
    if error.site is not None:
        statement, positions = listing.statements[error.site], Positions(listing)
        where = positions.in_program(statement) or positions.of(statement)
    return failure(error.message, where, error.hint)


def _tally_records(endings: Iterator[Ending]) -> Tally:
    counts: Counter[Value] = Counter()
    builders: dict[object, Callable[[Sequence[Any]], Value]] = {}
    labels: set[tuple[str, ...]] = set()
    for records, process, rows in endings:
        words = memoryview(records).cast("q").tolist()
        kinds, values = words[::3], words[1::3]
        shape = tuple([(k, v if k in _OPENING else 0) for k, v in zip(kinds, values)])
        if (build := builders.get(shape)) is None:
            build = builders[shape] = outcomes.value_builder(
                shape, partial(text_at, words[2] if words else 0)
            )
        scalars = [(k, v) for k, v in zip(kinds, values) if k in _SCALARS]
        fixed = [_SCALARS[kind](value) for kind, value in scalars]
        columns = {position: column for column, position in enumerate(process.held)}
        places = [(i, columns[value]) for i, (kind, value) in enumerate(scalars) if kind == HELD]
        if len(labels) < 2:
            qubits = [process.held[v][1] if kind == HELD else None for kind, v in scalars]
            labels.add(tuple(["?" if q is None else f"q{q % FIRST_QUBIT}" for q in qubits]))
        for row, shots in rows.items():
            for index, column in places:
                fixed[index] = row[column] == 1
            counts[build(fixed)] += shots
    is_known = len(labels) == 1 and "?" not in min(labels)
    return Tally(counts, min(labels) if is_known else None)


def _double(word: int) -> float:
    """All NaNs are one object, so that they are counted together."""
    number = as_double(word)
    return nan if number != number else number


_OPENING = (outcomes.ARRAY, outcomes.TUPLE)
_SCALARS: dict[int, Callable[[int], Any]] = {
    outcomes.BOOL: bool,
    outcomes.INT: int,
    outcomes.DOUBLE: _double,
    HELD: bool,
}
