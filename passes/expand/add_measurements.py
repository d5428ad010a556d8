"""The pass `add-measurements`."""

from collections import defaultdict
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, i1
from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.algorithms.instruction import MEASURE, Instruction
from xquake.analysis.allocations import initialized, released_whole
from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import Placeholder
from xquake.analysis.circuits.program_reader import read_program
from xquake.analysis.circuits.program_writer import write_program
from xquake.analysis.foreign_regions import refusal
from xquake.analysis.forms import has_memory_form
from xquake.analysis.measuring import measuring_functions
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import EXPLICIT_OUTPUT, OUTPUT, SCRATCH, STATIC, entry_points
from xquake.dialects.platform import PLATFORM, forget_schedule, mapping_report
from xquake.ir import fast
from xquake.ir.foreign import foreign_ops, is_opaque
from xquake.ir.locations import error_at
from xquake.ir.traits import is_quantum
from xquake.passes.base import Pass
from xquake.passes.base.value_form import keeping_value_form
from xquake.passes.expand.add_dealloc import AddDealloc
from xquake.passes.forms.lower_to_memory import lower_module


@dataclass(frozen=True)
class AddMeasurements(Pass):
    """In an entry point that measures nothing, measure each qubit that it allocates.

    This changes the semantics: a kernel without results then outputs those bits. The qubits of a
    scope are measured at its end, in the order of allocation; a mapped kernel keeps the order of
    its source. Scratch qubits and those that a callee allocates are not measured. CUDA-Q's wires
    stay wires if they pass through gates alone, and become references otherwise.

    ```mlir
    func.func @f() attributes {"cudaq-entrypoint"} {
      %q = quake.alloca !quake.veq<2>
      return
    }
    // add-measurements gives:
    quake.mz %q : (!quake.veq<2>) -> !cc.sequence<!cc.measure_handle>
    ```
    """

    name = "add-measurements"
    changes_semantics = True

    def run(self, context: Context, module: ModuleOp) -> None:
        measuring = measuring_functions(module)
        on_references = []
        for kernel in entry_points(module):
            if kernel.sym_name.data in measuring:
                continue
            _prepare(kernel)
            if STATIC in kernel.attributes:
                _measure_static(kernel)
            elif not _measure_wires(kernel):
                on_references.append(kernel)
        if not on_references:
            return
        with keeping_value_form(context, module):
            if not all(map(has_memory_form, on_references)):
                lower_module(module, keep_gates=True, keep_static=True)
            # The releases show where each scope ends. Those that are added here go again.
            stated = {op for op in fast.walk(module) if isinstance(op, quake.DeallocOp)}
            AddDealloc().run(context, module)
            for kernel in on_references:
                _measure_references(kernel)
            for op in fast.walk(module):
                if isinstance(op, quake.DeallocOp) and op not in stated:
                    fast.remove(op)


def _prepare(kernel: FuncOp) -> None:
    for op in foreign_ops(kernel):
        if is_opaque(op) and any(map(is_quantum, op.operand_types)):
            raise refusal(op, "may measure its qubits, so it is not known which to measure")
    if PLATFORM in kernel.attributes and STATIC not in kernel.attributes:
        message = "measurements can be added to a mapped kernel only while it is static"
        raise error_at(kernel, message, "run add-measurements before lower-to-memory")
    if not any(OUTPUT in op.attributes for op in fast.walk(kernel)):
        kernel.attributes.pop(EXPLICIT_OUTPUT, None)


def _measure_static(kernel: FuncOp) -> None:
    forget_schedule(kernel)
    program, report = read_program(kernel), mapping_report(kernel)
    starts = ends = tuple(sorted(program.qubits))
    if report is not None and report.initial_placement:
        starts, ends = report.initial_placement, report.final_placement
    *items, output = program.items
    assert isinstance(output, qtx.OutputOp)
    bits = []
    for start, end in zip(starts, ends):
        allocation = program.qubits[start]
        if SCRATCH not in allocation.attributes:
            bits.append(qtx.Output(value=Placeholder(i1)))
            origin = Origin(allocation.location)
            items.append(Instruction(MEASURE, (end,), payload=bits[-1].value, origin=origin))
    if not output.operands:
        listed = qtx.OutputOp(qtx.Output("list", tuple(bits)))
        listed.location, listed.attributes = output.location, output.attributes
        output = listed
    program.items = [*items, output]
    write_program(program)


def _measure_wires(kernel: FuncOp) -> bool:
    """Measure a kernel of one block whose qubits are all CUDA-Q's wires, or return False."""
    ops = fast.ops_of(kernel.body.blocks[0])
    places: dict[SSAValue, int] = {}
    ends: dict[int, Operation] = {}
    for place, op in enumerate(ops):
        wires = [value for value in op.operands if is_quantum(value.type)]
        if op.regions or op.successors or not all(wire in places for wire in wires):
            return False
        if isinstance(op, quake.NullWireOp | quake.BorrowWireOp):
            places[op.results[0]] = place
        elif isinstance(op, quake.OperatorOp | quake.ResetOp | quake.LogOutputOp):
            places.update(zip(op.results, [places[wire] for wire in wires]))
        elif isinstance(op, quake.SinkOp | quake.ReturnWireOp):
            ends[places[wires[0]]] = op
        elif wires or any(map(is_quantum, op.result_types)):
            return False
    borrowed = [(op.set_name, op.identity) for op in ops if isinstance(op, quake.BorrowWireOp)]
    if len(set(borrowed)) < len(borrowed) or len(ends) < len(set(places.values())):
        return False
    for place, end in sorted(ends.items()):
        builder = Builder(kernel.body.block, ops[place].location, ops[-1])
        if SCRATCH not in ops[place].attributes:
            types = [cc.measure_handle, quake.wire]
            measurement = quake.MzOp.create(operands=end.operands, result_types=types)
            end.operands = builder.insert(measurement).wires
        builder.insert(kernel.body.block.detach_op(end))
    return True


def _measure_references(kernel: FuncOp) -> None:
    ops = [*fast.walk(kernel)]
    allocations = (op for op in ops if isinstance(op, quake.AllocaOp | quake.WrapNewOp))
    places: dict[Operation, int] = {op: place for place, op in enumerate(allocations)}
    unmeasured = {op: None for op in places if SCRATCH not in op.attributes}
    releases: dict[Block, list[Operation]] = defaultdict(list)
    for op in ops:
        if isinstance(op, quake.DeallocOp) and op.parent is not None:
            releases[op.parent].append(op)
    for block, group in releases.items():
        released = {origin for op in group if (origin := _origin(op)) is not None}
        for op in sorted(released, key=places.__getitem__):
            # A release within a branch leaves the qubits unmeasured on the other path.
            if SCRATCH not in op.attributes and op.parent_region() is block.parent:
                builder = Builder(block, op.location, block.last_op)
                builder.insert(quake.MzOp(_targets(builder, initialized(op.results[0]))))
                unmeasured.pop(op, None)
        for op in group:
            Builder(block, None, block.last_op).insert(block.detach_op(op))
    for op in unmeasured:
        message = "these qubits cannot be measured, as it is not known where they are released"
        raise error_at(op, message, "measure them in the source")


def _origin(release: Operation) -> Operation | None:
    """The allocation that `release` ends, also by the name that `quake.init_state` gave it."""
    owner = release.operands[0].owner
    if isinstance(owner, quake.InitStateOp) and isinstance(owner.target.owner, quake.AllocaOp):
        return owner.target.owner
    return released_whole(release)


def _targets(builder: Builder, qubits: SSAValue) -> list[SSAValue]:
    if not isinstance(qubits.type, quake.StruqType):
        return [qubits]
    return [builder.value(quake.GetMemberOp(qubits, k)) for k in range(len(qubits.type.members))]
