"""Classical memory during evaluation: cells at byte offsets, which may hold unknown values."""

from typing import Generic, NamedTuple, TypeVar

from xdsl.dialects.builtin import IntegerType, i8
from xdsl.ir import Attribute, Operation

from xquake.dialects.scalars import Number, bit_width, is_real, reinterpret, wrap

_LARGEST_CELL = 16
_Value = TypeVar("_Value")


class Cell(NamedTuple, Generic[_Value]):
    value: _Value | Number
    type: Attribute
    size: int


Journal = list[tuple["Memory[_Value]", int, Cell[_Value] | None]]
"""The cell that each write replaced, oldest first. It lets `specialize` undo the writes."""


class Torn(Exception):
    """An access covers part of a value that has no bytes to look at."""


class Memory(Generic[_Value]):
    """One allocation. A byte that was never written is zero."""

    def __init__(self, size: int, allocation: Operation, number: int) -> None:
        self.size = size
        self.allocation = allocation
        self.number = number
        """The position of this allocation among all of them, from 1."""
        self.constant = False
        self.freed = False
        self.cells: dict[int, Cell[_Value]] = {}
        self._grain: int | None = None
        """The size of every cell so far, all being aligned to it, or 0 once they differ."""

    def read(self, offset: int, type: Attribute, size: int) -> Cell[_Value] | None:
        """The cell of `size` bytes at `offset`, or None if none of them was written."""
        cell = self.cells.get(offset)
        if cell is not None and cell.size == size:
            return cell
        touched = self._overlapping(offset, size)
        if not touched:
            return None
        if not is_real(type):
            raise Torn
        found = {start + k: byte for start in touched for k, byte in enumerate(self._bytes(start))}
        number = int.from_bytes(bytes(found.get(offset + k, 0) for k in range(size)), "little")
        return Cell(reinterpret(number, _integer(size), type), type, size)

    def write(self, offset: int, cell: Cell[_Value], journal: Journal[_Value] | None) -> None:
        old = self.cells.get(offset)
        if old is None or old.size != cell.size:
            self.clear(offset, cell.size, journal)
            uniform = self._grain in (None, cell.size) and offset % cell.size == 0
            self._grain = cell.size if uniform else 0
        self._set(offset, cell, journal)

    def clear(self, offset: int, size: int, journal: Journal[_Value] | None) -> None:
        for start in self._overlapping(offset, size):
            is_inside = offset <= start and start + self.cells[start].size <= offset + size
            kept = b"" if is_inside else self._bytes(start)
            self._set(start, None, journal)
            for place, byte in enumerate(kept, start):
                if not offset <= place < offset + size:
                    self._grain = 0
                    self._set(place, Cell(wrap(byte, 8), i8, 1), journal)

    def extract(self, offset: int, size: int) -> list[tuple[int, Cell[_Value]]]:
        """The cells of a range, by their offset within it."""
        cells: list[tuple[int, Cell[_Value]]] = []
        for start in self._overlapping(offset, size):
            cell = self.cells[start]
            if offset <= start and start + cell.size <= offset + size:
                cells.append((start - offset, cell))
                continue
            places = enumerate(self._bytes(start), start - offset)
            cells += [(at, Cell(wrap(byte, 8), i8, 1)) for at, byte in places if 0 <= at < size]
        return cells

    def restore(self, offset: int, cell: Cell[_Value] | None) -> None:
        self._set(offset, cell, None)

    def _set(self, offset: int, cell: Cell[_Value] | None, journal: Journal[_Value] | None) -> None:
        if journal is not None:
            journal.append((self, offset, self.cells.get(offset)))
        if cell is None:
            self.cells.pop(offset, None)
        else:
            self.cells[offset] = cell

    def _overlapping(self, offset: int, size: int) -> list[int]:
        cells = self.cells
        if self._grain is None or (self._grain == size and offset % size == 0):
            return [offset] if offset in cells else []
        nearby = range(offset - _LARGEST_CELL + 1, offset + size)
        starts = sorted(s for s in cells if s in nearby) if len(cells) < len(nearby) else nearby
        return [start for start in starts if start in cells and start + cells[start].size > offset]

    def _bytes(self, start: int) -> bytes:
        value, type_, size = self.cells[start]
        if not isinstance(value, Number) or not is_real(type_):
            raise Torn
        number = reinterpret(value, type_, _integer(size)) % (1 << bit_width(type_))
        return int(number).to_bytes(size, "little")


def _integer(size: int) -> Attribute:
    return IntegerType(8 * size)
