"""Fold constants, merge equal instructions, and drop the checks and branches that facts decide."""

from collections.abc import Hashable
from itertools import islice

from llvmlite import ir

from xquake.dialects.scalars import wrap
from xquake.ir.dominance import dominator_tree_of
from xquake.ir.effects import Effect
from xquake.lowering.qir.full.llvm.builder import Builder
from xquake.lowering.qir.full.llvm.folds import (
    ARITH_NAMES,
    before_extension,
    fold_binary,
    inserted_at,
)
from xquake.lowering.qir.full.llvm.values import (
    Block,
    Function,
    Instruction,
    Phi,
    current,
    predecessors,
)
from xquake.lowering.qir.full.simplify.blocks import successors_of
from xquake.lowering.qir.full.simplify.counters import bound_by_exit_test, bound_counter
from xquake.lowering.qir.full.simplify.integers import IntegerFacts
from xquake.lowering.qir.full.simplify.ranges import Ranges
from xquake.lowering.qir.full.types import I1, number_in

_MOST_DOMINATORS = 64
_MIRRORED = str.maketrans("lg", "gl")


class Folder:
    """Walks the dominator tree of a function, whose blocks are in reverse post-order."""

    def __init__(self, function: Function, directions: dict[Instruction, int]) -> None:
        self._blocks = function.blocks
        self._sources = predecessors(function.blocks)
        self._tree = dominator_tree_of(function.blocks, successors_of)
        self._parent = {child: block for block in function.blocks for child in self._tree[block]}
        self._ranges = Ranges()
        self._facts = IntegerFacts(self._ranges, directions)
        self._directions = directions
        self._undirected: list[Instruction] = []
        """The steps of counters that this walk may yet show not to wrap."""
        self._available: dict[Hashable, Instruction | None] = {}
        self._visited: set[Block] = set()
        self._has_cut_edge = False

    def run(self) -> bool:
        """Return whether another walk may find more. Some blocks may then be unreachable."""
        pending = [(self._blocks[0], 0)]
        while pending:
            block, mark = pending.pop()
            self._ranges.restore(mark)
            self._enter(block)
            self._fold_block(block)
            self._fold_branch(block)
            self._visited.add(block)
            mark = self._ranges.mark()
            pending += [(child, mark) for child in reversed(self._tree[block])]
        return self._has_cut_edge or any(current(s) in self._directions for s in self._undirected)

    def _enter(self, block: Block) -> None:
        sources = self._sources[block]
        earlier = [source for source in sources if source in self._visited]
        if len(earlier) < len(sources):
            if len(earlier) == 1:
                self._enter_loop(block, earlier[0])
        elif sources and self._has_one_edge(block):
            self._ranges.assume(earlier[0].condition, block is earlier[0].successors[0])
        else:
            for phi in _integer_phis(block):
                self._facts.define_merge(phi)

    def _enter_loop(self, header: Block, entry: Block) -> None:
        for phi in _integer_phis(header):
            self._undirected += bound_counter(self._ranges, phi, entry, self._directions)
        latch, *others = (source for source in self._sources[header] if source is not entry)
        body = header.successors[0]
        if not others and self._has_one_edge(body) and self._dominates(body, latch):
            bound_by_exit_test(self._ranges, header, entry, latch)

    def _has_one_edge(self, block: Block) -> bool:
        """Whether the only way into `block` is one side of a conditional branch."""
        source, *others = islice(self._sources[block], 2)
        return not others and source.condition is not None and len(set(source.successors)) == 2

    def _dominates(self, block: Block, other: Block) -> bool:
        """Whether `block` is among the nearest dominators of `other`."""
        for _ in range(_MOST_DOMINATORS):
            if other is block:
                return True
            other = self._parent.get(other, other)
        return False

    def _fold_block(self, block: Block) -> None:
        kept: list[Instruction] = []
        for instruction in block.instructions:
            if instruction.effect is Effect.NONE:
                instruction.operands = [*map(current, instruction.operands)]
                instruction.replacement = self._simplified(instruction)
                if instruction.replacement is not None:
                    continue
            elif instruction.opcode == "check":
                condition = current(instruction.operands[0])
                if (holds := self._ranges.number(condition)) == 0:
                    instruction.operands[0] = I1(0)
                    block.instructions = [*kept, instruction]
                    self._has_cut_edge |= bool(block.successors)
                    return Builder(block).unreachable()
                if holds:
                    continue
                self._ranges.assume(condition, True)
            kept.append(instruction)
        block.instructions = kept

    def _fold_branch(self, block: Block) -> None:
        end, targets = block.end, block.successors
        if end is None or not (targets and end.operands):
            return
        flag = current(end.operands[0])
        if (number := self._ranges.number(flag)) is not None:
            cases = [*map(self._ranges.number, end.detail or [I1(0)])]
            Builder(block).branch(targets[cases.index(number) + 1 if number in cases else 0])
            self._has_cut_edge = True

    def _simplified(self, instruction: Instruction) -> ir.Value | None:
        """Another value that equals an instruction without effects, or None."""
        if (found := self._folded(instruction)) is None:
            key = (instruction.opcode, instruction.type, instruction.detail, *instruction.operands)
            if (found := self._available.get(key)) is None:
                self._ranges.record(self._available, key, instruction)
                if isinstance(instruction.type, ir.IntType):
                    self._facts.define(instruction)
        known = self._known(instruction if found is None else found)
        return None if known is instruction else known

    def _known(self, value: ir.Value) -> ir.Value:
        """`value`, or the constant that the facts show it to be."""
        is_open = isinstance(value, Instruction) and isinstance(value.type, ir.IntType)
        number = self._ranges.number(value) if is_open else None
        return value if number is None else value.type(wrap(number, value.type.width))

    def _folded(self, instruction: Instruction) -> ir.Value | None:
        opcode, operands = instruction.opcode, instruction.operands
        if opcode in ARITH_NAMES:
            return fold_binary(opcode, *map(self._known, operands))
        if opcode == "icmp" and isinstance(operands[0].type, ir.IntType):
            return self._folded_comparison(instruction)
        if opcode == "icmp" and not any(isinstance(each, Instruction) for each in operands):
            return _compare_addresses(instruction.detail, *operands)
        if opcode == "select":
            condition, then, otherwise = operands
            number = 0 if then == otherwise else self._ranges.number(condition)
            return None if number is None else then if number else otherwise
        if opcode == "trunc":
            return before_extension(operands[0], instruction.type)
        if opcode == "getelementptr" and number_in(operands[1]) == 0:
            return operands[0]
        return inserted_at(operands[0], instruction.detail) if opcode == "extractvalue" else None

    def _folded_comparison(self, comparison: Instruction) -> ir.Value | None:
        """One that stays has its constant on the right, as in LLVM."""
        operands = comparison.operands
        if (truth := self._ranges.decide(comparison.detail, *operands)) is not None:
            return I1(int(truth))
        if not isinstance(operands[0], Instruction):
            operands.reverse()
            comparison.detail = comparison.detail.translate(_MIRRORED)
        is_test = comparison.detail == "ne" and number_in(operands[1]) == 0
        return before_extension(operands[0], I1) if is_test else None


def _integer_phis(block: Block) -> list[Phi]:
    return [phi for phi in block.phis if isinstance(phi.type, ir.IntType)]


def _compare_addresses(predicate: str, a: ir.Constant, b: ir.Constant) -> ir.Value | None:
    """A constant address is null, or that of a symbol."""
    if predicate not in ("eq", "ne") or b.constant is not None:
        return None
    return I1(int((a.constant is None) == (predicate == "eq")))
