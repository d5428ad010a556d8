"""Build the IR of one function, and track its integer ranges, allocations and numpy arrays."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from xdsl.dialects.builtin import LocationAttr
from xdsl.ir import Attribute, Block, SSAValue

from xquake.analysis.integer_ranges import IntegerRanges, Interval
from xquake.dialects import cc
from xquake.dialects.builder.folding import FoldingBuilder, Integer
from xquake.frontends.python.builder.carried_types import CarriedTypes
from xquake.frontends.python.builder.module import ModuleBuilder, Sharing
from xquake.frontends.python.syntax.source import KernelSource
from xquake.frontends.python.types import Layout
from xquake.frontends.python.types.annotations import UnsupportedType
from xquake.ir import fast
from xquake.ir.locations import resolve
from xquake.support.source import Location

MIN, MAX = -(2**63), 2**63 - 1
_DEEPEST_UNROLLED = 3


class FunctionBuilder(FoldingBuilder):
    def __init__(self, module: ModuleBuilder, block: Block, location: LocationAttr) -> None:
        super().__init__(block, location)
        self.module = module
        self.prologue = Block()
        """Code that goes before all the rest, and so runs once."""
        self.tables: dict[int, tuple[object, SSAValue]] = {}
        """The tables that the prologue has put in memory, by identity."""
        self.owned: dict[SSAValue, int] = {}
        """The qubits and lists that end with their region, each with its place in this order."""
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
        self._ranges = IntegerRanges()

    @property
    def where(self) -> Location | None:
        return resolve(self.location)

    def interval(self, value: Integer) -> Interval:
        return (value, value) if isinstance(value, int) else self._ranges.interval(value)

    def bound(self, value: SSAValue, low: int, high: int) -> SSAValue:
        """Record the bounds of a value that the caller has just defined. They hold at every use."""
        self._ranges.bound(value, min(max(low, MIN), MAX), max(min(high, MAX), MIN))
        return value

    def computed_within(self, compute: Callable[[], Integer], low: int, high: int) -> Integer:
        """Call `compute`, and record that its result lies between `low` and `high`.

        Folding may give an older value, such as an operand. That value keeps its own bounds, since
        it also has uses where these do not hold.
        """
        before, result = self.block.last_op, compute()
        if isinstance(result, SSAValue) and result.owner is self.block.last_op is not before:
            self.bound(result, low, high)
        return result

    def address_of(self, name: str, numbers: Sequence[complex], element: Attribute) -> SSAValue:
        type = cc.PointerType(cc.ArrayType(element, len(numbers)))
        return self.value(cc.AddressOfOp(self.module.constant(name, numbers, element), type))

    def move_here(self, block: Block) -> None:
        """Move the ops of `block` to the insertion point."""
        for op in fast.ops_of(block):
            self.insert(block.detach_op(op))

    def annotation(self, source: KernelSource, annotation: object) -> Attribute | None:
        with self._reading_types():
            return self.module.types.read(annotation, source.evaluate)

    def layout(self, source: KernelSource, cls: type) -> Layout:
        with self._reading_types():
            return self.module.types.layout(cls, source.evaluate)

    @contextmanager
    def _reading_types(self) -> Iterator[None]:
        before = self.module.types.arrays_read
        try:
            yield
        except UnsupportedType as error:
            raise self.error(str(error)) from None
        self.note_array(int(self.module.types.arrays_read > before))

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
        """Give the current position in `owned`, to tell later what a region has allocated."""
        return len(self.owned)

    def owned_since(self, mark: int) -> list[SSAValue]:
        return list(islice(reversed(self.owned), len(self.owned) - mark))

    def forget(self, mark: int) -> None:
        while len(self.owned) > mark:
            self.owned.popitem()
