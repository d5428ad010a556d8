"""Define the parts of `llvm` that CUDA-Q's modules use and xDSL lacks."""

from collections.abc import Sequence

from xdsl.dialects.builtin import ArrayAttr, IntegerAttr, NoneAttr, StringAttr, SymbolRefAttr
from xdsl.dialects.llvm import parse_llvm_type
from xdsl.ir import Attribute, ParametrizedAttribute, TypeAttribute
from xdsl.irdl import IRDLOperation, irdl_attr_definition, prop_def, result_def, traits_def
from xdsl.parser import AttrParser
from xdsl.printer import Printer
from xdsl.traits import Pure

from xquake.ir.definition import op_definition
from xquake.ir.traits import require


@irdl_attr_definition
class OpaqueOrPackedStructType(ParametrizedAttribute, TypeAttribute):
    """`!llvm.struct<"Qubit", opaque>` or `!llvm.struct<packed (i8, i32)>`."""

    name = "llvm.struct"
    struct_name: StringAttr | NoneAttr
    packed_members: ArrayAttr[Attribute] | NoneAttr

    @classmethod
    def parse_parameters(cls, parser: AttrParser) -> Sequence[Attribute]:
        with parser.in_angle_brackets():
            label: Attribute = NoneAttr()
            if (name := parser.parse_optional_str_literal()) is not None:
                label = StringAttr(name)
                parser.parse_punctuation(",")
                if parser.parse_optional_keyword("opaque"):
                    return label, NoneAttr()
            parser.parse_keyword("packed")
            members = parser.parse_comma_separated_list(
                parser.Delimiter.PAREN, lambda: parse_llvm_type(parser)
            )
            return label, ArrayAttr(members)

    def print_parameters(self, printer: Printer) -> None:
        label = f"{self.struct_name}, " if isinstance(self.struct_name, StringAttr) else ""
        if isinstance(self.packed_members, NoneAttr):
            printer.print_string(f"<{label}opaque>")
        else:
            printer.print_string(f"<{label}packed ({', '.join(map(str, self.packed_members))})>")


@irdl_attr_definition
class ZeroAttr(ParametrizedAttribute):
    """The null value of any type."""

    name = "llvm.zero"


@op_definition
class GlobalCtorsOp(IRDLOperation):
    """Lists the functions that run when the program is loaded."""

    name = "llvm.mlir.global_ctors"
    ctors = prop_def(ArrayAttr[SymbolRefAttr])
    priorities = prop_def(ArrayAttr[IntegerAttr])
    data = prop_def(ArrayAttr)
    assembly_format = (
        "`ctors` `=` $ctors `,` `priorities` `=` $priorities `,` `data` `=` $data attr-dict"
    )

    def verify_(self) -> None:
        is_level = len(self.ctors) == len(self.priorities) == len(self.data)
        require(is_level, "each constructor needs one priority and one datum")


@op_definition
class PoisonOp(IRDLOperation):
    """Creates a value that must not be used."""

    name = "llvm.mlir.poison"
    result = result_def()
    traits = traits_def(Pure())
    assembly_format = "attr-dict `:` type($result)"
