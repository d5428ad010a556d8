"""The pass `structure-control-flow`."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from xdsl.dialects import cf, func
from xdsl.dialects.builtin import i1
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue
from xdsl.traits import IsTerminator

from xquake.analysis.block_tree import BlockTree
from xquake.analysis.branches import STRUCTURED, UNWINDS, Case, cases_of, enclosing
from xquake.analysis.foreign_regions import require_structured
from xquake.dialects import cc
from xquake.dialects.builder import Values
from xquake.ir import fast
from xquake.ir.foreign import foreign_ops
from xquake.ir.locations import error_at
from xquake.passes.base import Form, FunctionPass
from xquake.passes.control.structure_control_flow.exits import Exit, ExitBuilder, Exits
from xquake.passes.control.structure_control_flow.lifetimes import hoist_escaping_allocations
from xquake.support.limits import stack_room

_FRAMES_PER_JUMP = 24
_RETURN = "return"
_SUSPECTS = UNWINDS | {cc.ReturnOp, cc.BreakOp}


@dataclass(frozen=True)
class StructureControlFlow(FunctionPass):
    """Replace `cf` branches, `break`, `continue` and early returns by structured ops and flags.

    Afterwards each region has one block, and no loop has an `else` or a post-condition. The pass
    takes any graph of blocks. The code grows by a constant for each jump and level of nesting.

    ```mlir
    func.func @f(%c: i1, %a: i64, %b: i64) -> i64 {
      cf.cond_br %c, ^end(%a : i64), ^end(%b : i64)
    ^end(%x: i64):
      return %x : i64
    }
    // structure-control-flow gives:
    %0 = cc.if(%c) -> (i64) { cc.continue %a : i64 } else { cc.continue %b : i64 }
    ```
    """

    name = "structure-control-flow"
    needs = Form.MEMORY

    def run_on_function(self, function: func.FuncOp) -> None:
        structure_function(function)


def _is_unstructured(op: Operation) -> bool:
    """Whether `op` itself keeps a function from being structured."""
    if any(len(region.blocks) > 1 for region in op.regions):
        return True
    if isinstance(op, cc.LoopOp):
        return op.is_post_conditional or bool(op.else_region.blocks) or not op.body.blocks
    if isinstance(op, cc.ReturnOp):
        return isinstance(op.parent_op(), func.FuncOp)
    if isinstance(op, cc.IfOp | cc.ScopeOp):
        return len(op.operands) > 1 or not op.regions[0].blocks
    return isinstance(op, cc.BreakOp | cc.UnwindOp)


def is_structured(function: func.FuncOp) -> bool:
    return not any(map(_is_unstructured, _suspects(function)))


def _suspects(function: func.FuncOp) -> list[Operation]:
    return [op for op in fast.walk(function) if op.regions or type(op) in _SUSPECTS]


def structure_function(function: func.FuncOp) -> None:
    """Rebuild the body of `function`, unless it is structured already."""
    suspects = _suspects(function)
    if len(suspects) > 1:
        require_structured(foreign_ops(function))
    blocks = sum(len(region.blocks) for op in suspects for region in op.regions)
    if not any(map(_is_unstructured, suspects)):
        return
    from xquake.passes.cleanup.remove_dead_code import remove_dead_code

    with stack_room(10_000 + _FRAMES_PER_JUMP * (blocks + len(suspects))):
        block = _Structurer(function).procedure(function, function.function_type.outputs.data)
        for old in list(function.body.blocks):
            function.body.detach_block(old)
        function.body.add_block(block)
        remove_dead_code(function)


class _Targets(NamedTuple):
    """Where the ways out of a region lead. A loop is the target of its own `break`."""

    tree: BlockTree | None
    end: Hashable
    loop: cc.LoopOp | None = None
    next_iteration: Hashable = None


class _Structurer(ExitBuilder):
    """Writes a structured copy of a function."""

    def __init__(self, function: func.FuncOp) -> None:
        super().__init__(Block(), function.location)
        self.copies: dict[SSAValue, SSAValue] = {}

    def procedure(self, op: func.FuncOp | cc.CreateLambdaOp, outputs: Sequence[Attribute]) -> Block:
        old = op.body.blocks[0]
        block = Block(arg_types=old.arg_types)
        for before, after in zip(old.args, block.args):
            after.name_hint, after.location = before.name_hint, before.location
        with self.inside(block):
            exits = self._region(op.body, block.args, _Targets(None, _RETURN))
            values = self.only_exit(exits, _RETURN, outputs)
            is_function = isinstance(op, func.FuncOp)
            self.insert(func.ReturnOp(*values) if is_function else cc.ReturnOp(values))
        return block

    def _region(self, region: Region, values: Values, targets: _Targets) -> Exits:
        if (entry := region.first_block) is None:
            return {targets.end: Exit(values)}
        tree = BlockTree(region) if entry.next_block else None
        if tree is not None:
            hoist_escaping_allocations(tree)
        return self._block(entry, targets._replace(tree=tree), values)

    def _block(self, block: Block, targets: _Targets, values: Values) -> Exits:
        return self._ops(block, block.args, block.first_op, targets, values)

    def _ops(
        self, block: Block, defined: Values, op: Operation | None, targets: _Targets, values: Values
    ) -> Exits:
        """Copy the code from `op` on, with `values` in place of `defined`, and nested blocks."""
        self.copies.update(zip(defined, values))
        while op is not None:
            self.location = op.location
            if isinstance(op, cc.UnwindOp) or (op.next_op is None and op.has_trait(IsTerminator)):
                return self._followers(block, self._jump(op, targets), targets)
            if isinstance(op, STRUCTURED):
                exits = self._nested(op, targets)
                if list(exits) != [op]:
                    return self._guard_rest(exits, op, block, targets)
                self.copies.update(zip(op.results, exits[op].values))
            elif isinstance(op, cc.CreateLambdaOp):
                copy = op.clone_without_regions(self.copies)
                outputs = cc.signature_of(op.result.type).outputs.data
                copy.body.add_block(self.procedure(op, outputs))
                self.insert(copy)
            elif op.regions:
                self.insert(op.clone(self.copies))
            else:
                self.insert(op.clone_without_regions(self.copies))
            op = op.next_op
        return {targets.end: Exit(())}

    def _guard_rest(self, exits: Exits, op: Operation, block: Block, targets: _Targets) -> Exits:
        """The code after an op that may jump elsewhere."""
        rest = op.next_op
        return self.resume(exits, op, lambda v: self._ops(block, op.results, rest, targets, v))

    def _jump(self, op: Operation, targets: _Targets) -> Exits:
        if op.successors:
            return self._choose(cases_of(op), op, targets)
        target: Hashable
        if isinstance(op, func.ReturnOp | cc.ReturnOp | cc.UnwindReturnOp):
            target = _RETURN
        elif isinstance(op, cc.BreakOp | cc.UnwindBreakOp):
            target = targets.loop
        elif isinstance(op, cc.UnwindContinueOp):
            target = targets.next_iteration
        elif isinstance(op, cc.ContinueOp | cc.ConditionOp):
            target = targets.end
        else:
            raise error_at(op, f"'{op.name}' cannot be compiled")
        return {target: Exit(self._copies_of(op.operands))}

    def _choose(self, cases: Sequence[Case], op: Operation, targets: _Targets) -> Exits:
        test, block, arguments = cases[0]

        def go() -> Exits:
            values = self._copies_of(arguments)
            if targets.tree and block in targets.tree.inline:
                return self._block(block, targets, values)
            return {block: Exit(values)}

        if test is None:
            return go()
        (condition,) = self._copies_of(op.operands[:1])
        if isinstance(op, cf.SwitchOp):
            condition = self.compare("eq", condition, test)
        return self.fork(condition, go, lambda: self._choose(cases[1:], op, targets), op)

    def _followers(self, block: Block, exits: Exits, targets: _Targets) -> Exits:
        tree = targets.tree
        if tree is None:
            return exits

        def visit(exits: Exits, follower: Block) -> Exits:
            return self.resume(exits, follower, lambda v: self._block(follower, targets, v))

        def visit_loop(exits: Exits, header: Block) -> Exits:
            def loop(values: Values) -> Exits:
                start: Exits = {header: Exit(values)}
                return self.cycle(start, {header: header.arg_types}, lambda e: visit(e, header))

            return self.resume(exits, header, loop)

        def visit_all(exits: Exits) -> Exits:
            for follower in tree.followers[block]:
                exits = (visit_loop if follower in tree.headers else visit)(exits, follower)
            return exits

        if block in tree.irreducible:
            return self.cycle(exits, {b: b.arg_types for b in tree.followers[block]}, visit_all)
        return visit_all(exits)

    def _nested(self, op: cc.IfOp | cc.ScopeOp | cc.LoopOp, targets: _Targets) -> Exits:
        """Copy a structured op. The op itself is the target of the ordinary way out of it."""
        inner, operands = targets._replace(end=op), self._copies_of(op.operands)
        if isinstance(op, cc.ScopeOp):
            return self.scope(lambda: self._region(op.body, (), inner), op)
        if isinstance(op, cc.IfOp):
            condition, *wires = operands
            return self.fork(
                condition,
                lambda: self._region(op.then_region, wires, inner),
                lambda: self._region(op.else_region, wires, inner),
                op,
            )
        if _has_one_way_out(op):
            return self._plain_loop(op, operands)
        start = op.body if op.is_post_conditional else op.while_region
        shapes: dict[Hashable, Sequence[Attribute]] = {start: op.operand_types}
        return self.cycle({start: Exit(operands)}, shapes, lambda e: self._iteration(op, e), op)

    def _plain_loop(self, op: cc.LoopOp, initial: Values) -> Exits:
        regions = []
        for region in (op.while_region, op.body, op.step_region):
            block = Block(arg_types=op.operand_types)
            is_test = region is op.while_region
            with self.inside(block):
                exits = self._region(region, block.args, _Targets(None, region, op, region))
                values = self.only_exit(exits, region, [*[i1] * is_test, *op.operand_types])
                last = cc.ConditionOp(values[0], values[1:]) if is_test else cc.ContinueOp(values)
                self.insert(last)
            regions.append(Region(block))
        step = regions[2] if op.step_region.blocks else None
        loop = self.place(cc.LoopOp(initial, regions[0], regions[1], step), op)
        return self._loop_region(op, op.else_region, op, loop.results)

    def _iteration(self, op: cc.LoopOp, exits: Exits) -> Exits:
        """One iteration of any loop. Each region is the target of the jumps that enter it."""

        def enter(exits: Exits, region: Region, end: Hashable) -> Exits:
            return self.resume(exits, region, lambda v: self._loop_region(op, region, end, v))

        def decide(values: Values) -> Exits:
            condition, *carried = values
            stay: Exits = {op.body: Exit(carried)}
            return self.fork(
                condition,
                lambda: stay if op.is_post_conditional else work(stay),
                lambda: self._loop_region(op, op.else_region, op, carried),
            )

        def work(exits: Exits) -> Exits:
            return enter(enter(exits, op.body, op.step_region), op.step_region, op.while_region)

        tested = (op, "tested")
        exits = enter(work(exits), op.while_region, tested)
        return self.resume(exits, tested, decide)

    def _loop_region(self, op: cc.LoopOp, region: Region, end: Hashable, values: Values) -> Exits:
        return self._region(region, values, _Targets(None, end, op, end))

    def _copies_of(self, values: Values) -> list[SSAValue]:
        return [self.copies.get(value, value) for value in values]


def _has_one_way_out(loop: cc.LoopOp) -> bool:
    """Whether only a failing condition, tested first, ends the loop."""
    if loop.is_post_conditional:
        return False
    for region in (loop.while_region, loop.body, loop.step_region):
        for op in fast.walk(region):
            if isinstance(op, cc.UnwindReturnOp):
                return False
            skips = isinstance(op, cc.UnwindContinueOp) and region is loop.while_region
            if skips and enclosing(op, cc.LoopOp) is loop:
                raise error_at(op, "the condition of a loop cannot skip to the next iteration")
            if isinstance(op, cc.BreakOp | cc.UnwindBreakOp) and enclosing(op, cc.LoopOp) is loop:
                return False
    return True
