"""Check each mapped function against the device that it links to."""

from collections.abc import Iterable, Sequence

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.algorithms.angles import symbol
from xquake.algorithms.device import Device
from xquake.algorithms.device.instruction_set import InstructionSet
from xquake.algorithms.gates import inverse
from xquake.algorithms.instruction import BARRIER, MEASURE, RESET, Instruction
from xquake.algorithms.scheduling.occupancy import Occupancy
from xquake.dialects import qtx
from xquake.dialects.durations import duration_of
from xquake.dialects.kernels import STATIC, functions
from xquake.dialects.platform.conversion import device_of
from xquake.dialects.platform.links import CYCLES, PLATFORM, find_platform, timing_of
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.support.diagnostics import CompileError, MappingError, count

_STEPS = {qtx.MeasureOp: MEASURE, qtx.ResetOp: RESET, qtx.BarrierOp: BARRIER}


def verify_platform_links(module: ModuleOp) -> None:
    """Raise a `MappingError` where a mapped function asks what its device cannot do.

    Qubits must exist and two-qubit gates lie on couplings. In a scheduled function, each step must
    also be an instruction of the device, with its qubits and instruments free when it starts.
    """
    for function in functions(module):
        if PLATFORM in function.attributes:
            platform = find_platform(module, function)
            assert platform is not None
            if STATIC in function.attributes:
                checker = _Checker(device_of(platform), function)
                try:
                    checker.block(function.body.blocks[0], ())
                except CompileError as error:
                    raise MappingError(error.message, error.location, error.hint) from None


class _Checker:
    def __init__(self, device: Device, function: FuncOp) -> None:
        self.device = device
        self.present = set(device.qubits)
        self.instructions = InstructionSet(device) if CYCLES in function.attributes else None
        self.qubit_of: dict[SSAValue, int] = {}

    def block(self, block: Block, arguments: Sequence[int]) -> list[int]:
        """Check a block whose wire arguments are on `arguments`, and give the qubits it yields."""
        self._name(block.args, arguments)
        occupancy, now = Occupancy(), 0
        qubits: list[int] = []
        for op in fast.ops_of(block):
            qubits = [self.qubit_of[v] for v in fast.operands_of(op) if v in self.qubit_of]
            if isinstance(op, qtx.AllocOp):
                if op.qubit is None:
                    raise error_at(op, "each qubit of a mapped function needs a physical number")
                qubits = [op.qubit.value.data]
            elif isinstance(op, qtx.GateOp) or type(op) in _STEPS:
                self._check_qubits(op, qubits)
                if isinstance(op, qtx.GateOp):
                    self._check_coupling(op, qubits)
                if self.instructions is not None:
                    now = self._check_timing(op, qubits, occupancy, now)
            elif op.regions:
                inner = [
                    self.block(part, qubits) for region in op.regions for part in region.blocks
                ]
                qubits = inner[0] if inner else qubits
            self._name(op.results, qubits)
        return qubits

    def _name(self, values: Iterable[SSAValue], qubits: Sequence[int]) -> None:
        self.qubit_of.update(zip((v for v in values if isinstance(v.type, qtx.WireType)), qubits))

    def _check_qubits(self, op: Operation, qubits: Sequence[int]) -> None:
        """A register may span the gaps of a device, so only a use of an absent qubit is wrong."""
        for qubit in qubits:
            if qubit not in self.present:
                raise error_at(op, f"the platform '{self.device.name}' has no qubit {qubit}")

    def _check_coupling(self, op: Operation, qubits: Sequence[int]) -> None:
        name = self.device.name
        if len(qubits) > 2:
            message = f"this gate acts on {len(qubits)} qubits, but '{name}' couples only pairs"
            raise error_at(op, message)
        if len(qubits) == 2 and not self.device.couples(*qubits):
            message = f"the platform '{name}' has no coupling from qubit {qubits[0]} to {qubits[1]}"
            raise error_at(op, message)

    def _check_timing(
        self, op: Operation, qubits: Sequence[int], occupancy: Occupancy, now: int
    ) -> int:
        assert self.instructions is not None
        if (timing := timing_of(op)) is None:
            raise error_at(op, f"'{op.name}' has no start cycle, but its function is scheduled")
        start, cycles = timing
        if (usage := self.instructions.usage(_instruction(op, tuple(qubits)))) is None:
            message = f"the platform '{self.device.name}' has no instruction for this '{op.name}'"
            raise error_at(op, message)
        if (delay := duration_of(op)) is not None:
            usage = usage._replace(cycles=delay.cycles(self.device.cycle_time))
        if cycles != usage.cycles:
            raise error_at(op, f"'{op.name}' takes {count(usage.cycles, 'cycle')}, not {cycles}")
        if start < now:
            raise error_at(op, f"'{op.name}' starts in cycle {start}, but follows cycle {now}")
        if (qubit := occupancy.busy_qubit(usage, start)) is not None:
            raise error_at(op, f"qubit {qubit} is still busy in cycle {start}")
        if (index := occupancy.busy_instrument(usage, start)) is not None:
            name = self.device.instruments[index].name
            raise error_at(op, f"the instrument '{name}' is busy in cycle {start}")
        occupancy.occupy(usage, start)
        return start


def _instruction(op: Operation, qubits: tuple[int, ...]) -> Instruction:
    if not isinstance(op, qtx.GateOp):
        return Instruction(_STEPS[type(op)], qubits)
    form = op.form.data
    angles = tuple(symbol(angle) if isinstance(angle, SSAValue) else angle for angle in op.angles)
    split = form.num_controls
    gate = Instruction(op.GATE.name, qubits[split:], qubits[:split], angles, form.negated)
    return inverse(gate) if form.adjoint else gate
