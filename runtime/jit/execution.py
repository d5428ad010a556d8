"""Compile a QIR module to machine code, and call it with the memory and stack that it needs."""

import ctypes
import mmap
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TypeVar

from xquake.lowering.qir.listing import Function, Listing
from xquake.runtime.jit import native
from xquake.runtime.jit.linking import link
from xquake.runtime.jit.services import Host, ProgramError
from xquake.support.native import MachineCode

T = TypeVar("T")

_WORD = ctypes.c_int64
_SERVICE = ctypes.CFUNCTYPE(_WORD, _WORD)
_MEBIBYTE = 1 << 20
_STACK_BYTES, _HEAP_BYTES = 768 * _MEBIBYTE, 4096 * _MEBIBYTE
_RECORD_BYTES, _ANSWER_BYTES = 192 * _MEBIBYTE, 64 * _MEBIBYTE
_stack_size_lock = threading.Lock()


class Executable:
    """The machine code of a module. It serves one `Execution` at a time, which holds `lock`."""

    def __init__(self, listing: Listing, entry: Function) -> None:
        self.listing, self.entry = listing, entry
        text, self.externals = link(listing, entry)
        _load_compiler_support()
        # The program runs a few times, and mostly calls the runtime: optimising would not pay.
        self._code = code = MachineCode(text, 0)
        self.control = native.Control.from_address(code.address("xq.control"))
        self.bits = code.address("xq.bits")
        """The address that is the result Zero. One follows it."""
        self.start = ctypes.CFUNCTYPE(ctypes.c_int32, _WORD)(code.address("xq.start"))
        self.allocate = ctypes.CFUNCTYPE(_WORD, _WORD, _WORD)(code.address("xq.try_allocate"))
        self.lock = threading.Lock()


@cache
def _load_compiler_support() -> None:
    """LLVM calls this library to divide and convert integers of 65 to 128 bits."""
    with suppress(OSError):
        ctypes.CDLL("libgcc_s.so.1", ctypes.RTLD_GLOBAL)


class _Region:
    """Zeroed memory, which costs nothing until it is touched. Smaller if addresses are scarce."""

    def __init__(self, size: int, least: int = _MEBIBYTE) -> None:
        while True:
            try:
                self.memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
                break
            except OSError:
                size //= 8
                if size < least:
                    raise MemoryError from None
        self.start = ctypes.addressof(ctypes.c_char.from_buffer(self.memory))
        self.end = self.start + size


class Execution:
    """Owns the memory and the thread for one run, which may call the program many times."""

    def __init__(self, executable: Executable, on_tape: Callable[[int], None]) -> None:
        """`on_tape` gets `FLUSH` or `ASK`, and must then read the tape."""
        self.executable, self.control = executable, executable.control
        self.host = Host(self.control, executable.allocate)
        self._on_tape = on_tape
        self._callback = _SERVICE(self._serve)
        self._tape = _Region(8 * native.TAPE_WORDS, 8 * native.TAPE_WORDS)
        self._answers, self._records = _Region(_ANSWER_BYTES), _Region(_RECORD_BYTES)
        self._heap = _Region(_HEAP_BYTES)
        self._words = memoryview(self._tape.memory).cast("q")
        self._stack = 0
        self._error: BaseException | None = None
        self.answers = self._answers.memory
        self.interrupted = False

    def supervise(self, work: Callable[[], T], on_wait: Callable[[], None]) -> T:
        """Do `work`, which may use `call`, on a thread with a large stack. Then free the memory.

        This thread stays free to take Ctrl-C, which it passes on through `Control.stop`.
        """
        control = self.control
        control.tape, control.answers = self._tape.start, self._answers.start
        control.records_end, control.heap_end = self._records.end, self._heap.end
        control.service = ctypes.cast(self._callback, ctypes.c_void_p).value
        results: list[T] = []
        errors: list[BaseException] = []
        finished = threading.Event()

        def guarded() -> None:
            try:
                results.append(work())
            except BaseException as error:
                errors.append(error)
            self._words.release()
            for region in (self._tape, self._answers, self._records, self._heap):
                region.memory.close()
            finished.set()

        try:
            self._start_thread(guarded)
            while not finished.wait(0.1):
                on_wait()
        except BaseException:
            self.interrupted = True
            while self._stack and not finished.is_set():
                control.stop = 1
                finished.wait(0.05)
            raise
        if errors:
            raise errors[0]
        return results[0]

    def _start_thread(self, target: Callable[[], None]) -> None:
        with _stack_size_lock:
            usual = threading.stack_size()
            try:
                for size in (_STACK_BYTES, _STACK_BYTES // 16):
                    # The rest is for the frame that overshoots, and for the callbacks.
                    self._stack = size * 2 // 3
                    try:
                        threading.stack_size(size)
                        return threading.Thread(target=target, daemon=True).start()
                    except (RuntimeError, ValueError):
                        self._stack = 0
                raise MemoryError
            finally:
                threading.stack_size(usual)

    def call(self) -> BaseException | None:
        """Run the program from its start, and give what stopped it before its end, if anything."""
        control = self.control
        control.records, control.heap, control.stop = self._records.start, self._heap.start, 0
        if self.interrupted:
            raise KeyboardInterrupt
        self.host.objects.clear()
        self._error = None
        how = self.executable.start(self._stack)
        if how == native.FAULTED:
            message = list(native.FAULTS.values())[control.fault]
            return ProgramError(message.format(control.first, control.second), control.site)
        if how == native.DIVERGED:
            return ProgramError("the program left the path that it was expected to take")
        if how == native.STOPPED:
            return self._error or KeyboardInterrupt()
        if control.exit_code:
            return ProgramError(f"a shot failed with the exit code {control.exit_code}")
        return None

    def tape(self, start: int, end: int) -> list[int]:
        first = start % native.TAPE_WORDS
        words = self._words[first : first + end - start].tolist()
        return words + self._words[: end - start - len(words)].tolist()

    def records(self) -> bytes:
        """Return three words for each record of the last call: its kind, value and label."""
        return self._records.memory[: self.control.records - self._records.start]

    def _serve(self, number: int) -> int:
        """ctypes swallows exceptions, so one is kept, and the machine code is told to stop."""
        try:
            if number <= native.ASK:
                self._on_tape(number)
                return 0
            return self.host.call(self.executable.externals.services[number])
        except BaseException as error:
            if isinstance(error, ProgramError) and error.site is None:
                error.site = self.control.site
            self._error, self.control.stop = error, 1
            return 0
