"""Define the ops of structured control flow: scopes, branches and loops."""

from collections.abc import Sequence
from typing import Self

from xdsl.dialects.builtin import BoolAttr, UnitAttr, i1
from xdsl.ir import Attribute, Block, Region, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    operand_def,
    opt_prop_def,
    prop_def,
    region_def,
    traits_def,
    var_operand_def,
    var_result_def,
)
from xdsl.parser import Parser, UnresolvedOperand
from xdsl.printer import Printer
from xdsl.traits import IsTerminator

from xquake.dialects.cc.exits import ConditionOp, ContinueOp
from xquake.ir import fast
from xquake.ir.assembly import parse_arrow_types, parse_attributes, print_attributes
from xquake.ir.definition import op_definition
from xquake.ir.effects import RegionEffects
from xquake.ir.traits import LinearType, require, require_types


@op_definition
class ScopeOp(IRDLOperation):
    """Runs its region once. Leaving it frees the qubits and memory allocated inside."""

    name = "cc.scope"
    atomic_quantum_region = opt_prop_def(UnitAttr)
    outputs = var_result_def()
    body = region_def()
    traits = traits_def(RegionEffects())

    def __init__(self, body: Region, result_types: Sequence[Attribute] = ()) -> None:
        super().__init__(result_types=[result_types], regions=[body])

    def verify_(self) -> None:
        require(self.body.blocks, "the region must have a block")
        _verify_arguments(self.body, (), "the region takes")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        result_types = parse_arrow_types(parser)
        op = cls(_terminated(parser.parse_region(), is_needed=True), result_types)
        return parse_attributes(parser, op)

    def print(self, printer: Printer) -> None:
        _print_arrow_types(printer, self.result_types)
        _print_region(printer, " ", self.body, arguments=False)
        print_attributes(printer, self)


@op_definition
class IfOp(IRDLOperation):
    """Runs one of two regions, each a scope. The second may be empty if there are no results."""

    name = "cc.if"
    condition = operand_def(i1)
    linear_arguments = var_operand_def(LinearType)
    outputs = var_result_def()
    then_region = region_def()
    else_region = region_def()
    traits = traits_def(RegionEffects())

    def __init__(
        self,
        condition: SSAValue,
        then_region: Region,
        else_region: Region | None = None,
        result_types: Sequence[Attribute] = (),
        linear_arguments: Sequence[SSAValue] = (),
    ) -> None:
        super().__init__(
            operands=[condition, linear_arguments],
            result_types=[result_types],
            regions=[then_region, Region() if else_region is None else else_region],
        )

    def verify_(self) -> None:
        require(self.else_region.blocks or not self.results, "a result needs an else region")
        require(self.then_region.blocks, "the first region must have a block")
        for region in self.regions:
            _verify_arguments(region, self.operand_types[1:], "each region takes")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        with parser.in_parens():
            condition = parser.resolve_operand(parser.parse_unresolved_operand(), i1)
        wires, arguments = [], None
        if parser.parse_optional_punctuation("("):
            # The syntax names no type here, and stands for CUDA-Q's wires.
            assignments, wire = _parse_assignments(parser), parser.ctx.get_type("quake.wire")()
            parser.parse_punctuation(")")
            wires = [parser.resolve_operand(operand, wire) for _, operand in assignments]
            arguments = [name.resolve(wire) for name, _ in assignments] or None
        result_types = parse_arrow_types(parser)
        regions = [_terminated(parser.parse_region(arguments), is_needed=True), Region()]
        if parser.parse_optional_keyword("else"):
            regions[1] = _terminated(parser.parse_region(arguments))
        return parse_attributes(parser, cls(condition, regions[0], regions[1], result_types, wires))

    def print(self, printer: Printer) -> None:
        with printer.in_parens():
            printer.print_operand(self.condition)
        if self.linear_arguments:
            printer.print_string(" (")
            _print_assignments(printer, self.then_region, self.linear_arguments)
            printer.print_string(")")
            # The syntax names the arguments of both regions at once.
            if other := self.else_region.first_block:
                names = fast.value_names(printer)
                for first, second in zip(self.then_region.blocks[0].args, other.args):
                    names[second] = names[first]
        _print_arrow_types(printer, self.result_types)
        _print_region(printer, " ", self.then_region, arguments=False)
        if self.else_region.blocks:
            _print_region(printer, " else ", self.else_region, arguments=False)
        print_attributes(printer, self)


@op_definition
class LoopOp(IRDLOperation):
    """Runs `while`, `do` and `step` in turn until the condition fails, and then `else`.

    Each region is a scope, and passes the carried values on to the next. `cc.break` leaves the
    loop without running `else`. With a post-condition, the loop starts at `do`.
    """

    # It states no effects, because xDSL's `dce` would remove a loop that never ends.
    name = "cc.loop"
    initial = var_operand_def()
    post_condition = prop_def(BoolAttr)
    outputs = var_result_def()
    while_region = region_def()
    body = region_def()
    step_region = region_def()
    else_region = region_def()

    def __init__(
        self,
        initial: Sequence[SSAValue],
        while_region: Region,
        body: Region,
        step_region: Region | None = None,
        else_region: Region | None = None,
        post_condition: bool = False,
    ) -> None:
        optional = [Region() if region is None else region for region in (step_region, else_region)]
        super().__init__(
            operands=[initial],
            result_types=[[value.type for value in initial]],
            properties={"post_condition": BoolAttr.from_bool(post_condition)},
            regions=[while_region, body, *optional],
        )

    @property
    def is_post_conditional(self) -> bool:
        return bool(self.post_condition.value.data)

    def verify_(self) -> None:
        carried = self.operand_types
        require_types(self.result_types, carried, "result", "the carried values call for")
        require(len(self.while_region.blocks) == 1, "the while region must have one block")
        condition = self.while_region.block.last_op
        require(isinstance(condition, ConditionOp), "the while region must end in cc.condition")
        for region in self.regions:
            _verify_arguments(region, carried, "each region of this loop takes")
        require(self.body.blocks, "the do region must have a block")
        if step := self.step_region.first_block:
            ends = isinstance(step.last_op, ContinueOp)
            require(ends, "the first block of the step region must end in cc.continue")
        if self.is_post_conditional:
            extras = self.step_region.blocks or self.else_region.blocks
            require(not extras, "a loop with a post-condition has no step or else region")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        post_condition = parser.parse_optional_keyword("do") is not None
        if not post_condition:
            parser.parse_keyword("while", " or 'do'")
        initial: Sequence[SSAValue] = ()
        arguments = None
        if parser.parse_optional_punctuation("("):
            assignments = _parse_assignments(parser)
            position = parser.pos
            types = parse_arrow_types(parser)
            parser.parse_punctuation(")")
            initial = parser.resolve_operands([value for _, value in assignments], types, position)
            arguments = [name.resolve(type) for (name, _), type in zip(assignments, types)] or None
        first = parser.parse_region(arguments)
        parser.parse_keyword("while" if post_condition else "do")
        second = parser.parse_region()
        if post_condition:
            op = cls(initial, second, first, post_condition=True)
        else:
            has_step = parser.parse_optional_keyword("step")
            step = _terminated(parser.parse_region()) if has_step else None
            otherwise = parser.parse_region() if parser.parse_optional_keyword("else") else None
            op = cls(initial, first, second, step, otherwise)
        return parse_attributes(parser, op)

    def print(self, printer: Printer) -> None:
        regions = [(" while ", self.while_region), (" do ", self.body)]
        (keyword, first), second = regions[::-1] if self.is_post_conditional else regions
        printer.print_string(keyword)
        if self.initial:
            printer.print_string("(")
            _print_assignments(printer, first, self.initial)
            _print_arrow_types(printer, self.operand_types)
            printer.print_string(") ")
        printer.print_region(first, print_entry_block_args=False)
        printer.print_string(second[0])
        printer.print_region(second[1])
        if self.step_region.blocks:
            _print_region(printer, " step ", self.step_region, arguments=True)
        if self.else_region.blocks:
            printer.print_string(" else ")
            printer.print_region(self.else_region)
        print_attributes(printer, self, ["post_condition"])


def _verify_arguments(region: Region, types: Sequence[Attribute], owner: str) -> None:
    if (block := region.first_block) is not None:
        require_types(block.arg_types, types, "argument", owner)


def _parse_assignments(parser: Parser) -> list[tuple[Parser.UnresolvedArgument, UnresolvedOperand]]:
    def assignment() -> tuple[Parser.UnresolvedArgument, UnresolvedOperand]:
        name = parser.parse_argument(expect_type=False)
        parser.parse_punctuation("=")
        return name, parser.parse_unresolved_operand()

    return parser.parse_comma_separated_list(parser.Delimiter.PAREN, assignment)


def _print_assignments(printer: Printer, region: Region, values: Sequence[SSAValue]) -> None:
    def assignment(pair: tuple[SSAValue, SSAValue]) -> None:
        printer.print_operand(pair[0])
        printer.print_string(" = ")
        printer.print_operand(pair[1])

    with printer.in_parens():
        printer.print_list(zip(region.blocks[0].args, values), assignment)


def _print_arrow_types(printer: Printer, types: Sequence[Attribute]) -> None:
    if types:
        printer.print_string(" -> ")
        with printer.in_parens():
            printer.print_list(types, printer.print_attribute)


def _terminated(region: Region, is_needed: bool = False) -> Region:
    """A final `cc.continue` without operands may be left unwritten."""
    if is_needed and region.first_block is None:
        region.add_block(Block())
    block: Block | None = region.last_block
    if block is None:
        return region
    last = block.last_op
    if not (last and last.has_trait(IsTerminator, value_if_unregistered=bool(last.successors))):
        block.add_op(ContinueOp())
    return region


def _print_region(printer: Printer, before: str, region: Region, arguments: bool) -> None:
    last = region.block.last_op if len(region.blocks) == 1 else None
    implied = (
        isinstance(last, ContinueOp) and last.prev_op and not (last.operands or last.attributes)
    )
    printer.print_string(before)
    printer.print_region(region, arguments, print_block_terminators=not implied)
