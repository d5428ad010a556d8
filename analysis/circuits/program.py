"""`Program` shows a static kernel as a tree of instructions on numbered qubits, without wires.

Classical code stays as it is in the IR: ops without regions, on SSA values. A value may also be a
`Placeholder`, which becomes a real one when the program is written.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.algorithms.instruction import Instruction
from xquake.analysis.circuits.instructions import Origin


@dataclass(eq=False)
class Placeholder(SSAValue):
    """Stands for a bit, argument or result whose op is not built yet."""

    @property
    def owner(self) -> Operation | Block:
        return _NOWHERE


_NOWHERE = Block()


@dataclass(eq=False)
class Body:
    """The items of a region in order, with its classical arguments and results."""

    items: list["Item"] = field(default_factory=list)
    arguments: Sequence[SSAValue] = ()
    results: Sequence[SSAValue] = ()


@dataclass(eq=False)
class Branch:
    """An `if` on a bit. Its `results` are those of the body that runs."""

    condition: SSAValue
    then: Body
    otherwise: Body
    results: Sequence[SSAValue]
    origin: Operation | Origin

    @property
    def bodies(self) -> tuple[Body, Body]:
        return self.then, self.otherwise


@dataclass(eq=False)
class Loop:
    """A `while` loop. `test` runs first, and then `body` and `test` while `condition` holds.

    `condition` is a value of `test`, and `results` are those of the last `test`. There is no other
    way out: `break` and `continue` have become branches on flags.
    """

    initial: Sequence[SSAValue]
    test: Body
    condition: SSAValue
    body: Body
    results: Sequence[SSAValue]
    origin: Operation | Origin

    @property
    def bodies(self) -> tuple[Body, Body]:
        return self.test, self.body


Item = Instruction | Branch | Loop | Operation
"""An `Operation` is classical. The last item of a program is its `qtx.output`."""


@dataclass(eq=False)
class Program:
    function: FuncOp
    """Its arguments are the parameters that are still unbound."""
    qubits: dict[int, Operation | Origin]
    """Each qubit's number, with the origin of its allocation. All start in |0>."""
    items: list[Item]

    @property
    def num_qubits(self) -> int:
        """One more than the highest number in use."""
        return max(self.qubits, default=-1) + 1


def walk_items(items: Sequence[Item]) -> Iterator[Item]:
    """Yield each item in pre-order: a branch or loop comes before the items in it."""
    pending = [iter(items)]
    while pending:
        for item in pending[-1]:
            yield item
            if type(item) is Branch or type(item) is Loop:
                pending += [iter(body.items) for body in reversed(item.bodies)]
                break
        else:
            pending.pop()


def instructions_in(items: Sequence[Item]) -> Iterator[Instruction]:
    return (item for item in walk_items(items) if isinstance(item, Instruction))
