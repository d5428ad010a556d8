"""Remember the types of loop-carried variables, so that nested loops compile in linear time."""

import ast
import collections

from xdsl.ir import Attribute


class CarriedTypes:
    """The types that a loop has found for its variables, and the same for the loops within it.

    When a loop builds its body again, the inner loops start from these types. Otherwise each
    would widen again, and every level of nesting would double the work.
    """

    def __init__(self, depth: int = 1) -> None:
        self.depth = depth
        self.is_stale = False
        """Whether an inner loop has widened a type, and has left its own body out."""
        self.types: dict[str, Attribute] = {}
        self._inner: dict[tuple[ast.stmt, int], CarriedTypes] = {}
        self._visits: collections.Counter[ast.stmt] = collections.Counter()

    def restart(self) -> None:
        self.is_stale = False
        self._visits.clear()

    def of_inner(self, loop: ast.stmt) -> "CarriedTypes":
        """An inner function or an unrolled loop may emit `loop` several times, with other types."""
        self._visits[loop] += 1
        return self._inner.setdefault((loop, self._visits[loop]), CarriedTypes(self.depth + 1))
