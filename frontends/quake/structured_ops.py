"""Parse the ops of `scf`, `affine` and `memref` whose syntax in MLIR xDSL reads in part or not."""

from collections.abc import Callable
from functools import partial

from xdsl.dialects.builtin import (
    AffineSetAttr,
    IndexType,
    MemRefType,
    StringAttr,
    TensorType,
    UnitAttr,
    i1,
)
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue
from xdsl.parser import Parser
from xdsl.traits import IsTerminator

from xquake.ir.assembly import parse_arrow_types
from xquake.ir.traits import require_types


def require_while_arguments(op: Operation) -> None:
    """xDSL's own verifier of `scf.while` crashes on these faults."""
    for region, types in zip(op.regions, (op.operand_types, op.result_types)):
        for block in region.blocks:
            require_types(block.arg_types, types, "argument", "its region takes")
    if len(op.regions) != 2 or any(len(region.blocks) != 1 for region in op.regions):
        raise ValueError("it needs two regions of one block")


def _parse_branches(
    parser: Parser, dialect: str, head: dict[str, Attribute], *inputs: SSAValue
) -> Operation:
    def parse_region() -> Region:
        region = parser.parse_region()
        if region.last_block is None:
            region.add_block(Block())
        block = region.blocks[-1]
        if block.last_op is None or not block.last_op.has_trait(IsTerminator):
            block.add_op(parser.ctx.get_op(f"{dialect}.yield").create())
        return region

    types = parse_arrow_types(parser)
    regions = [
        parse_region(),
        parse_region() if parser.parse_optional_keyword("else") else Region(),
    ]
    cls = parser.ctx.get_op(f"{dialect}.if")
    op = cls.create(operands=inputs, result_types=types, properties=head, regions=regions)
    op.attributes |= parser.parse_optional_attr_dict()
    return op


def _parse_scf_if(parser: Parser) -> Operation:
    return _parse_branches(parser, "scf", {}, parser.parse_operand(i1))


def _parse_affine_if(parser: Parser) -> Operation:
    position, condition = parser.pos, parser.parse_attribute()
    if not isinstance(condition, AffineSetAttr):
        parser.raise_error(f"expected an affine_set, not {condition}", position)
    index = partial(parser.parse_operand, IndexType())
    dimensions = parser.parse_comma_separated_list(parser.Delimiter.PAREN, index)
    symbols = parser.parse_optional_comma_separated_list(parser.Delimiter.SQUARE, index) or []
    return _parse_branches(parser, "affine", {"condition": condition}, *dimensions, *symbols)


def _parse_global(parser: Parser) -> Operation:
    visibility = StringAttr(parser.parse_optional_str_literal() or "public")
    properties: dict[str, Attribute] = {"sym_visibility": visibility}
    if parser.parse_optional_keyword("constant"):
        properties["constant"] = UnitAttr()
    properties["sym_name"] = parser.parse_symbol_name()
    parser.parse_punctuation(":")
    position, type = parser.pos, parser.parse_type()
    if not isinstance(type, MemRefType):
        parser.raise_error(f"expected a memref, not {type}", position)
    parser.parse_punctuation("=", " and a value, since xDSL has no global without one")
    value: Attribute = UnitAttr()
    if not parser.parse_optional_keyword("uninitialized"):
        parser.parse_keyword("dense", " or 'uninitialized'")
        tensor = TensorType(type.element_type, type.get_shape())
        value = parser.parse_dense_int_or_fp_elements_attr(tensor)
    attributes = parser.parse_optional_attr_dict()
    properties |= {"type": type, "initial_value": value}
    if "alignment" in attributes:
        properties["alignment"] = attributes.pop("alignment")
    return parser.ctx.get_op("memref.global").create(properties=properties, attributes=attributes)


def _parse_from_to(name: str, parser: Parser) -> Operation:
    """`memref.cast` has a source, and `memref.copy` has a target too."""
    names = parser.parse_comma_separated_list(
        parser.Delimiter.NONE, parser.parse_unresolved_operand
    )
    attributes = parser.parse_optional_attr_dict()
    parser.parse_punctuation(":")
    position, types = parser.pos, [parser.parse_type()]
    parser.parse_keyword("to")
    types.append(parser.parse_type())
    split = 2 if name == "memref.copy" else 1
    operands = parser.resolve_operands(names, types[:split], position)
    cls = parser.ctx.get_op(name)
    return cls.create(operands=operands, result_types=types[split:], attributes=attributes)


PARSERS: dict[str, Callable[[Parser], Operation]] = {
    "affine.if": _parse_affine_if,
    "memref.cast": partial(_parse_from_to, "memref.cast"),
    "memref.copy": partial(_parse_from_to, "memref.copy"),
    "memref.global": _parse_global,
    "scf.if": _parse_scf_if,
}
