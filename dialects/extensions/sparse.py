"""Define MLIR's `sparse<...>` attribute, which xDSL lacks and `quake.wire_set` uses."""

from collections.abc import Sequence

from xdsl.dialects.builtin import DenseArrayBase, DenseIntOrFPElementsAttr, ShapedType, i64
from xdsl.ir import Attribute, BuiltinAttribute, ParametrizedAttribute
from xdsl.irdl import irdl_attr_definition
from xdsl.printer import Printer

from xquake.ir.assembly import elements_text, integers
from xquake.ir.traits import require


@irdl_attr_definition
class SparseElementsAttr(ParametrizedAttribute, BuiltinAttribute):
    """A tensor that is zero but for the listed entries."""

    name = "sparse"
    flat_indices: DenseArrayBase
    values: DenseIntOrFPElementsAttr
    type: Attribute

    def __init__(
        self, flat_indices: Sequence[int], values: DenseIntOrFPElementsAttr, type: Attribute
    ) -> None:
        super().__init__(DenseArrayBase.from_list(i64, flat_indices), values, type)

    @property
    def shape(self) -> list[int]:
        assert isinstance(self.type, ShapedType)
        return list(self.type.get_shape())

    @property
    def indices(self) -> list[list[int]]:
        """The position of each entry."""
        flat, rank = integers(self.flat_indices), len(self.shape)
        return [list(flat[entry * rank : (entry + 1) * rank]) for entry in range(len(self.values))]

    def verify(self) -> None:
        for position in self.indices:
            inside = all(0 <= index < size for index, size in zip(position, self.shape))
            require(inside, f"the entry {position} is out of range for the shape {self.shape}")

    def print_builtin(self, printer: Printer) -> None:
        printer.print_string("sparse<")
        if indices := self.indices:
            printer.print_string(f"{indices}, {elements_text(self.values)}")
        printer.print_string(f"> : {self.type}")
