"""Raise the functions of a program to `func`, `cf`, `arith` and `cc`."""

from xdsl.dialects import cf, func
from xdsl.dialects.builtin import LocationAttr, StringAttr, UnitAttr, i1
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.analysis.evaluation.handlers.library import is_library_function
from xquake.dialects import cc
from xquake.dialects.kernels import KERNEL, fresh_name
from xquake.frontends.llvm.builder import RaisingBuilder
from xquake.frontends.llvm.graph import Edge, Graph, Node
from xquake.frontends.llvm.instructions import Instruction, located
from xquake.frontends.llvm.program import Program
from xquake.frontends.llvm.types import number_of
from xquake.frontends.llvm.values import Module, Values
from xquake.ir.locations import Locator
from xquake.lowering.qir.listing import Function, Statement


class Raiser:
    def __init__(self, program: Program, entry_name: str, locator: Locator) -> None:
        """The entry point gets the symbol `entry_name`."""
        self._program, self._locator = program, locator
        names, taken = {program.entry.name: entry_name}, {entry_name}
        for name in [*program.graphs][1:]:
            is_reserved = is_library_function(name) or name.startswith(("__quantum", "__xquake"))
            names[name] = fresh_name(f"defined.{name}" if is_reserved else name, taken)
            taken.add(names[name])
        self.module = Module(program, names)
        self.symbols: dict[str, Operation] = {}
        """The functions, declarations and globals."""

    def run(self) -> func.FuncOp:
        """Raise each function, and return the entry point."""
        for graph in self._program.graphs.values():
            self._declare(graph.function)
        for graph in self._program.graphs.values():
            _FunctionRaiser(self, graph).run(self._definition(graph.function))
        return self._definition(self._program.entry)

    def location(self, part: Function | Statement) -> LocationAttr:
        where = self._program.positions.of(part)
        return self._locator.at(where.line, where.column)

    def _definition(self, function: Function) -> func.FuncOp:
        definition = self.symbols[self.module.names[function.name]]
        assert isinstance(definition, func.FuncOp)
        return definition

    def _declare(self, function: Function) -> None:
        program, name = self._program, self.module.names[function.name]
        with located(program.positions, function):
            inputs, outputs = self.module.signature(function)
        if function is not program.entry:
            inputs = program.language.hidden_types() + inputs
        elif program.returns_exit_code:
            outputs = []
        definition = func.FuncOp(name, (inputs, outputs), Region(Block(arg_types=inputs)))
        definition.location, definition.attributes[KERNEL] = self.location(function), UnitAttr()
        if function is not program.entry:
            definition.sym_visibility = StringAttr("private")
        self.symbols[name] = definition


class _FunctionRaiser:
    def __init__(self, raiser: Raiser, graph: Graph) -> None:
        self._raiser, self._graph, self._program = raiser, graph, raiser.module.program
        self._language = self._program.language
        self._builder = RaisingBuilder(Block(), raiser.symbols)
        self._values = Values(raiser.module, graph.function, self._builder)
        self._blocks: dict[Node, Block] = {}
        self._states: dict[Node, object] = {}

    def run(self, definition: func.FuncOp) -> None:
        builder, function = self._builder, self._graph.function
        is_entry = function is self._program.entry
        builder.block, builder.location = definition.body.block, definition.location
        hidden = 0 if is_entry else len(self._language.hidden_types())
        names = [(parameter.value, parameter.type) for parameter in function.parameters]
        self._bind(names, definition.args[hidden:])
        with located(self._program.positions, function):
            self._language.begin_function(builder, None if is_entry else definition.args[:hidden])
        for node in self._graph.nodes:
            if node in self._blocks:
                definition.body.add_block(block := self._blocks[node])
                builder.block = block
                self._bind([(phi.result or "", phi.type) for phi in node.phis], block.args)
                self._language.begin_block(builder, self._states[node])
            for each in (*node.instructions, node.end):
                builder.location = self._raiser.location(each.statement)
                with located(self._program.positions, each.statement):
                    if each is node.end:
                        self._end(node, definition)
                    else:
                        self._values.define(each)
                        self._language.after(builder)
        self._values.finish()

    def _bind(self, names: list[tuple[str, str]], arguments: tuple[SSAValue, ...]) -> None:
        rest = iter(arguments)
        for name, type in names:
            self._values.leaves[name] = [next(rest) for _ in self._program.types.leaves(type)]

    def _end(self, node: Node, definition: func.FuncOp) -> None:
        builder, end, outputs = self._builder, node.end, definition.function_type.outputs.data
        if end.opcode == "unreachable":
            builder.insert(func.ReturnOp(*[builder.value(cc.UndefOp(type)) for type in outputs]))
            self._language.end_function(builder, has_failed=True)
        elif end.opcode == "ret":
            builder.insert(func.ReturnOp(*self._returned(end, outputs)))
            self._language.end_function(builder, has_failed=False)
        elif not end.operands or (end.opcode == "switch" and not end.detail):
            block, arguments = self._take(node.edges[0])
            builder.insert(cf.BranchOp(block, *arguments))
        elif end.opcode == "br":
            (condition,) = self._values.operands(end.operands, [i1])
            first, second = map(self._take, node.edges)
            builder.insert(cf.ConditionalBranchOp(condition, *first, *second))
        else:
            self._switch(node, definition)

    def _returned(self, end: Instruction, outputs: tuple[Attribute, ...]) -> list[SSAValue]:
        if outputs or not end.operands:
            return self._values.operands(end.operands, outputs)
        builder, (given,) = self._builder, end.operands
        for code in self._values.of(given):
            is_zero = builder.apply("cmpi eq", self._program.types[given.type], code, 0, to=i1)
            builder.require(is_zero, "a shot failed with an exit code other than 0")
        return []

    def _switch(self, node: Node, definition: func.FuncOp) -> None:
        """Search the sorted cases by halves, so that many make no deep nest of branches."""
        builder, type = self._builder, self._program.types[node.end.operands[0].type]
        (value,) = self._values.operands(node.end.operands, [type])
        default, *targets = map(self._take, node.edges)
        numbers = [number_of(case) or 0 for case in node.end.detail]
        # As a signed number, true is -1.
        cases = sorted(zip(numbers, targets), key=lambda case: case[0], reverse=type == i1)
        pending = [(builder.block, cases)]
        while pending:
            builder.block, cases = pending.pop()
            number, target = cases[half := len(cases) // 2]
            test = builder.compare("slt" if half else "eq", value, int(number))
            if half:
                definition.body.add_block(blocks := [Block(), Block()])
                builder.insert(cf.ConditionalBranchOp(test, blocks[0], [], blocks[1], []))
                pending += zip(blocks, (cases[:half], cases[half:]))
            else:
                builder.insert(cf.ConditionalBranchOp(test, *target, *default))

    def _take(self, edge: Edge) -> tuple[Block, list[SSAValue]]:
        """The block to which an edge leads, and its arguments."""
        phis, values = edge.target.phis, self._values
        types = [type for phi in phis for type in values.types_of(phi.result, phi.type)]
        if edge.target not in self._blocks:
            self._blocks[edge.target] = Block(arg_types=types)
            self._states[edge.target] = self._language.state()
        elif edge.target.end.opcode != "unreachable":
            states = self._states[edge.target], self._language.state()
            self._states[edge.target] = self._language.join(*states)
        arguments = values.operands([edge.arguments[phi.result or ""] for phi in phis], types)
        return self._blocks[edge.target], arguments
