"""Define the gates on references or on CUDA-Q's wires: one op for each entry of the gate table."""

from collections.abc import Sequence
from typing import ClassVar

from xdsl.dialects.builtin import (
    AnyFloatConstr,
    ComplexType,
    DenseArrayBase,
    DenseIntOrFPElementsAttr,
    StringAttr,
    SymbolRefAttr,
    UnitAttr,
    f64,
    i1,
)
from xdsl.ir import Attribute, Operation, SSAValue
from xdsl.irdl import (
    AttrSizedOperandSegments,
    opt_operand_def,
    opt_prop_def,
    prop_def,
    traits_def,
    var_operand_def,
    var_result_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import MemoryReadEffect, MemoryWriteEffect

from xquake.algorithms.gates import GATES, Gate
from xquake.dialects.cc.memory import GlobalOp
from xquake.dialects.cc.types import CharspanType, PointerType
from xquake.dialects.quake.types import ControlOperand, RefType, VeqType, WireType, total_qubits
from xquake.ir.assembly import (
    SEGMENTS,
    FunctionalOp,
    Groups,
    Properties,
    bool_array,
    integers,
    parse_adjoint,
    parse_controls,
    parse_enclosed_operands,
    parse_operands,
    parse_symbol,
    print_controls,
    print_operands,
    segments,
)
from xquake.ir.calls import function_type_of
from xquake.ir.definition import gate_definition, op_definition
from xquake.ir.effects import ActsOnQubits
from xquake.ir.traits import any_of, refuse, require
from xquake.support.diagnostics import count

NEGATED = "negated_qubit_controls"
TargetType = RefType | VeqType | WireType


def verify_negation(flags: Attribute | None, num_controls: int) -> None:
    if flags is not None:
        if not isinstance(flags, DenseArrayBase) or flags.elt_type != i1:
            refuse(f"{NEGATED} must be an array<i1>")
        require(len(flags) == num_controls, "there must be one neg flag for each control")


def verify_wire_results(op: Operation, num_wires: int) -> None:
    wires = sum(isinstance(type, WireType) for type in op.operand_types)
    require(num_wires == wires, "there must be one result for each wire operand")


class OperatorOp(FunctionalOp):
    """Every gate has this layout: `<adj> (angles) [controls neg [flags]] targets`.

    A control may be a register. There is a result for each operand that is a wire.
    """

    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = (
        *("is_adj", NEGATED),
        *("pauliLiteral", "generator", "matrix"),
    )
    is_adj = opt_prop_def(UnitAttr)
    negated_qubit_controls = opt_prop_def(DenseArrayBase)
    angles = var_operand_def(AnyFloatConstr)
    controls = var_operand_def(any_of(ControlOperand))
    targets = var_operand_def(any_of(TargetType))
    wires = var_result_def(WireType)
    traits = traits_def(ActsOnQubits())
    irdl_options = (AttrSizedOperandSegments(as_property=True),)

    @property
    def negated(self) -> tuple[bool, ...]:
        """For each control, whether it fires on |0>. Empty if none does."""
        flags = self.properties.get(NEGATED)
        return tuple(map(bool, integers(flags))) if flags and any(integers(flags)) else ()

    def verify_(self) -> None:
        verify_negation(self.negated_qubit_controls, len(self.controls))
        verify_wire_results(self, len(self.results))

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        if parse_adjoint(parser):
            properties["is_adj"] = UnitAttr()
        angles = parse_enclosed_operands(parser, "()")
        controls, flags = parse_controls(parser)
        if flags is not None:
            properties[NEGATED] = bool_array(flags)
        return angles, controls, parse_operands(parser)

    def print_head(self, printer: Printer) -> None:
        printer.print_string("<adj>" * bool(self.is_adj))
        print_operands(printer, self.angles, " (", ")")
        flags = self.negated_qubit_controls
        print_controls(
            printer, self.controls, None if flags is None else [*map(bool, integers(flags))]
        )
        print_operands(printer, self.targets, " ", "")


class GateOp(OperatorOp):
    """Applies a gate of the table. A one-qubit gate on a register acts on each qubit."""

    GATE: ClassVar[Gate]

    def verify_(self) -> None:
        super().verify_()
        gate = self.GATE
        if gate.num_targets is not None:
            angles, targets = count(gate.num_angles, "angle"), count(gate.num_targets, "target")
            require(len(self.angles) == gate.num_angles, f"{gate.name} takes {angles}")
            require(len(self.targets) == gate.num_targets, f"{gate.name} takes {targets}")
        if gate.name == "phase":
            is_register = isinstance(self.targets[0].type, VeqType)
            require(not is_register, "the target of phase is one qubit, not a register")
        if is_hermitian(gate):
            require(not self.is_adj, f"{gate.name} is its own adjoint, and takes no <adj>")


def is_hermitian(gate: Gate) -> bool:
    return not gate.num_angles and not gate.adjoint


@op_definition
class ExpPauliOp(GateOp):
    """Applies exp(iθP). The Pauli word P is a literal or a string, with a letter for each qubit."""

    name = "quake.exp_pauli"
    GATE: ClassVar[Gate] = GATES["exp_pauli"]
    angles = var_operand_def(AnyFloatConstr)
    controls = var_operand_def(any_of(ControlOperand))
    targets = var_operand_def(any_of(TargetType))
    word = opt_operand_def(any_of(PointerType | CharspanType))
    literal = opt_prop_def(StringAttr, prop_name="pauliLiteral")
    traits = traits_def(MemoryReadEffect())

    def verify_(self) -> None:
        super().verify_()
        require(len(self.angles) <= 1, "exp_pauli takes at most 1 angle")
        require((self.word is None) != (self.literal is None), "there must be one Pauli word")
        if self.literal is not None:
            word, size = self.literal.data, total_qubits([target.type for target in self.targets])
            require(
                set(word) <= set("IXYZ"), f"the Pauli word '{word}' may hold only I, X, Y and Z"
            )
            letters = f"the Pauli word '{word}' has {count(len(word), 'letter')}"
            require(size in (None, len(word)), f"{letters} for {count(size or 0, 'qubit')}")

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        groups = super().parse_head(parser, properties)
        parser.parse_keyword("to")
        if (literal := parser.parse_optional_str_literal()) is None:
            return [*groups, [parser.parse_unresolved_operand()]]
        properties["pauliLiteral"] = StringAttr(literal)
        return [*groups, []]

    def print_head(self, printer: Printer) -> None:
        super().print_head(printer)
        if self.word is None:
            printer.print_string(f" to {self.literal}")
        else:
            print_operands(printer, [self.word], " to ", "")


class _CustomUnitaryOp(OperatorOp):
    SYMBOL: ClassVar[str]

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        properties[cls.SYMBOL] = parse_symbol(parser)
        return super().parse_head(parser, properties)

    def print_head(self, printer: Printer) -> None:
        printer.print_string(f" {self.properties[self.SYMBOL]}")
        super().print_head(printer)


@op_definition
class CustomUnitaryCallOp(_CustomUnitaryOp):
    """Applies a gate whose matrix a function computes."""

    name = "quake.custom_unitary_call"
    SYMBOL: ClassVar[str] = "generator"
    generator = prop_def(SymbolRefAttr)
    traits = traits_def(MemoryReadEffect(), MemoryWriteEffect())

    def verify_symbol(self, symbol: Operation | None) -> None:
        function_type_of(symbol, self.generator)


@op_definition
class CustomUnitaryConstantOp(_CustomUnitaryOp):
    """Applies the row-major matrix in a `cc.global`. The first target is the most significant."""

    name = "quake.custom_unitary_constant"
    SYMBOL: ClassVar[str] = "matrix"
    matrix = prop_def(SymbolRefAttr)
    traits = traits_def(MemoryReadEffect())

    def verify_symbol(self, symbol: Operation | None) -> None:
        if not isinstance(symbol, GlobalOp):
            refuse(f"the matrix {self.matrix} is not defined by a cc.global")
        entries = symbol.value
        if not isinstance(entries, DenseIntOrFPElementsAttr):
            refuse(f"the matrix {self.matrix} must have a dense<...> value")
        if (element := entries.get_element_type()) != ComplexType(f64):
            refuse(f"the matrix {self.matrix} must hold complex<f64>, not {element}")
        if (size := total_qubits([target.type for target in self.targets])) is not None:
            require(size < 32, "a custom gate acts on at most 31 qubits")
            needed = f"a gate on {count(size, 'qubit')} needs {4**size:,} matrix entries"
            require(len(entries) == 4**size, f"{needed}, but {self.matrix} has {len(entries):,}")


GATE_OPS: dict[str, type[GateOp]] = {
    name: gate_definition(GateOp, "quake", gate) if gate.num_targets else ExpPauliOp
    for name, gate in GATES.items()
    if gate.in_quake
}


def has_gate(name: str) -> bool:
    """Return whether `gate_layout` and `gate` take this base gate of the table."""
    return name in GATE_OPS or GATES[name].adjoint in GATE_OPS


def gate_layout(
    name: str,
    num_controls: int = 0,
    num_targets: int | None = None,
    negated: Sequence[bool] = (),
    adjoint: bool = False,
    word: str | SSAValue | None = None,
) -> tuple[type[GateOp], dict[str, Attribute]]:
    """Return a gate's op class and properties. Its operands are angles, controls, targets, word."""
    entry = GATES[name]
    if name not in GATE_OPS:
        name, adjoint = entry.adjoint or name, not adjoint
    sizes = [entry.num_angles, num_controls, num_targets or entry.num_targets or 0]
    properties: dict[str, Attribute] = {}
    if adjoint and not is_hermitian(entry):
        properties["is_adj"] = UnitAttr()
    if any(negated):
        properties[NEGATED] = bool_array(negated)
    if word is not None:
        sizes.append(0 if isinstance(word, str) else 1)
        if isinstance(word, str):
            properties["pauliLiteral"] = StringAttr(word)
    properties[SEGMENTS] = segments(*sizes)
    return GATE_OPS[name], properties


def gate(
    name: str,
    targets: Sequence[SSAValue],
    controls: Sequence[SSAValue] = (),
    angles: Sequence[SSAValue] = (),
    negated: Sequence[bool] = (),
    adjoint: bool = False,
    word: str | SSAValue | None = None,
) -> GateOp:
    """Create the op that applies a base gate of the table to references."""
    cls, properties = gate_layout(name, len(controls), len(targets), negated, adjoint, word)
    words = [word] if isinstance(word, SSAValue) else []
    return cls.create(operands=[*angles, *controls, *targets, *words], properties=properties)
