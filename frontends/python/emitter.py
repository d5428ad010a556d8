"""The builder for one function, with what is known about the values made so far."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

from xdsl.dialects.builtin import LocationAttr, i1
from xdsl.ir import Block, Operation, SSAValue

from xquake.dialects.builder import Builder
from xquake.frontends.python.sharing import Sharing
from xquake.frontends.python.values import Integer, Table
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError
from xquake.support.source import Location

if TYPE_CHECKING:
    from xquake.frontends.python.loops import CarriedTypes
    from xquake.frontends.python.program import Program

MIN, MAX = -(2**63), 2**63 - 1
Bounds = tuple[int, int]
_DEEPEST_UNROLLED = 3


def detached(op: Operation) -> Operation:
    assert op.parent is not None
    return op.parent.detach_op(op)


class Emitter(Builder):
    def __init__(self, program: "Program", block: Block, location: LocationAttr) -> None:
        super().__init__(block, location)
        self.program = program
        self.prologue = Block()
        """Code that goes before all the rest, and so runs once."""
        self.tables: dict[int, tuple[Table, SSAValue]] = {}
        """The tables that the prologue has put in memory, by identity."""
        self.owned: dict[SSAValue, int] = {}
        """The qubits and lists that end with their region, each with its place in this order."""
        self.is_certain = True
        """Whether every call of the function gets to the code being emitted."""
        self.array_rank = 0
        """The most axes of a numpy array that the function has met so far."""
        self.arrays: dict[SSAValue, bool | None] = {}
        """Whether a list is a numpy array, or None if it may be. See `conversions.is_array`."""
        self.sharing = Sharing()
        self.items_emitted = 0
        """How many times the code for the item of a comprehension or the like has been emitted."""
        self.carried_types: CarriedTypes | None = None
        """What the innermost loop that is being built has learnt."""
        self._unrolled = 0
        self._bounds: dict[SSAValue, Bounds] = {}

    @property
    def where(self) -> Location | None:
        return resolve(self.location)

    def error(self, message: str, hint: str | None = None) -> CompileError:
        return CompileError(message, self.where, hint)

    def require(self, condition: SSAValue | bool, message: str) -> None:
        """Stop the program unless `condition` holds, at compile time if it is sure to fail."""
        if condition is False and self.is_certain:
            raise self.error(message)
        if condition is not True:
            self.assume(self.operand(condition, i1), message)

    def bounds(self, value: Integer) -> Bounds:
        """The least and the most that an integer can be."""
        return (value, value) if isinstance(value, int) else self._bounds.get(value, (MIN, MAX))

    def bounded(self, value: SSAValue, low: int, high: int) -> SSAValue:
        """Record the bounds of a value that the caller has just defined. They hold at every use."""
        self._bounds[value] = (min(max(low, MIN), MAX), max(min(high, MAX), MIN))
        return value

    def computed_within(self, compute: Callable[[], Integer], low: int, high: int) -> Integer:
        """`compute()`, which lies between `low` and `high` at this point.

        Folding may give an older value, such as an operand. That value keeps its bounds, since it
        also has uses where these do not hold.
        """
        before, result = self.block.last_op, compute()
        is_new = isinstance(result, SSAValue) and result.owner is self.block.last_op is not before
        return self.bounded(result, low, high) if is_new else result  # type: ignore[arg-type]

    @property
    def may_unroll(self) -> bool:
        """Whether few unrolled loops are around this point. Each multiplies the code within it."""
        return self._unrolled < _DEEPEST_UNROLLED

    @contextmanager
    def unrolling(self) -> Iterator[None]:
        self._unrolled += 1
        yield
        self._unrolled -= 1

    @contextmanager
    def at(self, location: LocationAttr) -> Iterator[None]:
        saved, self.location = self.location, location
        try:
            yield
        finally:
            self.location = saved

    @contextmanager
    def inside(self, block: Block) -> Iterator[None]:
        """Insert into a region, which may never run."""
        was_certain, self.is_certain = self.is_certain, False
        with super().inside(block):
            yield
        self.is_certain = was_certain

    def note_array(self, rank: int) -> None:
        self.array_rank = max(self.array_rank, rank)

    def own(self, value: SSAValue) -> SSAValue:
        self.owned[value] = len(self.owned)
        return value

    def mark(self) -> int:
        """A point in `owned`, to tell later what a region has allocated."""
        return len(self.owned)

    def owned_since(self, mark: int) -> list[SSAValue]:
        return list(islice(reversed(self.owned), len(self.owned) - mark))

    def forget(self, mark: int) -> None:
        while len(self.owned) > mark:
            self.owned.popitem()
