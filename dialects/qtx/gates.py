"""Define the gates on wires: one op for each base gate of the table, shared with its adjoint."""

import math
import struct
from collections.abc import Sequence
from functools import cache
from typing import ClassVar, NamedTuple, Self

from xdsl.dialects.builtin import Float64Type, LocationAttr, UnknownLoc, f64
from xdsl.ir import Attribute, Data, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    base,
    irdl_attr_definition,
    prop_def,
    traits_def,
    var_operand_def,
    var_result_def,
)
from xdsl.parser import AttrParser, Parser
from xdsl.printer import Printer

from xquake.algorithms.gates import GATES, Gate
from xquake.dialects.qtx.wires import WireType, wire
from xquake.ir import fast
from xquake.ir.assembly import (
    parse_adjoint,
    parse_controls,
    parse_operands,
    print_controls,
    print_operands,
)
from xquake.ir.definition import gate_definition
from xquake.ir.effects import ActsOnQubits
from xquake.ir.traits import require
from xquake.support.diagnostics import count


class Form(NamedTuple):
    """A form holds the modifiers of a gate: everything except its name and its operands."""

    num_controls: int = 0
    angles: tuple[float | None, ...] = ()
    """None where the angle is an operand."""
    negated: tuple[bool, ...] = ()
    """For each control, whether it fires on |0>. Empty if none does."""
    adjoint: bool = False
    word: str | None = None


@irdl_attr_definition
class FormAttr(Data[Form]):
    """A gate's modifiers, as the generic syntax shows them: `#qtx.form<adj (0.5, ?) [1, 0]>`.

    An angle that is an operand is `?`, and each control gives the value on which it fires.
    """

    name = "qtx.form"

    @classmethod
    def parse_parameter(cls, parser: AttrParser) -> Form:
        def angle() -> float | None:
            return None if parser.parse_optional_punctuation("?") else _parse_angle(parser)

        with parser.in_angle_brackets():
            adjoint = parser.parse_optional_keyword("adj") is not None
            angles = parser.parse_optional_comma_separated_list(parser.Delimiter.PAREN, angle)
            fires = parser.parse_comma_separated_list(parser.Delimiter.SQUARE, parser.parse_integer)
            word = parser.parse_optional_str_literal()
        negated = () if all(fires) else tuple(not value for value in fires)
        return Form(len(fires), tuple(angles or ()), negated, adjoint, word)

    def print_parameter(self, printer: Printer) -> None:
        form = self.data
        angles = ", ".join("?" if angle is None else _angle_text(angle) for angle in form.angles)
        fires = [int(not flag) for flag in form.negated] or [1] * form.num_controls
        with printer.in_angle_brackets():
            printer.print_string("adj " * form.adjoint + f"({angles}) " * bool(angles) + str(fires))
            if form.word is not None:
                printer.print_string(" ")
                printer.print_string_literal(form.word)


def _angle_text(angle: float) -> str:
    """The shortest text that reads back exactly. MLIR wants a point in it, or else the bits."""
    if not math.isfinite(angle):
        return "0x" + struct.pack(">d", angle).hex().upper()
    text = repr(float(angle))
    return text if "." in text else text.replace("e", ".0e")


def _parse_angle(parser: AttrParser) -> float:
    position = parser.pos
    number = parser.parse_number(context_msg=" or an operand as the angle")
    if isinstance(number, int) and not -(2**63) <= number < 2**64:
        parser.raise_error("the angle is too large", position)
    if isinstance(number, int) and parser.lexer.input.content.startswith("0x", position):
        return float(struct.unpack(">d", number.to_bytes(8, "big"))[0])
    return float(number)


class GateOp(IRDLOperation):
    """A gate takes wires and returns new ones: `%c1, %t1 = qtx.rz<adj>(0.5) [%c0 neg [true]] %t0`.

    The operands are the angles that are not constants, then the controls, then the targets.
    """

    GATE: ClassVar[Gate]
    form = prop_def(FormAttr)
    inputs = var_operand_def(base(Float64Type) | base(WireType))
    outputs = var_result_def(WireType)
    traits = traits_def(ActsOnQubits())

    @property
    def gate_name(self) -> str:
        """The entry of the table, which for `qtx.s<adj>` is "sdg"."""
        return (self.form.data.adjoint and self.GATE.adjoint) or self.GATE.name

    @property
    def angles(self) -> list[float | SSAValue]:
        dynamic = iter(fast.operands_of(self))
        return [next(dynamic) if angle is None else angle for angle in self.form.data.angles]

    @property
    def wires(self) -> tuple[SSAValue, ...]:
        """The controls, then the targets. The results match them one for one."""
        return tuple(fast.operands_of(self))[self.form.data.angles.count(None) :]

    @property
    def controls(self) -> tuple[SSAValue, ...]:
        return self.wires[: self.form.data.num_controls]

    @property
    def targets(self) -> tuple[SSAValue, ...]:
        return self.wires[self.form.data.num_controls :]

    def verify_(self) -> None:
        gate, form = self.GATE, self.form.data
        angles = count(gate.num_angles, "angle")
        require(len(form.angles) == gate.num_angles, f"{gate.name} takes {angles}")
        expected = (f64,) * form.angles.count(None) + (wire,) * len(self.results)
        require(self.operand_types == expected, "there must be one result for each wire")
        require(len(form.negated) in (0, form.num_controls), "each control needs a neg flag")
        if gate.num_targets is None:
            proper = form.word and set(form.word) <= set("IXYZ")
            require(proper, f"{gate.name} needs a Pauli word of I, X, Y and Z")
        else:
            require(form.word is None, f"{gate.name} takes no Pauli word")
        targets = gate.num_targets or len(form.word or "")
        require(len(self.targets) == targets, f"{gate.name} takes {count(targets, 'target')}")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        operands: list[SSAValue] = []

        def angle() -> float | None:
            if (operand := parser.parse_optional_unresolved_operand()) is None:
                return _parse_angle(parser)
            operands.append(parser.resolve_operand(operand, f64))
            return None

        adjoint = parse_adjoint(parser)
        angles = parser.parse_optional_comma_separated_list(parser.Delimiter.PAREN, angle) or ()
        controls, flags = parse_controls(parser)
        wires = [parser.resolve_operand(name, wire) for name in controls + parse_operands(parser)]
        word = parser.parse_str_literal() if parser.parse_optional_keyword("to") else None
        negated = tuple(flags) if flags and any(flags) else ()
        form = FormAttr(Form(len(controls), tuple(angles), negated, adjoint, word))
        return cls.create(
            operands=[*operands, *wires],
            result_types=[wire] * len(wires),
            properties={"form": form},
            attributes=parser.parse_optional_attr_dict(),
        )

    def print(self, printer: Printer) -> None:
        def print_angle(angle: float | SSAValue) -> None:
            if isinstance(angle, SSAValue):
                printer.print_operand(angle)
            else:
                printer.print_string(_angle_text(angle))

        form = self.form.data
        if form.adjoint:
            printer.print_string("<adj>")
        if form.angles:
            with printer.in_parens():
                printer.print_list(self.angles, print_angle)
        print_controls(printer, self.controls, form.negated or None)
        print_operands(printer, self.targets, " ", "")
        if form.word is not None:
            printer.print_string(" to ")
            printer.print_string_literal(form.word)
        printer.print_op_attributes(self.attributes)


GATE_OPS: dict[str, type[GateOp]] = {
    name: gate_definition(GateOp, "qtx", gate)
    for name, gate in GATES.items()
    if gate.base is None and name != f"{gate.adjoint}dg"
}

_UNKNOWN = UnknownLoc()
_shared_form = cache(FormAttr)


def gate_layout(name: str, form: Form) -> tuple[type[GateOp], dict[str, Attribute]]:
    """Return the op class and properties for a base gate of the table."""
    if name not in GATE_OPS:
        name, form = GATES[name].adjoint or name, form._replace(adjoint=not form.adjoint)
    if form.angles or form.negated:
        return GATE_OPS[name], {"form": fast.data_attribute(FormAttr, form)}
    return GATE_OPS[name], {"form": _shared_form(form)}


def gate(
    name: str,
    targets: Sequence[SSAValue],
    controls: Sequence[SSAValue] = (),
    angles: Sequence[float | SSAValue] = (),
    negated: Sequence[bool] = (),
    adjoint: bool = False,
    word: str | None = None,
    location: LocationAttr = _UNKNOWN,
) -> GateOp:
    """Create the op for a base gate of the table. An angle that is an operand must be an f64."""
    constants = tuple(None if isinstance(angle, SSAValue) else float(angle) for angle in angles)
    flags = tuple(negated) if any(negated) else ()
    cls, properties = gate_layout(name, Form(len(controls), constants, flags, adjoint, word))
    operands = [*(angle for angle in angles if isinstance(angle, SSAValue)), *controls, *targets]
    return fast.create(cls, operands, [wire] * (len(controls) + len(targets)), properties, location)
