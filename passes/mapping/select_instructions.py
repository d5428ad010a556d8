"""The pass `select-instructions`."""

from collections.abc import Sequence
from dataclasses import dataclass

from xdsl.dialects.func import FuncOp

from xquake.algorithms.angles import Affine
from xquake.algorithms.device import Device
from xquake.algorithms.device.instruction_set import InstructionSet, name_of
from xquake.algorithms.device.selection import Inexpressible, Selector
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import MEASURE, RESET, Instruction
from xquake.algorithms.synthesis.basis import table_names
from xquake.analysis.circuits.instructions import error_in
from xquake.analysis.circuits.program import Item
from xquake.analysis.circuits.program_reader import read_program
from xquake.analysis.circuits.program_writer import write_program
from xquake.dialects.platform import forget_schedule
from xquake.passes.mapping.base import PlatformPass, Segment, measures, require_mapped, segments
from xquake.support.diagnostics import CompileError


@dataclass(frozen=True)
class SelectInstructions(PlatformPass):
    """Rewrite each gate into the platform's instructions, in as few cycles as possible.

    With a `basis`, the pass uses only the instructions that are among those gates. With
    `keep-phase`, a kernel that measures nothing keeps its global phase, as a `phase` of no cycles.

    ```mlir
    // With the input shown for place-and-route,
    // specialize,place-and-route,select-instructions gives:
    %2 = qtx.h %0
    %3, %4 = qtx.z [%1] %2
    %5 = qtx.h %4
    ```
    """

    name = "select-instructions"
    basis: tuple[str, ...] = ()
    keep_phase: bool = False

    def run_on_kernel(self, function: FuncOp, device: Device) -> None:
        require_mapped(function)
        if not device.natives:
            return
        forget_schedule(function)
        program = read_program(function)
        selector = Selector(InstructionSet(device), table_names(self.basis) or GATES)
        is_measured = measures(program)
        keep_phase = self.keep_phase and not is_measured

        def select(items: Sequence[Item], is_whole: bool) -> list[Item]:
            result: list[Item] = []
            parts = list(segments(items))
            for part in parts:
                if isinstance(part, Segment):
                    ends = is_whole and part is parts[0], is_whole and part is parts[-1]
                    selected = selector.select(part.instructions, *ends, keep_phase)
                    result += (*part.before, *selected, *part.after)
                else:
                    for body in part.bodies:
                        body.items = select(body.items, is_whole=False)
                    result.append(part)
            return result

        try:
            program.items = select(program.items, is_whole=is_measured)
        except Inexpressible as failure:
            raise self._missing(failure.instruction, device) from None
        write_program(program)

    def _missing(self, step: Instruction, device: Device) -> CompileError:
        name = name_of(step) or step.name
        if name in (MEASURE, RESET):
            wanted = "'measure'" if name == MEASURE else "'prepz'"
        elif len(step.qubits) > 1:
            wanted = "'cz' or 'cnot'"
        else:
            wanted = "rotations such as 'rz' and 'x90'"
        angles = ", ".join("?" if isinstance(a, Affine) else f"{a:.6g}" for a in step.angles)
        where = " and ".join(map(str, step.qubits))
        message = (
            f"the platform '{device.name}' cannot express this {name}{f'({angles})' * bool(angles)}"
            f" on qubit{'s' * (len(step.qubits) > 1)} {where}: it lacks {wanted}"
        )
        hint = f"only instructions among {', '.join(self.basis)} can be written here"
        return error_in(step, message, hint if self.basis else None)
