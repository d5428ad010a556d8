"""Number the qubits of the circuit that `specialize` writes, and reuse released ones."""

from collections.abc import Callable

from xdsl.ir import Operation

from xquake.dialects.kernels import SCRATCH


class QubitPool:
    def __init__(self, reuses_dirty: bool) -> None:
        """Scratch qubits, which are released in |0>, are always reused; others on request."""
        self.allocations: dict[int, Operation] = {}
        """The op that first allocated each qubit."""
        self._reuses_dirty = reuses_dirty
        self._dirty: list[int] = []
        self._clean: list[int] = []

    def take(self, op: Operation, in_loop: bool) -> tuple[int, bool]:
        """A qubit for the allocation `op`, and whether it must be reset first."""
        is_scratch = SCRATCH in op.attributes
        if is_scratch and self._clean:
            return self._clean.pop(), False
        if self._dirty:
            return self._dirty.pop(), True
        self.allocations[qubit := len(self.allocations)] = op
        # In the next iteration of a loop, the qubit is as this iteration leaves it.
        return qubit, in_loop and not is_scratch

    def give_back(self, qubit: int, in_loop: bool) -> None:
        if SCRATCH in self.allocations[qubit].attributes:
            self._clean.append(qubit)
        elif self._reuses_dirty and not in_loop:
            self._dirty.append(qubit)

    def checkpoint(self) -> Callable[[], None]:
        """A function that returns the pool to its present state."""
        width, dirty, clean = len(self.allocations), list(self._dirty), list(self._clean)

        def restore() -> None:
            while len(self.allocations) > width:
                self.allocations.popitem()
            self._dirty, self._clean = list(dirty), list(clean)

        return restore
