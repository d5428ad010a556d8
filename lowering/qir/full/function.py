"""Lower the body of a function: its blocks, the branches between them, and each op."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

from llvmlite import ir
from xdsl.dialects import cf, func
from xdsl.ir import Block, Operation, SSAValue

from xquake.dialects.kernels import short_name
from xquake.ir import fast
from xquake.ir.assembly import integers
from xquake.ir.dominance import reverse_post_order, successors
from xquake.ir.locations import error_at, location_of
from xquake.lowering.qir.debug import DebugInfo
from xquake.lowering.qir.full.bounds import with_bounds
from xquake.lowering.qir.full.frame import LOWERINGS, Frame, Program, refuse
from xquake.lowering.qir.full.llvm import values as llvm
from xquake.lowering.qir.full.llvm.builder import Builder
from xquake.lowering.qir.full.types import I32, VOID, Unsupported
from xquake.lowering.qir.weights import branch_weights


class FunctionLowering:
    def __init__(self, program: Program, source: func.FuncOp, debug: DebugInfo | None) -> None:
        self.source, self.debug = source, debug
        self.function = program.definitions[source.sym_name.data]
        self.frame = Frame(program, self.function, reverse_post_order(source.body))
        self.writer = self.frame.writer
        self.labels: dict[Block, llvm.Block] = {self.frame.blocks[0]: self.writer.block}
        self.phis: dict[Block, list[llvm.Phi]] = {}
        self.is_bounded = source.sym_name.data in program.bounded
        self.num_predecessors = Counter(to for b in self.frame.blocks for to in successors(b))
        self.returns: list[tuple[llvm.Block, ir.Value | None]] = []
        self.context = self.writer.context = f"{short_name(source)}: "

    def lower(self) -> None:
        frame, writer = self.frame, self.writer
        first = writer.block
        if self.is_bounded:
            frame.receive(self.source.args, self.function.args)
        else:
            frame.values.update(zip(self.source.args, self.function.args))
        if debug := self.debug:
            subprogram = debug.enter(self.source, self.function.name)
            self.function.attributes = [f"!dbg {subprogram}"]
            frame.prologue.metadata = f", !dbg {debug.location(location_of(self.source))}"
        for block in frame.blocks:
            writer.block = self.labels[block]
            frame.in_block.clear()
            self._lower_block(block)
        self._return()
        frame.prologue.branch(first)

    def _lower_block(self, block: Block) -> None:
        frame, debug = self.frame, self.debug
        values, ops = frame.values, fast.ops_of(block)
        try:
            for op in ops:
                if debug:
                    where = location_of(op)
                    self.writer.metadata = f", !dbg {debug.location(where)}"
                    self.writer.context = f"{where or 'xquake'}: {self.context}"
                if (lowering := LOWERINGS.get(op.name)) is None:
                    self._leave(op)
                elif (lowered := lowering(frame, op)) is not None:
                    values.update(zip(op.results, lowered if type(lowered) is list else [lowered]))
        except Unsupported as error:
            raise error_at(op, error.message, error.hint) from None

    def _leave(self, op: Operation) -> None:
        writer, values = self.writer, self.frame.values
        if isinstance(op, cf.BranchOp):
            writer.branch(self._edge(op, op.successor, op.arguments))
        elif isinstance(op, cf.ConditionalBranchOp):
            then = self._edge(op, op.then_block, op.then_arguments)
            shared = op.else_block is op.then_block
            otherwise = self._edge(op, op.else_block, op.else_arguments, shared)
            branch = writer.cbranch(values[op.cond], then, otherwise)
            if weights := branch_weights(op.attributes, op.location):
                branch.metadata += f", !prof {self._weights_node(weights)}"
        elif isinstance(op, cf.SwitchOp):
            self._switch(op)
        elif isinstance(op, func.ReturnOp):
            frame, type, operands = self.frame, self.function.ftype.return_type, op.operands
            results = frame.send(op, operands) if self.is_bounded else frame.send_bare(operands)
            value = writer.aggregate(type, results) if len(results) > 1 else (*results, None)[0]
            self.returns.append((writer.block, value))
        elif op.name == "ub.unreachable":
            writer.fail("the program reached code that is marked unreachable")
        else:
            raise refuse(op)

    def _weights_node(self, weights: tuple[int, ...]) -> str:
        unit = self.frame.unit

        def make() -> ir.Value:
            return unit.module.add_metadata(["branch_weights", *map(I32, weights)])

        return str(unit.once(("weights", weights), make).get_reference())

    def _switch(self, op: cf.SwitchOp) -> None:
        flag = self.frame.values[op.flag]
        spans = pairwise([0, *accumulate(integers(op.case_operand_segments))])
        cases = [
            self._edge(op, block, op.case_operands[start:end], own_block=True)
            for block, (start, end) in zip(op.case_blocks, spans)
        ]
        default = self._edge(op, op.default_block, op.default_operands)
        numbers = op.case_values.get_values() if op.case_values else ()
        self.writer.switch(flag, default, dict(reversed([*zip(numbers, cases)])))

    def _edge(
        self, op: Operation, to: Block, arguments: Sequence[SSAValue], own_block: bool = False
    ) -> llvm.Block:
        """Where to branch. A phi cannot tell two edges from one block apart, hence `own_block`."""
        writer, frame = self.writer, self.frame
        words = frame.send(op, arguments)
        if self.num_predecessors[to] == 1:
            frame.receive(to.args, words)
            return self.labels.setdefault(to, writer.new_block())
        if to not in self.labels:
            self.labels[to] = writer.new_block()
            types = map(writer.types.lower, with_bounds(to.arg_types))
            self.phis[to] = [writer.phi(type, self.labels[to]) for type in types]
            frame.receive(to.args, self.phis[to])
        origin, label = writer.block, self.labels[to]
        if own_block and arguments:
            origin = label = writer.new_block()
            Builder(origin).branch(self.labels[to])
        for phi, word in zip(self.phis[to], words):
            phi.incoming[origin] = word
        return label

    def _return(self) -> None:
        """All returns meet in one block, which gives the temporaries back."""
        writer, type = self.writer, self.function.ftype.return_type
        if not self.returns:
            return
        last, result = self.returns[0]
        if len(self.returns) > 1:
            last = writer.new_block()
            for block, _ in self.returns:
                Builder(block).branch(last)
            if type != VOID:
                result = writer.phi(type, last)
                result.incoming = dict(self.returns)
        writer.block = last
        self.frame.clean_up()
        writer.ret(result)
