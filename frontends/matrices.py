"""Build constant arrays, and gates that are given by their matrix, for the front ends."""

from collections.abc import Sequence
from typing import Any

from xdsl.dialects.builtin import (
    ComplexType,
    DenseIntOrFPElementsAttr,
    SymbolRefAttr,
    TensorType,
    UnitAttr,
    f64,
    i64,
)
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc, quake
from xquake.ir.assembly import SEGMENTS, bool_array, segments

c128 = ComplexType(f64)


def constant_array(name: str, numbers: Sequence[Any], element: Any) -> cc.GlobalOp:
    """Make a global array of `numbers`. `element` is i64, f64 or `c128`."""
    convert: Any = {i64: int, f64: float, c128: lambda z: (float(z.real), float(z.imag))}[element]
    shape = TensorType(element, [len(numbers)])
    values = DenseIntOrFPElementsAttr.from_list(shape, [*map(convert, numbers)])
    return cc.GlobalOp(name, cc.ArrayType(element, len(numbers)), values)


def custom_unitary(
    symbol: str,
    targets: Sequence[SSAValue],
    controls: Sequence[SSAValue],
    negated: Sequence[bool],
    adjoint: bool,
) -> quake.CustomUnitaryConstantOp:
    """Make the gate whose matrix is the constant array `symbol`."""
    properties: dict[str, Attribute] = {"matrix": SymbolRefAttr(symbol)}
    properties[SEGMENTS] = segments(0, len(controls), len(targets))
    if adjoint:
        properties["is_adj"] = UnitAttr()
    if any(negated):
        properties[quake.NEGATED] = bool_array(negated)
    return quake.CustomUnitaryConstantOp.create(
        operands=[*controls, *targets], properties=properties
    )
