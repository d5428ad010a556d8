"""xDSL's parser, with a location on every op, a fast path, and errors that name their cause."""

import re
from collections.abc import Sequence
from typing import Any, NoReturn

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, UnknownLoc
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue
from xdsl.parser import Parser, UnresolvedOperand
from xdsl.traits import IsolatedFromAbove
from xdsl.utils.lexer import Span
from xdsl.utils.mlir_lexer import MLIRTokenKind

from xquake.dialects import fast
from xquake.dialects.locations import Locator
from xquake.frontends.quake.elements import ElementsParser
from xquake.frontends.quake.fast_path import LineReader
from xquake.frontends.quake.upgrade import RENAMED
from xquake.support.diagnostics import count, did_you_mean
from xquake.support.source import Source

_ALIAS_TOKENS = (MLIRTokenKind.HASH_IDENT, MLIRTokenKind.EXCLAMATION_IDENT)


class _Names(dict[str, tuple[SSAValue, ...]]):
    """The parser copies its names for each region, which takes quadratic time. This does not."""

    def copy(self) -> "_Names":
        return self


class QuakeParser(ElementsParser):
    def __init__(self, context: Context, source: Source, fast_path: bool = True) -> None:
        super().__init__(context, source)
        self.locator = Locator(source)
        self.ssa_values = _Names()
        self.unchecked: list[Operation] = []
        """The ops that did not come through the fast path, and so must be verified."""
        self.open_ops: list[int] = []
        """Where each op starts that is still being read, outermost first."""
        self._first_uses: dict[str, int] = {}
        self._lines = LineReader(self.locator, self.ssa_values) if fast_path else None

    def parse_module(self, allow_implicit_module: bool = True) -> ModuleOp:
        """The file's one module, or a new one around its ops, which may be none."""
        ops = []
        while (kind := self._current_token.kind) is not MLIRTokenKind.EOF:
            if kind in _ALIAS_TOKENS:
                self._parse_alias_def()
            elif kind is MLIRTokenKind.FILE_METADATA_BEGIN:
                self._parse_file_metadata_dictionary()
            else:
                ops.append(self.parse_optional_operation() or self._expected_op())
        self._require_definitions(0)
        if len(ops) == 1 and isinstance(ops[0], ModuleOp):
            return ops[0]
        module = ModuleOp(ops)
        module.location = self.locator.at_offset(0)
        self.unchecked.append(module)
        return module

    def parse_operation(self) -> Operation:
        start = self.pos
        self.open_ops.append(start)
        op = super().parse_operation()
        self.open_ops.pop()
        if isinstance(op.location, UnknownLoc):
            op.location = self.locator.at_offset(start)
        if op.regions:
            self._adopt_unwritten_terminators(op)
            if self.forward_ssa_references and op.has_trait(
                IsolatedFromAbove, value_if_unregistered=False
            ):
                self._require_definitions(start)
        self.unchecked.append(op)
        return op

    def _adopt_unwritten_terminators(self, op: Operation) -> None:
        for region in op.regions:
            last = region.last_block.last_op if region.last_block else None
            if last is not None and isinstance(last.location, UnknownLoc):
                last.location = op.location
                self.unchecked.append(last)

    def _get_op_by_name(self, name: str) -> type[Operation]:
        stack = self._parser_state.dialect_stack
        if found := self.ctx.get_optional_op(RENAMED.get(name, name), dialect_stack=stack):
            return found
        dialect, dot, _ = name.partition(".")
        if dot and dialect not in self.ctx.registered_dialect_names:
            hint = did_you_mean(dialect, self.ctx.registered_dialect_names)
            hint = hint or f"no installed package has a dialect '{dialect}'"
        else:
            self.ctx.get_optional_dialect("quake")
            known = [op.name for op in self.ctx.loaded_ops]
            near = [other for other in known if other.partition(".")[2] == name]
            hint = f"did you mean '{near[0]}'?" if near else did_you_mean(name, known)
        start = self.source.text.rfind(name, self.open_ops[-1], self.tokens.previous_end)
        self.fail(f"unknown op '{name}'", max(start, self.open_ops[-1]), hint)

    def parse_optional_region(
        self, arguments: Sequence[Parser.Argument] | None = None
    ) -> Region | None:
        visible, parse = len(self.ssa_values), super().parse_optional_region
        region = self.nested(lambda: parse(arguments), "this region")
        while len(self.ssa_values) > visible:
            self.ssa_values.popitem()
        return region

    def _parse_block(self) -> Block:
        label = self._current_token
        if label.kind is not MLIRTokenKind.CARET_IDENT:
            self._expected_op()
        name = label.text[1:]
        if name in self.blocks and name not in self.forward_block_references:
            self.fail(f"the block '{label.text}' is already defined", label.span.start)
        return super()._parse_block()

    def _parse_block_body(self, block: Block) -> None:
        while True:
            start = self.pos
            # A name that was used before its definition needs the general parser's bookkeeping.
            if self._lines and not self.forward_ssa_references:
                end = self._lines.read(block, start)
                if end != start:
                    self._resume_from(start := end)
            if (op := self.parse_optional_operation()) is None:
                break
            fast.append(block, op)
            if self._lines:
                self._lines.learn(op, start, self.pos)
        if self.forward_block_references and self._current_token.kind is MLIRTokenKind.R_BRACE:
            use = next(iter(self.forward_block_references.values()))[0]
            self.fail(f"the block '{use.text}' is not defined in this region", use.start)

    def _expected_op(self) -> NoReturn:
        if self._current_token.kind is MLIRTokenKind.EOF:
            self.fail("the file ends before the '}' that closes this op", self.open_ops[-1])
        self.fail(f"expected an op, not '{self._current_token.text[:40]}'", self.pos)

    def resolve_operand(self, operand: UnresolvedOperand, type: Any) -> SSAValue[Any]:
        name, position = operand.operand_name, operand.span.start
        if (values := self.ssa_values.get(name)) is None:
            value = self.forward_ssa_references.get(name, {}).get(operand.index)
            if name not in self.forward_ssa_references:
                self._first_uses[name] = position
            return self._typed(
                value or super().resolve_operand(operand, type), type, name, position
            )
        if operand.index >= len(values):
            results = count(len(values), "value")
            self.fail(
                f"'%{name}#{operand.index}' is out of range: '%{name}' has {results}", position
            )
        return self._typed(values[operand.index], type, name, position)

    def _typed(self, value: SSAValue, type: Attribute, name: str, position: int) -> SSAValue:
        if value.type is not type and value.type != type:
            self.fail(f"'%{name}' has the type {value.type}, but is used as {type}", position)
        return value

    def resolve_operands(
        self, args: Sequence[UnresolvedOperand], input_types: Sequence[Attribute], error_pos: int
    ) -> Sequence[SSAValue]:
        if len(args) != len(input_types):
            types, operands = count(len(input_types), "type"), count(len(args), "operand")
            self.fail(f"the signature lists {types} for {operands}", error_pos)
        return [self.resolve_operand(operand, type) for operand, type in zip(args, input_types)]

    def _register_ssa_definition(
        self, name: str, values: Sequence[SSAValue], span: Span[str]
    ) -> None:
        if name in self.ssa_values or not values:
            fault = "is already defined" if values else "must name at least one value"
            self.fail(f"'%{name}' {fault}", span.start)
        for index, early in self.forward_ssa_references.get(name, {}).items():
            if index < len(values):
                self._typed(values[index], early.type, name, self._first_uses[name])
        super()._register_ssa_definition(name, values, span)

    def _require_definitions(self, start: int) -> None:
        """Every name that is used from `start` on must be defined by now."""
        uses = [(self._first_uses[name], name) for name in self.forward_ssa_references]
        if undefined := [use for use in uses if use[0] >= start]:
            position, name = min(undefined)
            definition = re.compile(rf"%{re.escape(name)}(?::\d+)? *[=:]")
            earlier = definition.search(self.source.text, start, position)
            hint = "a value is not visible outside the region that defines it" if earlier else None
            self.fail(f"the value '%{name}' is not defined", position, hint)
