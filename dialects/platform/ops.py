"""Define the ops that describe a device."""

from collections.abc import Iterable, Sequence
from typing import Self

from xdsl.dialects.builtin import (
    I64,
    ArrayAttr,
    DenseArrayBase,
    DictionaryAttr,
    Float64Type,
    FloatAttr,
    IntegerAttr,
    StringAttr,
    SymbolNameConstraint,
    UnitAttr,
    f64,
    i64,
)
from xdsl.irdl import (
    IRDLOperation,
    ParsePropInAttrDict,
    irdl_op_definition,
    opt_prop_def,
    prop_def,
    region_def,
    traits_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import HasParent, IsolatedFromAbove, NoTerminator, SymbolOpInterface

from xquake.algorithms.device import Pair, Sharing
from xquake.algorithms.device.instruction_set import ROTATIONS
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import MEASURE, RESET
from xquake.ir.traits import require
from xquake.support.limits import limits

Integers = DenseArrayBase[I64]


def integers(values: Iterable[int]) -> Integers:
    return DenseArrayBase.from_list(i64, list(values))


def values_of(array: Integers | None) -> tuple[int, ...]:
    return () if array is None else tuple(array.get_values())


def pairs_of(array: Integers | None) -> tuple[Pair, ...]:
    values = values_of(array)
    return tuple(zip(values[::2], values[1::2]))


@irdl_op_definition
class DeviceOp(IRDLOperation):
    """Describes a device with the qubits 0 to `size` - 1, except those that are `absent`.

    Without a `platform.couplings`, all qubits are coupled. Without a `platform.instruction`, it
    runs any gate on one or two qubits in one cycle. `cycle_time` is in nanoseconds.
    """

    name = "platform.device"
    sym_name = prop_def(SymbolNameConstraint())
    size = prop_def(IntegerAttr[I64])
    absent = opt_prop_def(Integers)
    cycle_time = prop_def(IntegerAttr[I64])
    body = region_def()
    traits = traits_def(SymbolOpInterface(), NoTerminator(), IsolatedFromAbove())
    irdl_options = (ParsePropInAttrDict(),)
    assembly_format = "$sym_name attr-dict-with-keyword $body"

    @property
    def qubits(self) -> Sequence[int]:
        numbers, absent = range(self.size.value.data), set(values_of(self.absent))
        return [qubit for qubit in numbers if qubit not in absent] if absent else numbers

    def verify_(self) -> None:
        most = limits().qubits
        require(0 < self.size.value.data <= most, f"a device has from 1 to {most:,} qubits")
        require(self.cycle_time.value.data > 0, "the cycle time must be positive")
        require(len(self.body.blocks) == 1, "the body must have one block, if only { ^bb0: }")
        present = set(self.qubits)
        for op in self.body.ops:
            proper = isinstance(op, CouplingsOp | InstructionOp | InstrumentOp)
            require(proper, f"a device cannot hold a '{op.name}'")
            for array in op.properties.values():
                if isinstance(array, DenseArrayBase) and array.elt_type == i64:
                    stray = set(array.get_values()) - present
                    require(not stray, f"the device has no qubit {min(stray, default=0)}")


@irdl_op_definition
class CouplingsOp(IRDLOperation):
    """Lists the pairs on which two-qubit gates run, control first, with optional error rates.

    `platform.couplings [0 -> 1, 1 -> 0 error 1.0e-02]`
    """

    name = "platform.couplings"
    pairs = prop_def(Integers)
    error_rates = prop_def(DenseArrayBase[Float64Type])
    traits = traits_def(HasParent(DeviceOp))

    def __init__(self, couplings: Sequence[tuple[Pair, float]]) -> None:
        pairs = integers(qubit for pair, _ in couplings for qubit in pair)
        rates = DenseArrayBase.from_list(f64, [rate for _, rate in couplings])
        super().__init__(properties={"pairs": pairs, "error_rates": rates})

    @property
    def couplings(self) -> dict[Pair, float]:
        return dict(zip(pairs_of(self.pairs), self.error_rates.get_values()))

    def verify_(self) -> None:
        require(len(self.pairs) == 2 * len(self.error_rates), "each pair needs one error rate")
        for (first, second), rate in self.couplings.items():
            require(first != second, f"qubit {first} is coupled to itself")
            require(0 <= rate <= 1, "an error rate lies between 0 and 1")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        def number(value: float, most: int) -> None:
            if not 0 <= value <= most:
                parser.raise_error(f"expected a number from 0 to {most:,}")

        def coupling() -> tuple[Pair, float]:
            number(first := parser.parse_integer(), limits().qubits)
            parser.parse_punctuation("->")
            number(second := parser.parse_integer(), limits().qubits)
            rate = parser.parse_number() if parser.parse_optional_keyword("error") else 0
            number(rate, 1)
            return (first, second), float(rate)

        op = cls(parser.parse_comma_separated_list(parser.Delimiter.SQUARE, coupling))
        op.attributes |= parser.parse_optional_attr_dict()
        return op

    def print(self, printer: Printer) -> None:
        def coupling(entry: tuple[Pair, float]) -> None:
            (first, second), rate = entry
            printer.print_string(f"{first} -> {second}")
            if rate:
                printer.print_string(" error ")
                printer.print_float(rate, f64)

        printer.print_string(" ")
        with printer.in_square_brackets():
            printer.print_list(self.couplings.items(), coupling)
        printer.print_op_attributes(self.attributes)


@irdl_op_definition
class InstructionOp(IRDLOperation):
    """Describes an instruction that performs `gate` in `cycles`, at a fixed `angle` if it has one.

    With `qubits` it takes only those operands, and it also keeps the qubits in `reserves` busy.
    Instruments select it by its `tags`. One without a `gate` is never used. A measurement with
    `own_bit` writes the bit that has the number of its qubit.
    """

    name = "platform.instruction"
    mnemonic = prop_def(StringAttr)
    cycles = prop_def(IntegerAttr[I64])
    gate = opt_prop_def(StringAttr)
    angle = opt_prop_def(FloatAttr[Float64Type])
    qubits = opt_prop_def(Integers)
    reserves = opt_prop_def(Integers)
    tags = opt_prop_def(DictionaryAttr)
    decomposition = opt_prop_def(ArrayAttr[StringAttr])
    error_rate = opt_prop_def(FloatAttr[Float64Type])
    own_bit = opt_prop_def(UnitAttr)
    traits = traits_def(HasParent(DeviceOp))
    irdl_options = (ParsePropInAttrDict(),)
    assembly_format = "$mnemonic attr-dict"

    def verify_(self) -> None:
        name, gate = self.mnemonic.data, self.gate and self.gate.data
        require(name.isascii() and name.isidentifier(), "the name must be an identifier")
        require(self.cycles.value.data > 0, "an instruction takes at least one cycle")
        require(gate in (None, MEASURE, RESET, *GATES), f"there is no gate '{gate}'")
        require(gate in ROTATIONS or self.angle is None, "only rx, ry and rz take a fixed angle")
        require(self.angle is None or abs(self.angle.value.data) < 1e4, "the angle is too large")
        rate = 0 if self.error_rate is None else self.error_rate.value.data
        require(0 <= rate <= 1, "an error rate lies between 0 and 1")
        tags = self.tags.data.values() if self.tags else ()
        require(all(isinstance(tag, StringAttr) for tag in tags), "each tag must be a string")


@irdl_op_definition
class InstrumentOp(IRDLOperation):
    """Describes shared electronics. `sharing` is "exclusive", "aligned" in time, or "overlapping".

    It serves one-qubit instructions that have the `one_qubit_tags` on `qubits`, and two-qubit
    ones that have the `two_qubit_tags` on `couplings`, `first_operands` or `second_operands`.
    Two that run at once must agree in the tags that `function` names.
    """

    name = "platform.instrument"
    label = prop_def(StringAttr)
    sharing = prop_def(StringAttr)
    function = opt_prop_def(ArrayAttr[StringAttr])
    one_qubit_tags = opt_prop_def(DictionaryAttr)
    two_qubit_tags = opt_prop_def(DictionaryAttr)
    qubits = opt_prop_def(Integers)
    first_operands = opt_prop_def(Integers)
    second_operands = opt_prop_def(Integers)
    couplings = opt_prop_def(Integers)
    traits = traits_def(HasParent(DeviceOp))
    irdl_options = (ParsePropInAttrDict(),)
    assembly_format = "$label attr-dict"

    def verify_(self) -> None:
        ways = [way.value for way in Sharing]
        require(self.sharing.data in ways, f"sharing must be one of {', '.join(ways)}")
        require(len(values_of(self.couplings)) % 2 == 0, "couplings must list pairs of qubits")
        for tags in filter(None, (self.one_qubit_tags, self.two_qubit_tags)):
            for key, values in tags.data.items():
                proper = isinstance(values, ArrayAttr) and all(
                    isinstance(value, StringAttr) for value in values
                )
                require(proper, f"the tag '{key}' needs a list of strings")
