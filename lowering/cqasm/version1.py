"""Write cQASM 1.2 as OpenQL reads it: each line or bundle starts one cycle after the last."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from xdsl.dialects import arith
from xdsl.dialects.builtin import ModuleOp, i1
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.device import Device, Native
from xquake.algorithms.device.instruction_set import TIMELESS, InstructionSet, is_rotation
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import MEASURE, RESET, Instruction
from xquake.analysis.circuits.instructions import Origin, error_in
from xquake.analysis.circuits.program import Branch, Item, Loop, Program
from xquake.dialects.builder import constant_of
from xquake.dialects.platform import CYCLES, device_of, find_platform, timing_of
from xquake.ir.locations import error_at, resolve
from xquake.lowering.cqasm import common
from xquake.lowering.entry import read_entry
from xquake.support.diagnostics import CompileError, UsageError

_DEFAULT_NAMES = {
    **{name: gate.names["openql"] for name, gate in GATES.items() if "openql" in gate.names},
    "sx": "x90",
    "sxdg": "mx90",
    MEASURE: "measure",
    RESET: "prep_z",
}
"""For a platform that lists no instructions."""
_FORMS: dict[type[Operation], str] = {
    arith.AndIOp: "({} && {})",
    arith.OrIOp: "({} || {})",
    arith.XOrIOp: "({} ^^ {})",
    arith.SelectOp: "(({0} && {1}) || (!{0} && {2}))",
}
_LONGEST_CONDITION = 10_000


def emit_cqasm1(module: ModuleOp) -> str:
    """Write the scheduled entry point. The output is b[0], b[1], ... unless a comment lists it."""
    program = read_entry(module, "cQASM")
    if (platform := find_platform(module, program.function)) is None:
        hint = "give --platform, or use --to cqasm, which has no timing"
        raise UsageError("cqasm1 is a schedule for a platform, but there is none", hint=hint)
    if CYCLES not in program.function.attributes:
        raise error_at(program.function, "the kernel is not scheduled", "run schedule first")
    return _Writer(program, device_of(platform)).text()


class _Writer:
    def __init__(self, program: Program, device: Device) -> None:
        self.program = program
        self.device = device
        self.instructions = InstructionSet(device)
        self.size = device.qubits[-1] + 1
        self.output = common.output_bits(program)
        self.bits: dict[SSAValue, str] = {}
        """Where each outcome, and each bit that a branch or loop gives, is kept."""
        self.variables: list[str] = []
        self._spare = iter(range(0))
        self.lines: list[str] = []

    def text(self) -> str:
        places = self._place_output()
        self._block(self.program.items, "")
        variables = set(self.variables)
        for bit, place in zip(self.output, places):
            is_ready = common.is_unwritten(bit) and place not in variables
            if not is_ready and self.bits.get(bit) != place:
                value = self._condition(bit, common.output_op(self.program))
                self.lines.append(f"set {place} = {value}")
        comments = common.placement_lines(self.program)
        if places != [f"b[{index}]" for index in range(len(places))]:
            comments.append(f"output: {' '.join(places)}")
        header = ["version 1.2", *(f"# {comment}" for comment in comments), f"qubits {self.size}"]
        header += [f"var {name}: bool" for name in self.variables]
        return "\n".join([*header, "", *self.lines]) + "\n"

    def _place_output(self) -> list[str]:
        """A device has a bit for each qubit. Further ones are variables."""
        steps = common.measurements(self.program)
        tied = [step for step in steps if self._native(step).own_bit]
        uses = Counter(step.targets for step in tied)
        for step in tied:
            if uses[step.targets] > 1 and step.payload.first_use is not None:
                message = (
                    f"'{self.device.name}' keeps one outcome for each qubit, "
                    f"but qubit {step.targets[0]} is measured more than once"
                )
                raise error_in(step, message)
            self.bits[step.payload] = f"b[{step.targets[0]}]"
        outcomes, places = {step.payload for step in steps}, []
        for index, bit in enumerate(self.output):
            if tied:
                places.append(self.bits.get(bit) or self._variable())
            else:
                places.append(f"b[{index}]" if index < self.size else self._variable())
            if bit in outcomes:
                self.bits.setdefault(bit, places[-1])
        self._spare = iter(range(len(places), 0 if tied else self.size))
        return places

    def _variable(self) -> str:
        self.variables.append(f"bit_{len(self.variables)}")
        return self.variables[-1]

    def _bit(self, value: SSAValue) -> str:
        if value not in self.bits:
            index = next(self._spare, None)
            self.bits[value] = self._variable() if index is None else f"b[{index}]"
        return self.bits[value]

    def _block(self, items: Sequence[Item], indent: str) -> None:
        """Everything in a block has ended when the next line after it starts."""
        now = end = 0
        steps = [item for item in items if not _is_silent(item)]
        for start, group in groupby(steps, lambda item: (_timing(item)[0], _identity(item))):
            bundle = list(group)
            self.lines += [f"{indent}skip {start[0] - now}"] * (start[0] > now)
            end = max(end, *(sum(_timing(item)) for item in bundle))
            if isinstance(bundle[0], Branch | Loop):
                self._region(bundle[0], indent)
                now = end
            else:
                texts = [self._step(step) for step in bundle if isinstance(step, Instruction)]
                text = texts[0] if len(texts) == 1 else f"{{ {' | '.join(texts)} }}"
                self.lines.append(indent + text)
                now = start[0] + 1
        # A delay has no line, but may be the last to end.
        end = max([end, *(sum(_timing(item)) for item in items if isinstance(item, Instruction))])
        self.lines += [f"{indent}skip {end - now}"] * (end > now)

    def _region(self, region: Branch | Loop, indent: str) -> None:
        if isinstance(region, Loop):
            message = "cqasm1 cannot time a loop that depends on a measurement"
            raise CompileError(message, resolve(region.origin.location), common.OTHER_FORMATS)
        inner = indent + "  "
        self.lines.append(f"{indent}if ({self._condition(region.condition, region.origin)}) {{")
        for body in region.bodies:
            if body is region.otherwise and (body.items or region.results):
                self.lines.append(f"{indent}}} else {{")
            self._block(body.items, inner)
            for result, value in zip(region.results, body.results):
                if result.type == i1:
                    bit, text = self._bit(result), self._condition(value, region.origin)
                    self.lines.append(f"{inner}set {bit} = {text}")
        self.lines.append(f"{indent}}}")

    def _condition(self, value: SSAValue, user: Operation | Origin) -> str:
        if value in self.bits:
            return self.bits[value]
        if value.type == i1 and (constant := constant_of(value)) is not None:
            return "true" if constant else "false"
        op, text = value.owner, None
        if isinstance(op, Operation) and (form := _form_of(op)):
            text = form.format(*(self._condition(operand, user) for operand in op.operands))
        if text is None or len(text) > _LONGEST_CONDITION:
            place = op if isinstance(op, Operation) else user
            message = "cqasm1 can compute only with single bits, by and, or, not and xor"
            if text is not None:
                message = f"in cqasm1 this condition has over {_LONGEST_CONDITION:,} characters"
            raise CompileError(message, resolve(place.location), common.OTHER_FORMATS)
        return text

    def _native(self, step: Instruction) -> Native:
        native = self.instructions.find(step)
        if native is not None and not self.device.natives:
            name = _DEFAULT_NAMES.get(native.name)
            native = native._replace(name=name) if name else None
        if native is None:
            raise error_in(step, f"cqasm1 has no instruction for this {step.name}")
        return native

    def _step(self, step: Instruction) -> str:
        native = self._native(step)
        operands = [f"q[{qubit}]" for qubit in step.qubits]
        if is_rotation(native):
            operands += common.angles_of(step)
        elif step.name == MEASURE and not native.own_bit:
            operands.append(self._bit(step.payload))
        return f"{native.name} {', '.join(operands)}"


def _form_of(op: Operation) -> str | None:
    """The expression for an op on single bits, with a place for each operand."""
    if any(operand.type != i1 for operand in op.operands):
        return None
    if isinstance(op, arith.CmpiOp):
        predicate = arith.CMPI_COMPARISON_OPERATIONS[op.predicate.value.data]
        return {"eq": "!({} ^^ {})", "ne": "({} ^^ {})"}.get(predicate)
    if isinstance(op, arith.XOrIOp) and constant_of(op.rhs):
        return "!{}"
    return _FORMS.get(type(op))


def _is_silent(item: Item) -> bool:
    """Barriers and delays have done their work once the schedule is made."""
    if isinstance(item, Operation):
        common.refuse_if_effectful(item)
        return True
    return isinstance(item, Instruction) and item.name in TIMELESS


def _timing(item: Item) -> tuple[int, int]:
    assert not isinstance(item, Operation)
    return timing_of(item.origin) or (0, 0)


def _identity(item: Item) -> int:
    """Instructions may share a bundle, but a branch stands alone."""
    return 0 if isinstance(item, Instruction) else id(item)
