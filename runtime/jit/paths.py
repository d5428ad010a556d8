"""Share the shots among the paths of a program, and simulate each path once.

When an outcome must be decided, the shots are split by a binomial draw. The smaller share goes on,
and the other waits with a copy of the state, so at most log2(shots) states wait. To resume a path,
the machine code runs again from its start with the same answers, and the simulator skips what it
has seen.

A program that only computes with its final measurements would have as many paths as outcomes. So
a waiting path first supposes that its tape will go on like that of the path before it. It simulates
that tape without deciding anything, samples all its shots, and runs the machine code once for each
distinct sample, in a mode that compares with the tape instead of writing it. A shot that departs
from the tape keeps the answers that it has been given until then, which were drawn from the right
distribution, and goes on as an ordinary path.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xquake.algorithms.simulation import TooEntangledError, UndecidedError
from xquake.runtime.jit import native
from xquake.runtime.jit.execution import Executable, Execution
from xquake.runtime.jit.operations import HOLD, READ
from xquake.runtime.jit.quantum import Process, decode
from xquake.runtime.jit.services import ProgramError
from xquake.support.limits import limits

_FLUSH_WORDS = 1 << 16
_SAMPLE_CELLS = 1 << 22
_GUESS_FROM_SHOTS = 8


class _Path(NamedTuple):
    process: Process
    shots: int
    position: int = 0
    """How much of the tape `process` has seen."""
    reads: int = 0
    """How many of `answers` it has seen."""
    answers: bytes = b""


class Ending(NamedTuple):
    """A group of shots that ended alike, but for the outcomes that were never decided."""

    records: bytes
    process: Process
    rows: Counter[bytes]
    """How often the outcomes that the observer chose had each row of values."""


class Explorer:
    def __init__(
        self,
        executable: Executable,
        random: np.random.Generator,
        observed: Callable[[Process], list[int]],
        keeps_qubits: bool = False,
    ) -> None:
        """`observed` chooses the outcomes to sample at the end. It may raise `UndecidedError`."""
        self.execution = Execution(executable, self._on_tape)
        self.execution.host.random = self._random = random
        self.gates = 0
        self._operations = executable.externals.operations
        self._control, self._observed = executable.control, observed
        self._process = self._start = Process(self.execution, limits(), keeps_qubits)
        self._waiting: list[_Path] = []
        self._shots = self._position = self._reads = 0
        self._deferred: list[int] | None = None
        """While guessing, the outcome of each read."""
        self._guess_from_read = 0

    def endings(self, shots: int) -> Iterator[Ending]:
        """Run the shots. Use each `Ending` before asking for the next, which overwrites labels."""
        # Classical random numbers differ from shot to shot, so shots cannot share a path.
        draws = any("drawrandom" in name for name in self.execution.executable.listing.functions)
        for _ in range(shots if draws else 1):
            self._waiting = [_Path(self._start, 1 if draws else shots)]
            end = None
            while self._waiting:
                path = self._waiting.pop()
                may_guess = path.shots >= _GUESS_FROM_SHOTS and path.reads == len(path.answers)
                if end is not None and may_guess and path.reads >= self._guess_from_read:
                    if (observed := self._suppose(path, end)) is not None:
                        yield from self._verify(path, end, observed)
                        continue
                    self._guess_from_read = path.reads + 1
                yield from self._follow(path)
                end = self._position if self._position < native.TAPE_WORDS else None

    def _resume(self, path: _Path) -> None:
        self._process, self._shots = path.process.copy(), path.shots
        self._position, self._reads = path.position, path.reads
        self._give_answers(path.answers)

    def _give_answers(self, answers: bytes) -> None:
        self.execution.answers[: len(answers)] = answers
        self._control.known = len(answers)

    def _follow(self, path: _Path) -> Iterator[Ending]:
        self._resume(path)
        self._control.checking, self._control.flush_at = 0, path.position + _FLUSH_WORDS
        error = self.execution.call()
        if error is None or isinstance(error, ProgramError):
            # A fault that is still on the tape came first.
            self._play(self._control.position)
        if error is not None:
            raise error
        while True:
            try:
                observed = self._observed(self._process)
                break
            except UndecidedError as undecided:
                self._decide(undecided.outcome)
        yield Ending(self.execution.records(), self._process, self._sample(observed))

    def _on_tape(self, service: int) -> None:
        if self._control.checking:
            raise ProgramError("the program reads more results than the tape does")
        self._play(self._control.position)
        self._control.flush_at = self._position + _FLUSH_WORDS

    def _play(self, end: int) -> None:
        start, process, execution = self._position, self._process, self.execution
        words, at = execution.tape(start, end) if end > start else [], 0
        while at < len(words):
            number = words[at] & 0xFFFF
            operation = self._operations[number]
            arguments, following = decode(operation, words, at)
            self._position = start + at
            try:
                if number == READ:
                    self._read(process.outcome(*arguments)[0])
                elif number == HOLD:
                    process.held[start + at] = process.outcome(*arguments)
                else:
                    getattr(process, operation.action)(operation, *arguments)
                    self.gates += 1
                at = following
            except UndecidedError as undecided:
                if self._deferred is not None:
                    raise
                self._decide(undecided.outcome)
            except ProgramError as error:
                error.site = words[at] >> 16
                raise
            except TooEntangledError as error:
                raise _too_large(error, words[at] >> 16) from None
            if execution.interrupted:
                raise KeyboardInterrupt
        self._position = start + at

    def _read(self, outcome: int) -> None:
        if self._deferred is not None:
            return self._deferred.append(outcome)
        simulator, answers = self._process.simulator, self.execution.answers
        is_answered = self._reads < self._control.known
        if (value := simulator.value(outcome)) is None:
            if not is_answered:
                raise UndecidedError(outcome)
            simulator.decide(outcome, answers[self._reads])
        elif not is_answered:
            if self._reads == len(answers):
                raise ProgramError(f"one shot reads more than {len(answers):,} results")
            answers[self._reads] = value
            self._control.known += 1
        self._reads += 1

    def _decide(self, outcome: int) -> None:
        simulator = self._process.simulator
        ones = int(self._random.binomial(self._shots, simulator.probability(outcome)))
        (fewer, value), (more, other) = sorted([(self._shots - ones, 0), (ones, 1)])
        if not fewer:
            return simulator.decide(outcome, other)
        process = self._process.copy()
        process.simulator.decide(outcome, other)
        answers = self.execution.answers[: self._control.known]
        self._waiting.append(_Path(process, more, self._position, self._reads, answers))
        simulator.decide(outcome, value)
        self._shots = fewer

    def _sample(self, outcomes: Sequence[int]) -> Counter[bytes]:
        simulator, width = self._process.simulator, len(outcomes)
        values = [value for outcome in outcomes if (value := simulator.value(outcome)) is not None]
        if len(values) == width:
            return Counter({bytes(values): self._shots})
        rows: Counter[bytes] = Counter()
        batch = max(1, _SAMPLE_CELLS // width)
        for done in range(0, self._shots, batch):
            cells = simulator.sample(outcomes, min(batch, self._shots - done), self._random)
            rows.update(cells.view(f"V{width}").ravel().tolist())
            if self.execution.interrupted:
                raise KeyboardInterrupt
        return rows

    def _suppose(self, path: _Path, end: int) -> tuple[list[int], list[int]] | None:
        """The outcomes that are read and observed if the tape stays as it is until `end`."""
        self._resume(path)
        self._deferred, self._process.is_quiet = [], True
        try:
            self._play(end)
            return self._deferred, self._observed(self._process)
        except (UndecidedError, ProgramError):
            return None
        finally:
            self._deferred = None

    def _verify(
        self, path: _Path, end: int, outcomes: tuple[list[int], list[int]]
    ) -> Iterator[Ending]:
        (read, observed), control = outcomes, self._control
        samples: dict[bytes, Counter[bytes]] = defaultdict(Counter)
        for row, shots in self._sample(read + observed).items():
            samples[path.answers + row[: len(read)]][row[len(read) :]] = shots
        departed: Counter[bytes] = Counter()
        control.checking, control.end, control.flush_at = 1, end, end + 1
        for answers, rows in samples.items():
            self._give_answers(answers)
            if self.execution.call() is None and control.position == end:
                yield Ending(self.execution.records(), self._process, rows)
            else:
                departed[answers[: max(control.asked, path.reads)]] += rows.total()
        for answers, shots in departed.items():
            self._waiting.append(path._replace(shots=shots, answers=answers))
            self._guess_from_read = max(self._guess_from_read, len(answers), path.reads + 1)


def _too_large(error: TooEntangledError, site: int) -> ProgramError:
    n = error.num_qubits
    message = f"this gate entangles {n} qubits, and memory does not hold their 2^{n} amplitudes"
    hint = "use fewer qubits, or --backend nvqir with a larger simulator"
    return ProgramError(message, site, hint)
