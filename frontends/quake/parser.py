"""Extend xDSL's parser with a location on every op, a fast path, and errors that name a cause."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, UnknownLoc
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue
from xdsl.irdl import IRDLOperation
from xdsl.parser import ForwardDeclaredValue, Parser, UnresolvedOperand
from xdsl.traits import IsolatedFromAbove
from xdsl.utils.lexer import Span
from xdsl.utils.mlir_lexer import MLIRTokenKind

from xquake.dialects.cc import CC
from xquake.dialects.quake import GATE_OPS
from xquake.frontends.quake.elements import ElementsParser
from xquake.frontends.quake.fast_path import LineReader
from xquake.frontends.quake.mlir_ops import PARSERS
from xquake.frontends.quake.upgrade import RENAMED
from xquake.ir import fast
from xquake.ir.foreign import is_convertible, is_namesake
from xquake.ir.locations import Locator
from xquake.support.diagnostics import count, did_you_mean
from xquake.support.source import Source

_MLIR_DIALECTS = ("arith", "cf", "complex", "func", "llvm", "math", "memref")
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
        """Parse the file's one module, or wrap its ops, if any, in a new one."""
        ops = []
        while (kind := self.current_token.kind) is not MLIRTokenKind.EOF:
            if kind in _ALIAS_TOKENS:
                self.parse_alias_def()
            elif kind is MLIRTokenKind.FILE_METADATA_BEGIN:
                self.parse_file_metadata_dictionary()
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
        names = self.parse_op_result_list()
        op = self._parse_unnamed_operation()
        if names and (named := sum(size for _, size in names)) != len(op.results):
            results = count(len(op.results), "result")
            self.fail(f"'{op.name}' has {results}, but is given {count(named, 'name')}", start)
        first = 0
        for name, size in names:
            self.register_ssa_definition(name.text[1:], op.results[first : first + size], name)
            first += size
        self.open_ops.pop()
        if isinstance(op.location, UnknownLoc):
            op.location = self.locator.at_offset(start)
        if op.regions:
            self._adopt_unwritten_terminators(op)
            if any(map(self._is_stale, op.operands)):
                self.fail(f"an operand of this '{op.name}' is defined only within it", start)
            if self.forward_ssa_references and op.has_trait(
                IsolatedFromAbove, value_if_unregistered=False
            ):
                self._require_definitions(start)
        self.unchecked.append(op)
        return op

    def _parse_unnamed_operation(self) -> Operation:
        start, custom = self.pos, self.parse_optional_identifier()
        cls = self._find_op(
            custom or self.expect(self.parse_optional_str_literal, "expected the name of an op"),
            start,
        )
        self.dialect_stack.append(cls.dialect_name())
        if custom:
            op = _parser_of(cls)(self)
            op.location = self.parse_optional_location() or op.location
        else:
            op = self.parse_generic_operation(cls)
        self.dialect_stack.pop()
        if op.name == "scf.while" and is_convertible(cls):
            from xquake.frontends.quake.structured_ops import require_while_arguments

            require_while_arguments(op)
        return op

    def parse_generic_operation(self, op_type: type[Operation]) -> Operation:
        op = super().parse_generic_operation(op_type)
        visibility = op.properties.get("sym_visibility")
        if visibility is not None and str(visibility) not in ('"public"', '"private"', '"nested"'):
            message = f"the visibility must be public, private or nested, not {visibility}"
            self.fail(message, self.open_ops[-1])
        if isinstance(op, IRDLOperation) and op.dialect_name() in _MLIR_DIALECTS:
            # MLIR's ops have gained properties that xDSL's lack. It reads them as attributes too.
            for name in sorted(op.properties.keys() - op.get_irdl_definition().properties.keys()):
                value = op.properties.pop(name)
                if not str(value).endswith("<none>"):
                    op.attributes[name] = value
        return op

    def _is_stale(self, value: SSAValue) -> bool:
        """Whether `value` stood in for one that was defined before its user could be made."""
        pending = (v for values in self.forward_ssa_references.values() for v in values.values())
        return isinstance(value, ForwardDeclaredValue) and value not in pending

    def _adopt_unwritten_terminators(self, op: Operation) -> None:
        for region in op.regions:
            last = region.last_block.last_op if region.last_block else None
            if last is not None and isinstance(last.location, UnknownLoc):
                last.location = op.location
                self.unchecked.append(last)

    def _find_op(self, name: str, position: int) -> type[Operation]:
        current = RENAMED.get(name, name)
        if current != name and self.ctx.get_optional_dialect("cc") is not CC:
            current = name
        if found := self.ctx.get_optional_op(current, dialect_stack=self.dialect_stack):
            return found
        self.fail(f"unknown op '{name}'", position, _hint_for_op(name, self.ctx))

    def parse_optional_region(
        self, arguments: Sequence[Parser.Argument] | None = None
    ) -> Region | None:
        visible, parse = len(self.ssa_values), super().parse_optional_region
        region = self.nested(lambda: parse(arguments), "this region")
        while len(self.ssa_values) > visible:
            self.ssa_values.popitem()
        return region

    def parse_block(self) -> Block:
        label = self.current_token
        if label.kind is not MLIRTokenKind.CARET_IDENT:
            self._expected_op()
        name = label.text[1:]
        if name in self.blocks and name not in self.forward_block_references:
            self.fail(f"the block '{label.text}' is already defined", label.span.start)
        return super().parse_block()

    def parse_optional_block_arg_list(self, block: Block) -> None:
        def parse_argument() -> None:
            argument = self.parse_argument()
            value = block.insert_arg(argument.type, len(block.args), self.parse_optional_location())
            self.register_ssa_definition(argument.name.text[1:], (value,), argument.name)

        self.parse_optional_comma_separated_list(self.Delimiter.PAREN, parse_argument)

    def parse_block_body(self, block: Block) -> None:
        while True:
            start = self.pos
            # A name that was used before its definition needs the general parser's bookkeeping.
            if self._lines and not self.forward_ssa_references:
                end = self._lines.read(block, start)
                if end != start:
                    self.resume_from(start := end)
            if (op := self.parse_optional_operation()) is None:
                break
            fast.append(block, op)
            if self._lines and not op.regions:
                self._lines.learn(op, start, self.pos)
        if self.forward_block_references and self.current_token.kind is MLIRTokenKind.R_BRACE:
            use = next(iter(self.forward_block_references.values()))[0]
            self.fail(f"the block '{use.text}' is not defined in this region", use.start)

    def _expected_op(self) -> NoReturn:
        if self.current_token.kind is MLIRTokenKind.EOF:
            self.fail("the file ends before the '}' that closes this op", self.open_ops[-1])
        self.fail(f"expected an op, not '{self.current_token.text[:40]}'", self.pos)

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

    def register_ssa_definition(
        self, name: str, values: Sequence[SSAValue], span: Span[str]
    ) -> None:
        if name in self.ssa_values or not values:
            fault = "is already defined" if values else "must name at least one value"
            self.fail(f"'%{name}' {fault}", span.start)
        for index, early in self.forward_ssa_references.get(name, {}).items():
            if index < len(values):
                self._typed(values[index], early.type, name, self._first_uses[name])
        super().register_ssa_definition(name, values, span)

    def _require_definitions(self, start: int) -> None:
        """Every name that is used from `start` on must be defined by now."""
        uses = [(self._first_uses[name], name) for name in self.forward_ssa_references]
        if undefined := [use for use in uses if use[0] >= start]:
            position, name = min(undefined)
            definition = re.compile(rf"%{re.escape(name)}(?::\d+)? *[=:]")
            earlier = definition.search(self.source.text, start, position)
            hint = "a value is not visible outside the region that defines it" if earlier else None
            self.fail(f"the value '%{name}' is not defined", position, hint)


def _parser_of(cls: type[Operation]) -> Callable[[Parser], Operation]:
    if is_convertible(cls):
        from xquake.frontends.quake import structured_ops

        return structured_ops.PARSERS.get(cls.name, cls.parse)
    return cls.parse if is_namesake(cls) else PARSERS.get(cls.name, cls.parse)


def _hint_for_op(name: str, context: Context) -> str | None:
    from difflib import get_close_matches

    dialect, _, word = name.partition(".") if "." in name else ("quake", "", name)
    if context.get_optional_dialect(dialect) is None:
        near = did_you_mean(dialect, context.registered_dialect_names)
        return near or f"no installed package has a dialect '{dialect}'"
    ops = [op for op in context.loaded_ops if op.name.startswith(f"{dialect}.")]
    words = {op.name.partition(".")[2]: op for op in ops}
    if dialect == "quake" and word.lstrip("c") in {"not", *GATE_OPS} - {word}:
        gate = word.lstrip("c").replace("not", "x")
        return f"controls stand in brackets: quake.{gate} [%control] %target"
    # A gate may be called by the name that its description has, such as "hadamard".
    pattern = re.compile(rf"\b{re.escape(word)}\b", re.IGNORECASE)
    near_words = get_close_matches(word, words, n=1) or [
        other for other, op in words.items() if len(word) > 3 and pattern.search(op.__doc__ or "")
    ]
    return f"did you mean '{dialect}.{near_words[0]}'?" if near_words else None
