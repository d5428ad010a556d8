"""Simplify a function of full QIR before it is printed, at every level of optimisation.

This works on LLVM's instructions because most run-time checks first appear there, and because a
size is one value there, however many ops asked for it. It stands in for LLVM's own optimiser, which
takes long to load, cannot write QIR 1, and leaves attributes that the readers of QIR refuse.
"""

from xquake.lowering.qir.full.llvm.values import Function, Instruction
from xquake.lowering.qir.full.simplify.blocks import join_blocks, order_blocks, skip_empty_blocks
from xquake.lowering.qir.full.simplify.dead_code import remove_dead_code, remove_trivial_phis
from xquake.lowering.qir.full.simplify.folding import Folder

_MAX_ROUNDS = 4
"""A removed branch can make more values constant, but it seldom does so twice."""


def simplify(function: Function) -> None:
    """Keep every effect and each check that may fail. Leave the blocks in reverse post-order."""
    order_blocks(function)
    join_blocks(function)
    directions: dict[Instruction, int] = {}
    for _ in range(_MAX_ROUNDS):
        remove_trivial_phis(function)
        if not Folder(function, directions).run():
            break
        order_blocks(function)
    for _ in range(_MAX_ROUNDS):
        remove_trivial_phis(function)
        remove_dead_code(function)
        if not skip_empty_blocks(function):
            return
    remove_dead_code(function)
