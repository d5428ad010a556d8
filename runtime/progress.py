"""Show on one line of the terminal how far a long run has come."""

import sys
import time

_QUIET_SECONDS, _INTERVAL_SECONDS = 1.0, 0.2


class Progress:
    """A progress line, which appears only if it is `wanted` and standard error is a terminal."""

    def __init__(self, shots: int, wanted: bool) -> None:
        self._shots = shots
        self._enabled = wanted and sys.stderr.isatty()
        self._start = time.monotonic()
        self._due = self._start + _QUIET_SECONDS

    def show(self, done: int, gates: int = 0) -> None:
        if not self._enabled or (now := time.monotonic()) < self._due:
            return
        self._due = now + _INTERVAL_SECONDS
        parts = [f"{done:,} of {self._shots:,} shots", f"{now - self._start:.0f} s"]
        parts[1:1] = [f"{gates:,} gates simulated"] if gates else []
        print(f"\r{', '.join(parts)}\x1b[K", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._enabled and time.monotonic() > self._start + _QUIET_SECONDS:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
