"""Parse the ops of MLIR that xDSL reads with a loss, or too slowly for how common they are."""

from collections.abc import Callable

from xdsl.dialects.builtin import (
    ArrayAttr,
    BytesAttr,
    DictionaryAttr,
    FunctionType,
    IntAttr,
    IntegerAttr,
    StringAttr,
    i8,
    i64,
)
from xdsl.dialects.func import CallOp, FuncOp, ReturnOp
from xdsl.ir import Attribute, Operation, Region
from xdsl.parser import Parser

from xquake.ir.assembly import parse_operands, parse_symbol

_Typed = tuple[Attribute, dict[str, Attribute]]


def _parse_function(parser: Parser) -> Operation:
    """xDSL drops the attributes of a declaration's parameters."""
    named: list[Parser.Argument] = []

    def parse_parameter() -> _Typed:
        argument = parser.parse_optional_argument()
        parameter = argument.type if argument else parser.parse_type()
        attributes, location = parser.parse_optional_attr_dict(), parser.parse_optional_location()
        if argument:
            argument.location = location
            named.append(argument)
        return parameter, attributes

    def parse_result() -> _Typed:
        return parser.parse_type(), parser.parse_optional_attr_dict()

    visibility, name = parser.parse_optional_visibility_keyword(), parser.parse_symbol_name()
    position = parser.pos
    inputs = parser.parse_comma_separated_list(parser.Delimiter.PAREN, parse_parameter)
    if named and len(named) < len(inputs):
        parser.raise_error("either all parameters have names, or none", position)
    outputs: list[_Typed] = []
    if parser.parse_optional_punctuation("->"):
        listed = parser.parse_optional_comma_separated_list(parser.Delimiter.PAREN, parse_result)
        outputs = [(parser.parse_type(), {})] if listed is None else listed
    types = [[type for type, _ in group] for group in (inputs, outputs)]
    properties: dict[str, Attribute] = {
        "sym_name": name,
        "function_type": FunctionType.from_lists(*types),
    }
    if visibility is not None:
        properties["sym_visibility"] = visibility
    for key, group in (("arg_attrs", inputs), ("res_attrs", outputs)):
        if any(attributes for _, attributes in group):
            properties[key] = ArrayAttr(DictionaryAttr(attributes) for _, attributes in group)
    extra = parser.parse_optional_attr_dict_with_keyword(list(properties))
    body = parser.parse_optional_region(named or None)
    if body is not None and body.first_block is None:
        parser.raise_error("the body of a function cannot be empty", position)
    return FuncOp.create(
        properties=properties,
        attributes=extra.data if extra else {},
        regions=[Region() if body is None else body],
    )


def _parse_return(parser: Parser) -> Operation:
    attributes, operands = parser.parse_optional_attr_dict(), parse_operands(parser)
    types: list[Attribute] = []
    position = parser.pos
    if operands:
        parser.parse_punctuation(":")
        types += parser.parse_comma_separated_list(parser.Delimiter.NONE, parser.parse_type)
    values = parser.resolve_operands(operands, types, position)
    return ReturnOp.create(operands=values, attributes=attributes)


def _parse_call(parser: Parser) -> Operation:
    callee, operands = parse_symbol(parser), parser.parse_op_args_list()
    attributes = parser.parse_optional_attr_dict()
    parser.parse_punctuation(":")
    position, signature = parser.pos, parser.parse_function_type()
    return CallOp.create(
        operands=parser.resolve_operands(operands, signature.inputs.data, position),
        result_types=signature.outputs.data,
        properties={"callee": callee},
        attributes=attributes,
    )


def _parse_llvm_global(parser: Parser) -> Operation:
    """xDSL counts a string's characters where MLIR counts its bytes, and sets fewer defaults."""
    from xdsl.dialects import llvm

    op = llvm.GlobalOp.parse(parser)
    op.properties.setdefault("unnamed_addr", IntegerAttr(0, i64))
    if isinstance(op.value, StringAttr | BytesAttr):
        data = op.value.data
        size = len(data.encode() if isinstance(data, str) else data)
        op.global_type = llvm.LLVMArrayType(IntAttr(size), i8)
    return op


PARSERS: dict[str, Callable[[Parser], Operation]] = {
    "func.call": _parse_call,
    "func.return": _parse_return,
    "func.func": _parse_function,
    "llvm.mlir.global": _parse_llvm_global,
}
