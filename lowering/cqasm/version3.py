"""Write cQASM 3.0, which has neither a schedule nor control flow."""

from collections import defaultdict

from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.device.instruction_set import name_of
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import BARRIER, MEASURE, RESET, Instruction
from xquake.analysis.circuits.instructions import error_in
from xquake.analysis.circuits.program import Branch, Loop, Program
from xquake.dialects.durations import duration_of
from xquake.dialects.platform import find_platform
from xquake.ir.locations import error_at, resolve
from xquake.lowering.cqasm import common
from xquake.lowering.entry import read_entry
from xquake.support.diagnostics import CompileError, warn

_NAMES = {name: gate.names["cqasm"] for name, gate in GATES.items() if "cqasm" in gate.names}


def emit_cqasm(module: ModuleOp) -> str:
    """Write the static entry point. The output goes to `b`, and other outcomes to `unused`."""
    program = read_entry(module, "cQASM")
    for item in program.items:
        if isinstance(item, Branch | Loop):
            what = "branch" if isinstance(item, Branch) else "loop"
            message = f"cQASM 3 has no {what} that depends on a measurement"
            raise CompileError(message, resolve(item.origin.location), common.OTHER_FORMATS)
    declarations, places = _bits(program)
    platform = find_platform(module, program.function)
    cycle_time = platform.cycle_time.value.data if platform else None
    lines = ["version 3.0", *(f"// {line}" for line in common.placement_lines(program)), ""]
    lines += [f"qubit[{max(1, program.num_qubits)}] q", *declarations, ""]
    for item in program.items:
        if isinstance(item, Operation):
            common.refuse_if_effectful(item)
        elif isinstance(item, Instruction):
            lines += _statements(item, places) + _wait(item, cycle_time)
    return "\n".join(lines) + "\n"


def _statements(step: Instruction, places: dict[SSAValue, list[str]]) -> list[str]:
    if step.name == MEASURE:
        # Bits cannot be copied, but a second measurement at once repeats the outcome.
        return [f"{bit} = measure q[{step.targets[0]}]" for bit in places[step.payload]]
    if step.name in (RESET, BARRIER):
        return [f"{step.name} q[{', '.join(map(str, step.qubits))}]"] if step.qubits else []
    return [] if name_of(step) == "phase" else [_gate(step)]


def _wait(step: Instruction, cycle_time: int | None) -> list[str]:
    """The statement that follows the barrier of a delay. `wait` counts cycles."""
    if (delay := duration_of(step)) is None or not step.qubits:
        return []
    if delay.seconds and cycle_time is None:
        message = f"cQASM 3 waits in cycles, so this delay of {delay} becomes a barrier"
        warn(f"{message}; give --platform for a cycle time", resolve(step.origin.location))
        return []
    cycles = delay.cycles(cycle_time or 1)
    return [f"wait({cycles}) q[{', '.join(map(str, step.qubits))}]"] if cycles else []


def _bits(program: Program) -> tuple[list[str], dict[SSAValue, list[str]]]:
    """The declarations of the registers, and the bits that each outcome is written to."""
    output = common.output_bits(program)
    outcomes = dict.fromkeys(step.payload for step in common.measurements(program))
    places: dict[SSAValue, list[str]] = defaultdict(list)
    for index, bit in enumerate(output):
        if bit in outcomes:
            places[bit].append(f"b[{index}]")
        elif not common.is_unwritten(bit):
            message = f"cQASM 3 outputs only outcomes, but bit {index} of the output is computed"
            raise error_at(common.output_op(program), message, common.OTHER_FORMATS)
    unused = [bit for bit in outcomes if bit not in places]
    places.update((bit, [f"unused[{index}]"]) for index, bit in enumerate(unused))
    registers = {"b": len(output), "unused": len(unused)}
    return [f"bit[{size}] {name}" for name, size in registers.items() if size], places


def _gate(gate: Instruction) -> str:
    if (name := _NAMES.get(name_of(gate) or "")) is None:
        raise error_in(gate, f"cQASM 3 has no name for this {gate.name}", "run decompose first")
    angles = f"({', '.join(common.angles_of(gate))})" if gate.angles else ""
    return f"{name}{angles} {', '.join(f'q[{qubit}]' for qubit in gate.qubits)}"
