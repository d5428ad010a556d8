"""Decide from the computer's memory how large a simulated state may grow."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_ASSUMED_MEMORY = 8 << 30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooEntangledError(MemoryError):
    def __init__(self, num_qubits: int) -> None:
        super().__init__(num_qubits)
        self.num_qubits = num_qubits


@cache
def budget() -> int:
    """Return the bytes that a state may take: a third of memory, as growing or sampling copies."""
    total = _ASSUMED_MEMORY
    if hasattr(os, "sysconf"):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            total = min(total, int(Path(path).read_text()))
    return total // 3


def most_dense_qubits() -> int:
    return (budget() // 16).bit_length() - 1


def most_sparse_amplitudes() -> int:
    """An entry of a dictionary takes about 150 bytes, and a gate may double their number."""
    return budget() // 1024
