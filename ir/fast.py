"""Create, link and walk ops at a fraction of xDSL's usual cost, and open up its parser and printer.

This is the one module that uses xDSL's private members, so a new version of xDSL is checked here.
Nothing here checks its arguments. Tests compare each shortcut with xDSL's public equivalent.
"""

from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import TypeAlias, TypeVar

from xdsl.context import Context
from xdsl.dialects.builtin import (
    I64,
    FileLineColLoc,
    Float64Type,
    FloatAttr,
    FloatData,
    IntAttr,
    IntegerAttr,
    LocationAttr,
    StringAttr,
    f64,
    i64,
)
from xdsl.ir import Attribute, Block, Operation, OpResult, Region, SSAValue, SSAValues, Use
from xdsl.parser import AttrParser, Parser, ParserState
from xdsl.printer import Printer
from xdsl.utils.mlir_lexer import MLIRLexer

_Op = TypeVar("_Op", bound=Operation)
_Data = TypeVar("_Data", bound=Attribute)
_new = object.__new__
_set = object.__setattr__
_NO_VALUES: SSAValues[OpResult] = SSAValues()

operands_of: Callable[[Operation], tuple[SSAValue, ...]] = attrgetter("_operands")
"""The operands as a tuple. Unpack or iterate it: indexing goes through Python code."""
type_of: Callable[[SSAValue], Attribute] = attrgetter("_type")

value_names: Callable[[Printer], dict[SSAValue, str]] = attrgetter("_ssa_values")
"""The printer's own table of the name that it has given to each value."""
indent_level: Callable[[Printer], int] = attrgetter("_indent")
next_value_number = Printer._get_new_valid_name_id
TensorLiteralElement: TypeAlias = AttrParser._TensorLiteralElement


def create(
    cls: type[_Op],
    operands: Sequence[SSAValue],
    result_types: Sequence[Attribute],
    properties: dict[str, Attribute],
    location: LocationAttr,
) -> _Op:
    """Do what `cls.create` does, for an op without regions or successors. It keeps `properties`."""
    op = _new(cls)
    op._operands = SSAValues(operands)
    uses: list[Use] = []
    for value in operands:
        following = value.first_use
        value.first_use = use = Use(op, len(uses), None, following)
        if following is not None:
            following._prev_use = use
        uses.append(use)
    op._operand_uses = tuple(uses)
    if result_types:
        results: list[OpResult] = []
        for result_type in result_types:
            result = _new(OpResult)
            result._type = result_type
            result.op = op
            result.index = len(results)
            result.first_use = None
            results.append(result)
        op.results = SSAValues(results)
    else:
        op.results = _NO_VALUES
    op.properties = properties
    op.attributes = {}
    op.location = location
    op.parent = op._prev_op = op._next_op = None
    return op


def append(block: Block, op: Operation) -> None:
    """Do what `block.add_op(op)` does."""
    last = op._prev_op = block._last_op
    if last is None:
        block._first_op = op
    else:
        last._next_op = op
    block._last_op = op
    op.parent = block


def insert_before(anchor: Operation, op: Operation) -> None:
    """Do what `anchor.parent.insert_op_before(op, anchor)` does."""
    block = op.parent = anchor.parent
    previous = op._prev_op = anchor._prev_op
    op._next_op = anchor
    anchor._prev_op = op
    if previous is not None:
        previous._next_op = op
    elif block is not None:
        block._first_op = op


def remove(op: Operation) -> None:
    """Take an op out of its block and drop its operands. The caller removes its results' uses."""
    assert op.parent is not None
    op.parent.detach_op(op)
    op.drop_all_references()


def dismantle(block: Block) -> None:
    """Free the ops of a block that nothing uses any more, without waiting for the collector."""
    for op in list(walk(block)):
        for use in op._operand_uses:
            use._prev_use = use._next_use = None
        vars(op).clear()


def ops_of(block: Block) -> list[Operation]:
    """Return `list(block.ops)`."""
    ops = []
    op = block._first_op
    while op is not None:
        ops.append(op)
        op = op._next_op
    return ops


def ops_in(region: Region) -> list[Operation]:
    """Return the ops of every block of `region`, without those nested in them."""
    return [op for block in region.blocks for op in ops_of(block)]


def walk(root: Operation | Region | Block) -> Iterator[Operation]:
    """Walk like `root.walk()`, at no extra cost for nesting. The current op may be erased."""
    pending: list[Operation | None]
    if isinstance(root, Operation):
        yield root
        pending = _first_ops(root.regions)
    else:
        pending = [root._first_op] if isinstance(root, Block) else _first_ops([root])
    while pending:
        op = pending.pop()
        while op is not None:
            following = op._next_op
            yield op
            if op.regions and op.parent is not None:
                pending.append(following)
                pending += _first_ops(op.regions)
                break
            op = following


def free_values(op: Operation) -> list[SSAValue]:
    """Return the outside values that the regions of `op` use, in the order of their first use."""
    inner = [inner for region in op.regions for inner in walk(region)]
    blocks = {block for o in (op, *inner) for region in o.regions for block in region.blocks}
    used = dict.fromkeys(value for o in inner for value in o._operands)
    owners = ((value, value.owner) for value in used)
    return [v for v, o in owners if (o if isinstance(o, Block) else o.parent) not in blocks]


def _first_ops(regions: Sequence[Region]) -> list[Operation | None]:
    return [block._first_op for region in regions for block in region.blocks][::-1]


def data_attribute(cls: type[_Data], data: object) -> _Data:
    """Return `cls(data)` for a subclass of `Data`, without verifying it."""
    attribute = _new(cls)
    _set(attribute, "data", data)
    return attribute


def i64_attribute(value: int) -> IntegerAttr[I64]:
    """Return `IntegerAttr(value, i64)`, for a value in the signed range."""
    attribute: IntegerAttr[I64] = _new(IntegerAttr)
    _set(attribute, "value", data_attribute(IntAttr, value))
    _set(attribute, "type", i64)
    return attribute


def f64_attribute(value: float) -> FloatAttr[Float64Type]:
    """Return `FloatAttr(value, f64)`."""
    data = _new(FloatData)
    _set(data, "data", value)
    attribute: FloatAttr[Float64Type] = _new(FloatAttr)
    _set(attribute, "value", data)
    _set(attribute, "type", f64)
    return attribute


def file_location(filename: StringAttr, line: int, column: IntAttr) -> FileLineColLoc:
    """Return `FileLineColLoc(filename, IntAttr(line), column)`."""
    number: IntAttr = _new(IntAttr)
    _set(number, "data", line)
    location = _new(FileLineColLoc)
    _set(location, "filename", filename)
    _set(location, "line", number)
    _set(location, "column", column)
    return location


class ExtensibleParser(Parser):
    """xDSL's parser, with public names for the private methods that a subclass needs.

    When a subclass overrides one of them, xDSL's own code calls the override too.
    """

    current_token = Parser._current_token
    consume_token = Parser._consume_token
    resume_from = Parser._resume_from
    register_ssa_definition = Parser._register_ssa_definition
    parse_alias_def = Parser._parse_alias_def
    parse_block = Parser._parse_block
    parse_block_body = Parser._parse_block_body
    parse_bool_int_or_float = Parser._parse_bool_int_or_float
    parse_builtin_dense_attr = Parser._parse_builtin_dense_attr
    parse_dense_literal_type = Parser._parse_dense_literal_type
    parse_extended_type_or_attribute = Parser._parse_extended_type_or_attribute
    parse_file_metadata_dictionary = Parser._parse_file_metadata_dictionary
    parse_generic_operation = Parser._parse_generic_operation
    parse_location = Parser._parse_location
    parse_op_result_list = Parser._parse_op_result_list
    parse_optional_block_arg_list = Parser._parse_optional_block_arg_list
    parse_optional_builtin_parametrized_attr = Parser._parse_optional_builtin_parametrized_attr
    parse_optional_complex = Parser._parse_optional_complex
    parse_tensor_literal = Parser._parse_tensor_literal

    def __init__(self, context: Context, lexer: MLIRLexer) -> None:
        super().__init__(context, "", lexer.input.name)
        self._parser_state = ParserState(lexer)
        self.dialect_stack = self._parser_state.dialect_stack

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name in vars(cls).keys() & vars(ExtensibleParser).keys():
            if hasattr(Parser, f"_{name}"):
                setattr(cls, f"_{name}", vars(cls)[name])
