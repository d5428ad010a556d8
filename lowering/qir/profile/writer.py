"""What the two profiles share: calls on numbered qubits and results, records, and the module."""

import math
import struct
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from xdsl.dialects.builtin import LocationAttr

from xquake.algorithms.angles import Affine
from xquake.algorithms.gates import entry_of
from xquake.algorithms.instruction import BARRIER, RESET, Instruction
from xquake.analysis.circuits.instructions import error_in
from xquake.analysis.circuits.program import Program
from xquake.dialects import qtx
from xquake.dialects.kernels import short_name
from xquake.ir.locations import error_at
from xquake.lowering.qir.options import OUTPUT_LABEL, QirOptions

if TYPE_CHECKING:
    from xquake.lowering.qir.profile.debug import DebugInfo

_FIRST_FREE_NODE = 16
"""The metadata nodes before this number are the module flags."""


def quoted(text: str) -> str:
    """A string or a name as LLVM reads it."""
    data = text.encode(errors="replace")
    return (
        '"'
        + "".join(chr(b) if 32 <= b < 127 and b not in b'"\\' else f"\\{b:02X}" for b in data)
        + '"'
    )


def float_text(number: float, exact_in_decimal: bool = True) -> str:
    if exact_in_decimal and math.isfinite(number):
        text = repr(number)
        return text if "." in text else text.replace("e", ".0e")
    return "0x" + struct.pack(">d", number).hex().upper()


class ProfileWriter:
    def __init__(self, program: Program, options: QirOptions) -> None:
        if program.function.args:
            message = f"'{short_name(program.function)}' needs its arguments for a QIR profile"
            raise error_at(program.function, message, "give them with --args")
        self.program = program
        self.options = options
        self.lines: list[str] = []
        self.num_results = 0
        self.flags: list[str] = []
        """The module flags beyond the four that every profile has."""
        typed = options.version == 1
        self.qubit_type, self.result_type, self.text_type = (
            ("%Qubit*", "%Result*", "i8*") if typed else ("ptr", "ptr", "ptr")
        )
        self._qubits = {number: _address(self.qubit_type, number) for number in program.qubits}
        self._declarations: dict[str, str] = {}
        self._labels: list[str] = []
        self._callees: dict[tuple[str, int], str] = {}
        self._debug: DebugInfo | None = None
        if options.debug:
            from xquake.lowering.qir.profile import debug

            self._debug = debug.DebugInfo(program.function, _FIRST_FREE_NODE)

    def add(self, instruction: str, location: LocationAttr | None = None) -> None:
        suffix = "" if self._debug is None or location is None else self._debug.suffix(location)
        self.lines.append(f"  {instruction}{suffix}")

    def declare(self, name: str, parameters: Sequence[str], result: str = "void") -> str:
        """Declare `__quantum__<name>`, and give the start of a call of it."""
        marks = " #1" if name in ("qis__mz__body", "qis__reset__body") else ""
        self._declarations[name] = (
            f"declare {result} @__quantum__{name}({', '.join(parameters)}){marks}"
        )
        return f"call {result} @__quantum__{name}("

    def initialize(self) -> None:
        self.lines.append("entry:")
        self.add(f"{self.declare('rt__initialize', [self.text_type])}{self.text_type} null)")
        self._measure = self.declare(
            "qis__mz__body", [self.qubit_type, f"{self.result_type} writeonly"]
        )

    def angle(self, angle: Affine, gate: Instruction) -> str:
        raise error_in(gate, "the Base Profile cannot compute an angle", "use --to qir-adaptive")

    def gate(self, gate: Instruction) -> None:
        """A gate, a reset or a barrier."""
        name, targets, controls, angles, negated, _, origin = gate
        callee = self._callees.get((name, len(controls)))
        if callee is None or negated:
            callee = self._callees[name, len(controls)] = self._callee(gate)
        if not callee:
            return
        arguments = [*map(self._qubits.__getitem__, controls + targets)]
        if angles:
            texts = [
                self.angle(a, gate) if isinstance(a, Affine) else float_text(float(a))
                for a in angles
            ]
            arguments[:0] = [f"double {text}" for text in texts]
        if self._debug is None:
            self.lines.append(f"  {callee}{', '.join(arguments)})")
        else:
            self.add(f"{callee}{', '.join(arguments)})", origin.location)

    def _callee(self, gate: Instruction) -> str:
        if gate.name == BARRIER or (gate.name == "phase" and not gate.controls):
            return ""
        entry = entry_of(gate)
        name = "reset__body" if gate.name == RESET else entry and entry.names.get(self.options.qis)
        if not name:
            shown = entry.name if entry else f"controlled {gate.name}"
            message = f"the instruction set '{self.options.qis}' has no gate {shown}"
            raise error_in(gate, message, "decompose it first")
        return self.declare(
            f"qis__{name}", ["double"] * len(gate.angles) + [self.qubit_type] * len(gate.qubits)
        )

    def new_result(self) -> str:
        self.num_results += 1
        return _address(self.result_type, self.num_results - 1)

    def measure(self, measurement: Instruction) -> str:
        """Measure into a new result, and give that."""
        result = self.new_result()
        qubit = self._qubits[measurement.targets[0]]
        self.add(f"{self._measure}{qubit}, {result})", measurement.origin.location)
        return result

    def record(
        self, tree: qtx.Output, scalar: Callable[[Any], tuple[str, str, str]], label: str = ""
    ) -> None:
        """`scalar` gives the kind of a record, its parameter's type, and its argument."""
        label = label or OUTPUT_LABEL
        if tree.kind == "scalar":
            kind, parameter, argument = scalar(tree.value)
        else:
            kind = "array" if tree.kind == "list" else "tuple"
            parameter, argument = "i64", f"i64 {len(tree.members)}"
        callee = self.declare(f"rt__{kind}_record_output", [parameter, self.text_type])
        self.add(f"{callee}{argument}, {self._label(label)})")
        for number, member in enumerate(tree.members):
            self.record(member, scalar, f"{label}.{number}")

    def _label(self, label: str) -> str:
        array = f"[{len(label) + 1} x i8]"
        self._labels.append(f'@{label} = internal constant {array} c"{label}\\00"')
        if self.options.version == 1:
            return f"i8* getelementptr inbounds ({array}, {array}* @{label}, i32 0, i32 0)"
        return f"ptr @{label}"

    def module_text(self, profile: str) -> str:
        typed, name = self.options.version == 1, self.program.function.sym_name.data
        if name.startswith(("__quantum__", "llvm.")) or name.partition(".")[0] in (
            OUTPUT_LABEL,
            "",
        ):
            name = f"kernel.{name}"
        attributes = [
            *['"EntryPoint"'] * typed,
            '"entry_point"',
            f'"qir_profiles"="{profile}_profile"',
            '"output_labeling_schema"="xquake"',
            f'"required_num_qubits"="{max(self.program.num_qubits, 1)}"',
            f'"required_num_results"="{self.num_results}"',
        ]
        flags = [
            f'i32 1, !"qir_major_version", i32 {self.options.version}',
            'i32 7, !"qir_minor_version", i32 0',
            'i32 1, !"dynamic_qubit_management", i1 false',
            'i32 1, !"dynamic_result_management", i1 false',
            *self.flags,
            *['i32 2, !"Debug Info Version", i32 3'] * (self._debug is not None),
        ]
        scope = "" if self._debug is None else f" !dbg {self._debug.subprogram}"
        sections = [
            ["%Qubit = type opaque", "%Result = type opaque"] * typed,
            self._labels,
            [f"define i64 @{quoted(name)}() #0{scope} {{", *self.lines, "}"],
            list(self._declarations.values()),
            [f"attributes #0 = {{ {' '.join(attributes)} }}", 'attributes #1 = { "irreversible" }'],
            [
                f"!llvm.module.flags = !{{{', '.join(f'!{k}' for k in range(len(flags)))}}}",
                *(f"!{k} = !{{{flag}}}" for k, flag in enumerate(flags)),
            ],
            [] if self._debug is None else self._debug.lines,
        ]
        return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _address(type: str, number: int) -> str:
    return f"{type} inttoptr (i64 {number} to {type})" if number else f"{type} null"
