"""Run programs on a simulator. `sample`, `run` and `get_state` are called as in CUDA-Q."""

import linecache
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from xquake.api.launching import Launch, Qir, classified, compiled, launch
from xquake.api.results import Outcomes, SampleResult, State, bitstring, shuffled
from xquake.pipeline.options import Options
from xquake.runtime.backends import GENERATED, Job, builtin, find_entry, parse_backend
from xquake.runtime.outcomes import Value, scalars_of
from xquake.runtime.progress import Progress
from xquake.support.diagnostics import CompileError, UsageError
from xquake.support.isolation import isolated
from xquake.support.limits import limited
from xquake.support.source import Location

T = TypeVar("T")

_MOST_SHOTS = 2**62
_seeds = random.Random()


def set_random_seed(seed: int) -> None:
    """Seed every later run that has no `seed` of its own, so that its results can be repeated."""
    _seeds.seed(seed)


def execute(
    source: object,
    *,
    shots: int = 1000,
    seed: int | None = None,
    backend: str = "builtin",
    progress: bool = False,
    **options: object,
) -> Outcomes:
    """Run a program `shots` times and count its outputs, as `xquake run` does.

    `source` is anything that `compile` takes, or QIR as a path, text or bitcode. `backend` is
    "builtin", "qir-runner" or "nvqir[:simulator]". The same `seed` gives the same counts, and
    `progress` shows a counter on a terminal. Further keywords are fields of `Options`, such as
    `args`.
    """
    return execute_with(source, _options(options), job_for(shots, seed, progress), backend)


def execute_with(
    source: object, options: Options, job: Job, backend: str, is_only_run: bool = False
) -> Outcomes:
    """Run `job`. With `is_only_run`, skip the cache and simulate in a child process."""
    name, simulator = parse_backend(backend)
    source = classified(source, options)

    def external(options: Options) -> Outcomes:
        # QIR from elsewhere may crash LLVM's reader.
        program = _guarded(source, partial(compiled, source, options))
        module = import_module(f"xquake.runtime.backends.{name.replace('-', '_')}")
        entry = find_entry(program.listing, program.entry)
        counts, _ = module.run(program.listing, entry, job, *filter(None, [simulator]))
        return Outcomes(counts, program.names)

    # A child process that is interrupted cannot clear its line of progress.
    with Progress(job.shots, job.shows_progress):
        if name == "builtin":
            return _on_builtin(source, options, partial(_outputs, job), is_only_run)
        options = options._replace(qis="nvqir") if name == "nvqir" else options
        return _locating(source, options, external)


def _outputs(job: Job, ready: Launch) -> Outcomes:
    counts, labels = builtin.run(ready.executable, job, ready.arguments)
    return Outcomes(counts, ready.compiled.names, None if ready.compiled.is_mapped else labels)


def run(
    kernel: object,
    *args: object,
    shots_count: int = 100,
    seed: int | None = None,
    backend: str = "builtin",
    **options: object,
) -> list[Any]:
    """Run `kernel` on `args`, and return a list of what it returns in each shot.

    `kernel`, `seed`, `backend` and further keywords are as for `execute`.
    """
    if shots_count == 0:
        return []
    job = job_for(shots_count, seed)
    return shuffled(execute_with(kernel, _options(options, args), job, backend).counts, job.seed)


def sample(
    kernel: object,
    *args: object,
    shots_count: int = 1000,
    explicit_measurements: bool = False,
    seed: int | None = None,
    backend: str = "builtin",
    **options: object,
) -> SampleResult:
    """Run `kernel` on `args`, and count how often each bit string is measured.

    For a kernel that returns nothing, a string has the last outcome of each measured qubit, in the
    order of allocation, or of every qubit if none is measured. With `explicit_measurements`, it has
    every measurement in the order executed. For any other program it has the bits of the output.
    `kernel`, `seed`, `backend` and further keywords are as for `execute`.
    """
    job, chosen = job_for(shots_count, seed), _options(options, args)
    if explicit_measurements:
        return _as_strings(execute_with(kernel, chosen, job, backend))
    if backend != "builtin" or chosen.platform is not None:
        raise _no_order_by_qubit()
    # The optimiser may move a measurement to another qubit.
    work = partial(_samples, job)
    return _as_strings(_on_builtin(classified(kernel, chosen), chosen._replace(level=0), work))


def _samples(job: Job, ready: Launch) -> Outcomes:
    if ready.compiled.is_implicit and ready.compiled.is_mapped:
        raise _no_order_by_qubit()
    simulate = builtin.sample_qubits if ready.compiled.is_implicit else builtin.run
    return Outcomes(simulate(ready.executable, job, ready.arguments).counts, ready.compiled.names)


def _no_order_by_qubit() -> UsageError:
    hint = "pass explicit_measurements=True for the measurements in the order executed"
    return UsageError("only the built-in back end, unmapped, orders bits by qubit", hint=hint)


def get_state(kernel: object, *args: object, seed: int | None = None, **options: object) -> State:
    """Run `kernel` once on `args`, and return the final state of every qubit that it allocates.

    `seed` decides the outcomes of any measurements. Further keywords are fields of `Options`.
    """
    job = job_for(1, seed)
    # Only NVQIR's instruction set has r1 and u3, whose decompositions would shift the global phase.
    chosen = _options({"qis": "nvqir"} | options, args)._replace(level=0)
    return _on_builtin(classified(kernel, chosen), chosen, partial(_state, job))


def _state(job: Job, ready: Launch) -> State:
    if ready.compiled.is_mapped:
        message = "get_state takes no platform, since mapping moves the qubits and may add some"
        raise UsageError(message, hint="leave the platform out, or use run for the outputs")
    return State(builtin.final_state(ready.executable, job.seed, ready.arguments))


def job_for(shots: int, seed: int | None, progress: bool = False) -> Job:
    if not hasattr(shots, "__index__") or not 0 < shots < _MOST_SHOTS:
        raise UsageError(f"the number of shots must be a positive whole number, not {shots!r}")
    if seed is not None and (not hasattr(seed, "__index__") or not 0 <= seed < 2**64):
        raise UsageError(f"the seed must be a whole number from 0 to 2^64 - 1, not {seed!r}")
    return Job(int(shots), _seeds.getrandbits(63) if seed is None else int(seed), progress)


def _options(keywords: dict[str, object], args: Sequence[object] | None = None) -> Options:
    from xquake.api.compiling import options_from

    if keywords.pop("noise_model", None) is not None:
        raise UsageError("xquake simulates without noise, so it takes no noise_model")
    return options_from(keywords if args is None else {"args": args} | keywords)


def _on_builtin(
    source: object, options: Options, work: Callable[[Launch], T], is_only_run: bool = False
) -> T:
    """`work` is picklable, since it may have to reach a new process."""

    def attempt(options: Options) -> T:
        if isinstance(source, Qir):
            return _guarded(source, partial(_launched, work, source, options))
        ready = launch(source, options, caches=not is_only_run)
        return isolated(partial(work, ready), "the program") if is_only_run else work(ready)

    return _locating(source, options, attempt)


def _launched(work: Callable[[Launch], T], source: Qir, options: Options) -> T:
    return work(launch(source, options))


def _guarded(source: object, work: Callable[[], T]) -> T:
    """QIR from elsewhere can do anything with a pointer, so it gets a process of its own."""
    if not isinstance(source, Qir):
        return work()
    import llvmlite.binding  # noqa: F401

    return isolated(work, "the program", Location(source.name))


def _locating(source: object, options: Options, attempt: Callable[[Options], T]) -> T:
    """Debug information costs time, so it is added only to run a failed program again."""
    with limited(options.limits):
        try:
            return attempt(options)
        except CompileError as error:
            failed = error
        if failed.location and failed.location.file == GENERATED and not options.debug:
            quiet = options.without_reports()._replace(debug=True)
            try:
                attempt(quiet)
            except CompileError as error:
                failed = error
    where = failed.location
    if where and where.file == GENERATED:
        where = None
    elif where and where.text is None and not isinstance(source, Qir):
        linecache.checkcache(where.file)
        where = where._replace(text=linecache.getline(where.file, where.line).rstrip("\n") or None)
    if where == failed.location:
        raise failed
    raise type(failed)(failed.message, where, failed.hint, failed.notes)


def _as_strings(outcomes: Outcomes) -> SampleResult:
    counts: Counter[str] = Counter()
    registers: dict[str, Counter[str]] = defaultdict(Counter)
    for value, shots in outcomes.counts.items():
        counts[_bits_of(value)] += shots
        for name, part in outcomes.registers(value):
            registers[name][_bits_of(part)] += shots
    return SampleResult(counts, registers)


def _bits_of(value: Value) -> str:
    if not set(map(type, scalars := scalars_of(value))) <= {bool}:
        hint = "use xquake.run for a kernel that returns numbers"
        raise UsageError("sample needs a program whose output is bits", hint=hint)
    return bitstring(scalars)
