"""Emit the body of a loop over items before the loop itself, to learn the type of an item."""

from collections.abc import Callable
from functools import partial

from xdsl.dialects.builtin import i1, i64
from xdsl.ir import Attribute, Block, SSAValue

from xquake.dialects.builder.folding import Integer, Truth
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import memory
from xquake.frontends.python.operations.branches import choose
from xquake.frontends.python.operations.conversions import convert
from xquake.frontends.python.values import Thunk, Value, View
from xquake.ir.traits import is_quantum

Iteration = Callable[[Integer], tuple[Truth, Thunk]]
"""Emits the test for an index, and gives it with a function that emits the item."""

_MOST_NESTED_ITEMS = 32


class ItemCode:
    """Holds the code for the item at any index below `size`, emitted once however deep it nests.

    The caller reads the type of `item`, and then either calls `discard`, or calls `convert` and
    builds a loop that calls `place`.
    """

    def __init__(self, out: FunctionBuilder, size: Integer, iteration: Iteration) -> None:
        self._out, self._mark, before = out, out.mark(), out.items_emitted
        self._test, self._body = Block(arg_types=[i64]), Block()
        self._index = out.bound(self._test.args[0], 0, max(out.interval(size)[1] - 1, 0))
        with out.inside(self._test):
            passes, compute = iteration(self._index)
            self._passes: Truth = True if passes is True else out.operand(passes, i1)
        with out.inside(self._body):
            self.item = compute()
        self._nested_items = out.items_emitted - before
        out.items_emitted += 1

    @classmethod
    def of(cls, out: FunctionBuilder, view: View) -> "ItemCode":
        return cls(out, view.length, lambda index: (True, lambda: view.item(index)))

    def is_worth_unrolling(self) -> bool:
        """Whether the code nests few other loops, or allocates qubits, which a loop releases."""
        is_small = self._nested_items <= _MOST_NESTED_ITEMS
        return is_small or any(is_quantum(v.type) for v in self._out.owned_since(self._mark))

    def discard(self) -> None:
        self._out.forget(self._mark)
        self._body.drop_all_references()
        self._test.drop_all_references()

    def convert(self, type: Attribute, role: str = "an element") -> None:
        """Make `item` an SSA value of `type` that can outlive its iteration."""
        with self._out.inside(self._body):
            converted = convert(self._out, self.item, type, role)
            self.item = memory.outlive(self._out, converted, self._mark, "the list")

    def place(
        self, index: Integer, use: Callable[[SSAValue], Value], otherwise: Value = None
    ) -> Value:
        """Move the code here. Give `use(item)` if the test passes, and else `otherwise`."""
        out = self._out
        index = out.operand(index)
        self._index.replace_all_uses_with(index)

        def then() -> Value:
            out.move_here(self._body)
            item = index if self.item is self._index else self.item
            return use(item) if isinstance(item, SSAValue) else None

        out.move_here(self._test)
        return choose(out, self._passes, then, lambda: otherwise)

    def run(self, size: Integer, use: Callable[[SSAValue, SSAValue], None]) -> None:
        """Emit a loop that calls `use(index, item)` for each item that passes the test."""

        def body(index: SSAValue) -> None:
            self.place(index, partial(use, index))

        memory.for_each(self._out, size, body)
