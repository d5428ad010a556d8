"""The body of a loop over items, emitted before the loop so that the type of an item is known."""

from collections.abc import Callable

from xdsl.dialects.builtin import i1, i64
from xdsl.ir import Attribute, Block

from xquake.frontends.python import memory
from xquake.frontends.python.branches import choose
from xquake.frontends.python.conversions import convert
from xquake.frontends.python.emitter import Emitter, detached
from xquake.frontends.python.integers import Truth
from xquake.frontends.python.values import Integer, Value, View
from xquake.ir import fast
from xquake.ir.traits import is_quantum

Iteration = Callable[[Integer], tuple[Truth, Callable[[], Value]]]
"""Emits the test for an index, and gives it with a function that emits the item."""

_MOST_NESTED_ITEMS = 32


class Draft:
    """The code for the item at any index below `size`. It is emitted once, however deep it nests.

    The caller reads the type of `item`, and then either calls `discard`, or calls `convert` and
    builds a loop that calls `place`.
    """

    def __init__(self, out: Emitter, size: Integer, iteration: Iteration) -> None:
        self._out, self._mark, before = out, out.mark(), out.items_emitted
        self._test, self._body = Block(arg_types=[i64]), Block()
        self._index = out.bounded(self._test.args[0], 0, max(out.bounds(size)[1] - 1, 0))
        with out.inside(self._test):
            passes, compute = iteration(self._index)
            self._passes = True if passes is True else out.operand(passes, i1)
        with out.inside(self._body):
            self.item = compute()
        self._nested_items = out.items_emitted - before
        out.items_emitted += 1

    @classmethod
    def of(cls, out: Emitter, view: View) -> "Draft":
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
        self, index: Integer, use: Callable[[Value], Value], otherwise: Value = None
    ) -> Value:
        """Move the code here. Gives `use(item)` if the test passes, and else `otherwise`."""
        out = self._out
        index = out.operand(index)
        self._index.replace_all_uses_with(index)

        def move(block: Block) -> None:
            for op in fast.ops_of(block):
                out.insert(detached(op))

        def then() -> Value:
            move(self._body)
            return use(index if self.item is self._index else self.item)

        move(self._test)
        return choose(out, self._passes, then, lambda: otherwise)
