"""Write the text that both profiles share: gate calls, records, declarations and module flags."""

from collections.abc import Sequence

from xdsl.dialects.builtin import LocationAttr

from xquake.algorithms.angles import Affine
from xquake.algorithms.gates import entry_of
from xquake.algorithms.instruction import BARRIER, RESET, Instruction
from xquake.analysis.circuits.instructions import error_in
from xquake.analysis.circuits.program import Program
from xquake.dialects import qtx
from xquake.dialects.kernels import short_name
from xquake.ir.locations import error_at, resolve
from xquake.lowering.qir.debug import DebugInfo
from xquake.lowering.qir.labels import NO_RECORD, Labels, labels_of, schema_of
from xquake.lowering.qir.options import OUTPUT_LABEL, QirOptions, entry_attributes
from xquake.lowering.qir.spelling import float_text, quoted


class ProfileWriter:
    def __init__(self, program: Program, options: QirOptions) -> None:
        if program.function.args:
            message = f"'{short_name(program.function)}' needs its arguments for a QIR profile"
            raise error_at(program.function, message, "give them with --args")
        self.program = program
        self.options = options
        self.lines: list[str] = []
        self.num_results = 0
        pointers = ("%Qubit*", "%Result*", "i8*") if options.version == 1 else ("ptr",) * 3
        self.qubit_type, self.result_type, self.text_type = pointers
        self._qubits = {number: _address(self.qubit_type, number) for number in program.qubits}
        self._declarations: dict[str, str] = {}
        self._labels: dict[str, str] = {}
        self._callees: dict[tuple[str, int], str] = {}
        name = program.function.sym_name.data
        is_taken = name.partition(".")[0] in (OUTPUT_LABEL, "")
        self._symbol = "kernel." * (is_taken or name.startswith(("__quantum__", "llvm."))) + name
        self._metadata: list[str] = []
        self._debug = DebugInfo(self._metadata, program.function) if options.debug else None
        self._scope = self._debug and self._debug.enter(program.function, self._symbol)

    def add(self, instruction: str, location: LocationAttr | None = None) -> None:
        if self._debug and location is not None and (place := resolve(location)):
            instruction += f", !dbg {self._debug.location(place)}"
        self.lines.append(f"  {instruction}")

    def declare(self, name: str, parameters: Sequence[str], result: str = "void") -> str:
        """Declare `__quantum__<name>`, and return the text of a call up to its arguments."""
        marks = " #1" if name in ("qis__mz__body", "qis__reset__body") else ""
        head = f"{result} @__quantum__{name}("
        self._declarations[name] = f"declare {head}{', '.join(parameters)}){marks}"
        return f"call {head}"

    def initialize(self) -> None:
        self.lines.append("entry:")
        self.add(f"{self.declare('rt__initialize', [self.text_type])}{self.text_type} null)")
        parameters = [self.qubit_type, f"{self.result_type} writeonly"]
        self._measure = self.declare("qis__mz__body", parameters)

    def angle(self, angle: Affine, gate: Instruction) -> str:
        raise error_in(gate, "the Base Profile cannot compute an angle", "use --to qir-adaptive")

    def gate(self, gate: Instruction) -> None:
        """Write the call for a gate or a reset. A barrier and a global phase need none."""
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
        parameters = ["double"] * len(gate.angles) + [self.qubit_type] * len(gate.qubits)
        return self.declare(f"qis__{name}", parameters)

    def new_result(self) -> str:
        self.num_results += 1
        return _address(self.result_type, self.num_results - 1)

    def measure(self, measurement: Instruction) -> str:
        """Measure into a new result, and return the operand for that result."""
        result = self.new_result()
        qubit = self._qubits[measurement.targets[0]]
        self.add(f"{self._measure}{qubit}, {result})", measurement.origin.location)
        return result

    def record(
        self,
        tree: qtx.Output,
    ) -> None:
        """Record an output whose scalars each hold a record's kind, parameter type and argument."""
        self._record(tree, OUTPUT_LABEL, labels_of(self.program.function))

    def _record(self, tree: qtx.Output, path: str, labels: Labels) -> None:
        if tree.kind == "scalar":
            kind, parameter, argument = tree.value
        else:
            kind = labels.record or ("array" if tree.kind == "list" else "tuple")
            parameter, argument = "i64", f"i64 {len(tree.members)}"
        if kind != NO_RECORD:
            callee = self.declare(f"rt__{kind}_record_output", [parameter, self.text_type])
            self.add(f"{callee}{argument}, {self._label(path, labels.text or path)})")
        for number, member in enumerate(tree.members):
            self._record(member, f"{path}.{number}", labels.member(number))

    def _label(self, name: str, text: str) -> str:
        """Define the global `name`. The profiles want no label twice, so a repeat gets a suffix."""
        while text in self._labels:
            text += name.removeprefix(OUTPUT_LABEL)
        array, content = f"[{len(text.encode(errors='replace')) + 1} x i8]", quoted(text + "\0")
        self._labels[text] = f"@{name} = internal constant {array} c{content}"
        if self.options.version == 1:
            return f"i8* getelementptr inbounds ({array}, {array}* @{name}, i32 0, i32 0)"
        return f"ptr @{name}"

    def module_text(self, profile: str, capabilities: Sequence[str] = ()) -> str:
        """Return the whole module. `capabilities` are its flags beyond the four required ones."""
        typed = self.options.version == 1
        required = {"qubits": max(self.program.num_qubits, 1), "results": self.num_results}
        schema = schema_of(self.program.function)
        attributes = entry_attributes(self.options, f"{profile}_profile", schema, **required)
        flags = [
            f'i32 1, !"qir_major_version", i32 {self.options.version}',
            'i32 7, !"qir_minor_version", i32 0',
            'i32 1, !"dynamic_qubit_management", i1 false',
            'i32 1, !"dynamic_result_management", i1 false',
            *capabilities,
        ]
        nodes = {f"!{number}": flag for number, flag in enumerate(flags, len(self._metadata))}
        listed = ", ".join([*nodes, *(self._debug.flags if self._debug else ())])
        scope = f" !dbg {self._scope}" if self._scope else ""
        sections = [
            ["%Qubit = type opaque", "%Result = type opaque"] * typed,
            list(self._labels.values()),
            [f"define i64 @{quoted(self._symbol)}() #0{scope} {{", *self.lines, "}"],
            list(self._declarations.values()),
            [f"attributes #0 = {{ {' '.join(attributes)} }}", 'attributes #1 = { "irreversible" }'],
            [f"!llvm.module.flags = !{{{listed}}}", *(f"{n} = !{{{nodes[n]}}}" for n in nodes)],
            self._metadata,
        ]
        return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _address(type: str, number: int) -> str:
    return f"{type} inttoptr (i64 {number} to {type})" if number else f"{type} null"
