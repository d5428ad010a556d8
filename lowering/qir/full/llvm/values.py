"""Define LLVM's instructions, blocks and functions as plain objects that a pass can change."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from xquake.ir.effects import Effect
from xquake.lowering.qir.spelling import symbol_text


class Instruction:
    """An instruction, or with the opcode "argument" a parameter of a function.

    The opcode "check" is xquake's own. It stops the program unless its first operand is true, and
    becomes a branch only after `simplify` has removed the checks that cannot fail.
    """

    __slots__ = (
        "detail",
        "effect",
        "metadata",
        "name",
        "opcode",
        "operands",
        "replacement",
        "type",
    )

    def __init__(
        self,
        opcode: str,
        type: ir.Type,
        operands: list[ir.Value],
        detail: Any = None,
        effect: Effect = Effect.NONE,
        metadata: str = "",
    ) -> None:
        self.opcode, self.type, self.operands = opcode, type, operands
        self.detail = detail
        """What else the opcode needs, such as a predicate, a callee or a path of indices."""
        self.effect = effect
        self.metadata = metadata
        """The attachments as text, each after a comma."""
        self.name = ""
        self.replacement: ir.Value | None = None
        """The value that stands for this one, once it is removed. See `current`."""


class Phi(Instruction):
    __slots__ = ("incoming",)

    def __init__(self, type: ir.Type) -> None:
        super().__init__("phi", type, [])
        self.incoming: dict[Block, ir.Value] = {}


def current(value: ir.Value) -> ir.Value:
    """Return `value`, or what has replaced it. Values have no lists of their uses to update."""
    last = value
    while isinstance(last, Instruction) and last.replacement is not None:
        last = last.replacement
    while value is not last:
        value.replacement, value = last, value.replacement
    return last


class Block:
    """A basic block. If it has phis, no other block has two edges to it."""

    __slots__ = ("end", "function", "instructions", "label", "phis", "successors")

    def __init__(self, function: "Function") -> None:
        self.function = function
        self.label = ""
        self.phis: list[Phi] = []
        self.instructions: list[Instruction] = []
        self.end: Instruction | None = None
        """The terminator. A `br` with an operand is conditional."""
        self.successors: list[Block] = []
        """For a `switch`, the default comes first."""

    @property
    def condition(self) -> ir.Value | None:
        """The condition of the branch that ends the block, if it has one."""
        end = self.end
        return current(end.operands[0]) if end and end.opcode == "br" and end.operands else None

    def rename_in_successors(self, old: "Block") -> None:
        """Tell the phis of the successors that this block has taken over the edges of `old`."""
        for phi in (phi for successor in self.successors for phi in successor.phis):
            phi.incoming[self] = phi.incoming.pop(old)


class Function(ir.GlobalValue):  # type: ignore[misc]
    """A function of `module`. Without blocks it is a declaration."""

    def __init__(self, module: ir.Module, type: ir.FunctionType, name: str) -> None:
        super().__init__(module, type.as_pointer(), name=name)
        module.add_global(self)
        self.ftype = type
        self.args = [Instruction("argument", parameter, []) for parameter in type.args]
        self.blocks: list[Block] = []
        """The entry block comes first. The others have no order until `simplify` gives them one."""
        self.attributes: Sequence[str] = ()
        self.has_struct_return = False

    def get_reference(self) -> str:
        return symbol_text(self.name)

    def new_block(self) -> Block:
        self.blocks.append(block := Block(self))
        return block


def predecessors(blocks: Sequence[Block]) -> dict[Block, dict[Block, None]]:
    """Map each of `blocks` to the ordered set of those that branch to it."""
    found: dict[Block, dict[Block, None]] = {block: {} for block in blocks}
    for block in blocks:
        for successor in block.successors:
            found[successor][block] = None
    return found
