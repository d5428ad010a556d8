"""Compile many files in parallel, on local processes, an executor or a Dask cluster."""

import gc
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from xquake.api.compiling import compile_with, options_from
from xquake.pipeline.formats import FORMATS
from xquake.pipeline.options import Options
from xquake.support.diagnostics import CompileError, InternalError, UsageError, collecting_warnings
from xquake.support.files import (
    STANDARD_STREAM,
    InputFiles,
    PathLike,
    recording_inputs,
    write_output,
)
from xquake.support.limits import holding_back_threads
from xquake.support.source import Location

_CONNECT_SECONDS = 10
_MOST_SUBMITTED = 2048
"""Waiting for a result takes time in the number of jobs that are out."""


class FileResult(NamedTuple):
    """The result of `compile_many` for one file: its output or its error, and its warnings."""

    source: str
    output: str | bytes | None = None
    """The compiled program, unless it was written to `path` or there is an `error`."""
    path: str | None = None
    error: CompileError | None = None
    warnings: tuple[str, ...] = ()


class _Job(NamedTuple):
    source: str
    options: Options
    folder: str
    """The working directory, which a worker need not share."""


_Finished = Generator[tuple[int, FileResult, set[str]], None, None]
"""The number of each job, its result, and the files that it has read."""


def compile_many(
    sources: Iterable[PathLike],
    *,
    output_dir: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool | Callable[[FileResult], object] = True,
    **options: object,
) -> list[FileResult]:
    """Compile files in parallel, and return a `FileResult` for each, in the order given.

    Further keywords are the options of `compile`. With `output_dir`, each output is written to that
    folder, under the input's name with the format's suffix. A file that fails, or that kills its
    worker, gets an `error`, and the others go on.

    The work runs on `jobs` processes (by default one for each core), on any `executor` of
    `concurrent.futures`, or on the Dask cluster at the address `scheduler`. A function given as
    `progress` receives each result as it arrives; True shows a counter if standard error is a
    terminal. Wrong options raise `UsageError` before any work starts.
    """
    chosen = options_from(options)
    paths = _paths(sources)
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise UsageError(f"the number of jobs must be 1 or more, not {jobs!r}")
    if sum(way is not None for way in (jobs, executor, scheduler)) > 1:
        raise UsageError("give only one of a number of jobs, an executor and a scheduler")
    if chosen.has_user_code:
        chosen = _portable(chosen, is_pickled=executor is None and scheduler is None)
    targets = None if output_dir is None else _targets(paths, os.fspath(output_dir), chosen.to)
    work = dict(enumerate(_Job(path, chosen, os.getcwd()) for path in paths))
    results: dict[int, FileResult] = {}
    with ExitStack() as stack:
        if scheduler is not None:
            executor = stack.enter_context(_cluster(scheduler))
        if output_dir is not None:
            _make_folder(os.fspath(output_dir))
        report = progress if callable(progress) else stack.enter_context(_counter(work, progress))
        finished = _on_processes(work, jobs) if executor is None else _on_executor(work, executor)
        stack.callback(finished.close)
        for number, result in _saving(finished, targets):
            results[number] = result
            report(result)
    return [results[number] for number in range(len(paths))]


def _portable(options: Options, is_pickled: bool) -> Options:
    """Check a user's passes and plug-ins, and return options that another process can use."""
    import pickle

    from xquake.pipeline.user_passes import user_passes

    user_passes(options)
    try:
        pickle.dumps((options.passes, options.opt_passes) if is_pickled else None)
    except Exception as error:
        hint = "define it at the top of a module, or name it in a pipeline and give its plug-in"
        raise UsageError(f"a pass cannot be sent to a worker: {error}", hint=hint) from None
    return options._replace(plugins=[os.path.abspath(path) for path in options.plugin_paths])


def _paths(sources: Iterable[PathLike]) -> list[str]:
    if isinstance(sources, str | os.PathLike):
        raise UsageError("compile_many takes a list of paths", hint="compile takes one")
    paths = []
    for source in sources:
        if not isinstance(source, str | os.PathLike) or source == STANDARD_STREAM:
            kind = "standard input" if isinstance(source, str) else f"a {type(source).__name__}"
            raise UsageError(f"only files can be compiled together, not {kind}")
        paths.append(os.fspath(source))
    return paths


def _targets(paths: Sequence[str], folder: str, format: str) -> list[str]:
    """The file to write for each input. On some disks, case does not tell two names apart."""
    stems = [os.path.splitext(os.path.basename(path))[0] for path in paths]
    targets = [os.path.join(folder, stem + FORMATS[format].suffix) for stem in stems]
    inputs = {os.path.realpath(path): path for path in paths}
    writers: dict[str, str] = {}
    for path, target in zip(paths, targets):
        if (other := writers.get(target.casefold())) is not None:
            message = f"'{other}' and '{path}' would both be written to '{target}'"
            raise UsageError(message, hint="rename one, or compile them into different folders")
        if (victim := inputs.get(os.path.realpath(target))) is not None:
            message = f"the output of '{path}' would overwrite the input '{victim}'"
            raise UsageError(message, hint="choose another folder")
        writers[target.casefold()] = path
    return targets


def _make_folder(folder: str) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        is_file = isinstance(error, FileExistsError)
        reason = "it is a file" if is_file else str(error.strerror).lower()
        raise CompileError(f"cannot make the output folder: {reason}", Location(folder)) from None


def _saving(finished: _Finished, targets: Sequence[str] | None) -> Iterator[tuple[int, FileResult]]:
    """An OpenQASM file is replaced last, since a job that is still running may include it."""
    read: set[str] = set()
    postponed = []
    for number, result, inputs in finished:
        read |= inputs
        if targets is None:
            yield number, result
        elif targets[number].endswith(".qasm") and os.path.exists(targets[number]):
            postponed.append((number, result, targets[number]))
        else:
            yield number, _saved(result, targets[number], InputFiles(inputs))
    everything = InputFiles(read)
    for number, result, target in postponed:
        yield number, _saved(result, target, everything)


def _saved(result: FileResult, target: str, inputs: InputFiles) -> FileResult:
    """Only the caller writes, so a worker that dies, or runs a job twice, leaves nothing behind."""
    if result.output is None:
        return result
    try:
        inputs.protect(target)
        write_output(result.output, target)
    except CompileError as error:
        return result._replace(output=None, error=error)
    return result._replace(output=None, path=target)


def _compile(job: _Job) -> tuple[FileResult, set[str]]:
    """What a worker runs. It also gives the files that it has read."""
    path, options = Path(job.source), job.options
    if os.getcwd() != job.folder:
        path = job.folder / path
        if isinstance(options.platform, str | os.PathLike):
            platform = os.path.join(job.folder, options.platform)
            options = options._replace(platform=platform) if os.path.exists(platform) else options
    with collecting_warnings() as warned, recording_inputs() as inputs:
        try:
            result = FileResult(job.source, compile_with(path, options))
        except CompileError as error:
            result = _failure(job, error)
        except MemoryError:
            result = _failure(job, CompileError("out of memory"))
    return result._replace(warnings=tuple(warned)), inputs


def _failure(job: _Job, error: CompileError) -> FileResult:
    """A result whose error names a file, and holds no traceback that would keep the IR alive."""
    location = error.location or Location(job.source)
    copy = type(error)(error.message, location, error.hint, error.notes)
    copy.others = [CompileError(*other.args) for other in error.others]
    return FileResult(job.source, error=copy)


def _run(waiting: deque[int], work: dict[int, _Job], executor: Executor, window: int) -> _Finished:
    """Take jobs from `waiting` until there are none, or the executor breaks.

    `work` keeps the jobs without a result: those that are still waiting, and those that were lost.
    """
    running: dict[Future[tuple[FileResult, set[str]]], int] = {}
    is_broken = False
    try:
        while running or (waiting and not is_broken):
            try:
                while waiting and not is_broken and len(running) < window:
                    running[executor.submit(_compile, work[waiting[0]])] = waiting[0]
                    waiting.popleft()
            except BrokenExecutor:
                is_broken = True
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number = running.pop(future)
                if future.cancelled() or isinstance(error := future.exception(), BrokenExecutor):
                    is_broken = True
                elif error is None:
                    del work[number]
                    yield number, *future.result()
                else:
                    yield number, _failure(work.pop(number), _worker_error(error)), set()
    finally:
        for future in running:
            future.cancel()


def _worker_error(error: BaseException | None) -> CompileError:
    if error is None or type(error).__name__ == "KilledWorker":
        hint = "it may need more memory than a worker has"
        return CompileError("the worker died each time that it compiled this file", hint=hint)
    return InternalError(f"the worker failed with {type(error).__name__}: {error}")


def _on_executor(work: dict[int, _Job], executor: Executor) -> _Finished:
    """If the executor breaks, as a process pool does when a worker dies, local processes finish."""
    work = dict(work)
    yield from _run(deque(work), work, executor, window=_MOST_SUBMITTED)
    yield from _on_processes(work, None)


def _on_processes(work: dict[int, _Job], jobs: int | None) -> _Finished:
    """A dead worker takes its pool with it. Each lost job then gets a process of its own."""
    work, waiting = dict(work), deque(work)
    while waiting:
        workers = min(jobs or _num_cores(), len(waiting))
        with _pool(workers) as pool:
            yield from _run(waiting, work, pool, window=2 * workers)
        for number in sorted(work.keys() - set(waiting)):
            with _pool(1) as pool:
                yield from _run(deque([number]), work, pool, window=1)
            if number in work:
                yield number, _failure(work.pop(number), _worker_error(None)), set()


def _num_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _pool(workers: int) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    # Windows cannot wait for more than 61 processes.
    workers = min(workers, 61) if sys.platform == "win32" else workers
    with holding_back_threads() as is_alone:
        context = None if is_alone else get_context("spawn")
        pool = ProcessPoolExecutor(workers, context, initializer=_start_worker)
        # A pool that forks makes all its workers for its first job.
        pool.submit(int)
    try:
        yield pool
    except BaseException:
        for process in list(getattr(pool, "_processes", {}).values()):
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Ctrl-C is for the caller, which ends the workers. The commands turn the collector off."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.enable()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("a scheduler needs Dask", hint="pip install distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CompileError(f"cannot reach the Dask scheduler at '{address}': {error}") from None
    with client:
        yield client.get_executor(pure=False)


@contextmanager
def _counter(work: dict[int, _Job], wanted: bool) -> Iterator[Callable[[FileResult], None]]:
    is_shown = wanted and sys.stderr.isatty()
    done = failed = 0

    def show(text: str) -> None:
        if is_shown:
            print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)

    def report(result: FileResult) -> None:
        nonlocal done, failed
        done, failed = done + 1, failed + (result.error is not None)
        show(f"{done:,} of {len(work):,} files" + f", {failed:,} failed" * bool(failed))

    show(f"0 of {len(work):,} files")
    try:
        yield report
    finally:
        show("")
