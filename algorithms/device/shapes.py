"""List the couplings of regular devices. Each pair is listed once, and works both ways."""

from collections.abc import Callable

from xquake.algorithms.device.description import Pair


def path(size: int) -> list[Pair]:
    return [(qubit, qubit + 1) for qubit in range(size - 1)]


def ring(size: int) -> list[Pair]:
    return path(size) + [(size - 1, 0)] * (size > 2)


def star(size: int, centre: int = 0) -> list[Pair]:
    return [(centre, qubit) for qubit in range(size) if qubit != centre]


def grid(width: int, rows: int) -> list[Pair]:
    """The qubits are numbered row by row."""
    across = [(q, q + 1) for q in range(width * rows) if (q + 1) % width]
    return across + [(q, q + width) for q in range(width * (rows - 1))]


SHAPES: dict[str, tuple[int, Callable[..., list[Pair]]]] = {
    "path": (1, path),
    "ring": (1, ring),
    "star": (1, star),
    "grid": (2, grid),
}
"""For each name, how many sizes it takes and what makes it. Their product counts the qubits."""
