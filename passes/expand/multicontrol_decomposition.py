"""The pass `multicontrol-decomposition`."""

from collections.abc import Sequence
from dataclasses import dataclass

from xdsl.dialects.builtin import UnitAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, Region, SSAValue

from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.controls import toffoli_ladder
from xquake.analysis.aliases import Aliases
from xquake.analysis.branches import STRUCTURED
from xquake.analysis.circuits.gate_rewriter import AnyGate, GateRewriter, gates_in, is_wire
from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import Branch, Item, Loop
from xquake.analysis.circuits.program_reader import read_program
from xquake.analysis.circuits.program_writer import write_program
from xquake.dialects import qtx, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import SCRATCH, STATIC
from xquake.ir.locations import location_of
from xquake.passes.base import FunctionPass
from xquake.passes.expand.expand_control_veqs import control_register_sizes
from xquake.support.limits import exceeded, limits


@dataclass(frozen=True)
class MulticontrolDecomposition(FunctionPass):
    """Leave `x` and `z` with at most two controls, and any other gate with at most one.

    Toffoli gates compute the conjunction of the controls into new scratch qubits, and uncompute it
    afterwards. For n controls, `x` and `z` need n - 2 such qubits and the other gates n - 1. The
    gates of a function share them. A gate with a control register of unknown size stays.
    `decompose` needs no new qubits, but more gates.

    ```mlir
    func.func @f(%a: !quake.ref, %b: !quake.ref, %t: !quake.ref) {
      quake.h [%a, %b] %t : (!quake.ref, !quake.ref, !quake.ref) -> ()
      return
    }
    // multicontrol-decomposition gives:
    %0 = quake.alloca !quake.ref {xquake.scratch}
    quake.x [%a, %b] %0 ...
    quake.h [%0] %t ...
    quake.x [%a, %b] %0
    ```
    """

    name = "multicontrol-decomposition"

    def run_on_function(self, function: FuncOp) -> None:
        aliases, total = Aliases(), 0
        found: list[tuple[AnyGate, list[int | None], int]] = []
        for op in gates_in(function):
            sizes = control_register_sizes(op, aliases)
            counts = [
                size if isinstance(control.type, quake.VeqType | quake.StruqType) else 1
                for control, size in zip(op.controls, sizes)
            ]
            needed = _num_scratch(op.name.partition(".")[2], sum(filter(None, counts)))
            if needed > 0 and None not in counts:
                found.append((op, sizes, needed))
                total += 2 * needed
                if needed > limits().qubits or total > limits().gates:
                    limit = "qubits" if needed > limits().qubits else "gates"
                    raise exceeded(limit, "the decomposition of the controls", location_of(op))
        if found and STATIC in function.attributes:
            return _decompose_static(function, max(needed for _, _, needed in found))
        shared: dict[Region, list[SSAValue]] = {}
        for op, sizes, needed in found:
            _decompose(op, sizes, needed, shared)


def _num_scratch(name: str, num_controls: int) -> int:
    return num_controls - (2 if name in ("x", "z") else 1)


def _decompose(
    op: AnyGate, sizes: Sequence[int | None], needed: int, shared: dict[Region, list[SSAValue]]
) -> None:
    """A gate on wires allocates and releases its own scratch qubits, which `specialize` reuses."""
    gate = GateRewriter(op)
    on_wires = any(map(is_wire, gate.qubits))
    if on_wires:
        source = qtx.AllocOp if isinstance(op, qtx.GateOp) else quake.NullWireOp
        qubits = [_scratch(gate.builder, source()) for _ in range(needed)]
    else:
        qubits = _shared_scratch(op, needed, shared)
    scratch = [*map(gate.add_qubit, qubits)]
    gate.split_control_registers(sizes)
    ladder, controls, negated = toffoli_ladder(gate.controls, gate.negated, scratch)
    for step in ladder:
        gate.x(step.targets[0], step.controls, step.negated)
    gate.copy(gate.targets, controls, negated)
    for step in reversed(ladder):
        gate.x(step.targets[0], step.controls, step.negated)
    for qubit in scratch if on_wires else ():
        sink = qtx.ReleaseOp if isinstance(op, qtx.GateOp) else quake.SinkOp
        gate.builder.insert(sink.create(operands=[gate.qubits[qubit]]))
    gate.finish()


def _shared_scratch(
    op: Operation, needed: int, shared: dict[Region, list[SSAValue]]
) -> list[SSAValue]:
    """Give the scratch qubits of the function, lambda or foreign region around `op`."""
    location = op.location
    while isinstance(parent := op.parent_op(), STRUCTURED):
        op = parent
    region = op.parent_region()
    assert region is not None and region.first_block is not None
    # Only the entry block is certain to dominate the later gates.
    entry = region.first_block
    builder = Builder(entry, location, op if op.parent is entry else entry.last_op)
    qubits = shared.setdefault(region, [])
    qubits += [_scratch(builder, quake.AllocaOp()) for _ in range(needed - len(qubits))]
    return qubits[:needed]


def _scratch(builder: Builder, allocation: Operation) -> SSAValue:
    allocation.attributes[SCRATCH] = UnitAttr()
    return builder.value(allocation)


def _decompose_static(function: FuncOp, most: int) -> None:
    """A static kernel numbers its qubits, so the scratch qubits take the next numbers."""
    program = read_program(function)
    scratch = range(program.num_qubits, program.num_qubits + most)
    program.qubits |= dict.fromkeys(scratch, Origin(function.location, {SCRATCH: UnitAttr()}))

    def decomposed(items: Sequence[Item]) -> list[Item]:
        result: list[Item] = []
        for item in items:
            for body in item.bodies if isinstance(item, Branch | Loop) else ():
                body.items = decomposed(body.items)
            needed = isinstance(item, Instruction) and _num_scratch(item.name, len(item.controls))
            if isinstance(item, Instruction) and needed > 0:
                ladder, controls, flags = toffoli_ladder(
                    item.controls, item.negated, scratch[:needed]
                )
                ladder = [step._replace(origin=Origin(item.origin.location)) for step in ladder]
                result += [*ladder, item._replace(controls=controls, negated=flags), *ladder[::-1]]
            else:
                result.append(item)
        return result

    program.items = decomposed(program.items)
    write_program(program)
