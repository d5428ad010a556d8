"""Find the device of each kernel, and split a program into straight-line segments."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation, SSAValue
from xdsl.traits import is_side_effect_free

from xquake.algorithms.angles import Affine
from xquake.algorithms.device import Device
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import BARRIER, MEASURE, Instruction
from xquake.algorithms.scheduling.commutation import FENCE
from xquake.analysis.circuits.program import Branch, Item, Loop, Program, instructions_in
from xquake.dialects import qtx
from xquake.dialects.kernels import REGISTER_NAME, STATIC, NoKernel, functions, short_name
from xquake.dialects.platform import PLATFORM, device_of, find_platform
from xquake.ir.locations import error_at, location_of
from xquake.passes.base import Pass

ON_PAIRS = frozenset(
    name for name, gate in GATES.items() if gate.num_controls + (gate.num_targets or 3) <= 2
)
"""The gates of the table that can be routed."""


@dataclass(frozen=True)
class PlatformPass(Pass):
    """A pass on each static kernel, for the platform of its module."""

    @abstractmethod
    def run_on_kernel(self, function: FuncOp, device: Device) -> None: ...

    def run(self, context: Context, module: ModuleOp) -> None:
        for function, device in devices_of_kernels(module, self.name):
            self.run_on_kernel(function, device)


def devices_of_kernels(module: ModuleOp, pass_name: str) -> list[tuple[FuncOp, Device]]:
    """Each static kernel with its device. Refuses a module that lacks either."""
    found = []
    for function in static_kernels(module):
        if (platform := find_platform(module, function)) is None:
            hint = "add a platform.device, or compile with --platform"
            raise error_at(function, f"{pass_name} needs a platform", hint)
        found.append((function, device_of(platform)))
    if not found:
        message = f"{pass_name} needs a static kernel"
        raise NoKernel(message, location_of(module), "run specialize first")
    return found


def static_kernels(module: ModuleOp) -> list[FuncOp]:
    return [function for function in functions(module) if STATIC in function.attributes]


def take_over(kernel: FuncOp, copy: FuncOp) -> None:
    """Give a kernel the body and attributes of its copy in another module."""
    kernel.body.detach_block(0)
    copy.body.move_blocks(kernel.body)
    kernel.attributes = copy.attributes


def require_mapped(function: FuncOp) -> None:
    if PLATFORM not in function.attributes:
        message = f"'{short_name(function)}' is not mapped onto the platform"
        raise error_at(function, message, "run place-and-route first")


def measures(program: Program) -> bool:
    """Whether a program measures, and so starts in |0>. Otherwise it stands for its unitary."""
    return any(step.name == MEASURE for step in instructions_in(program.items))


class Segment(NamedTuple):
    """A straight-line segment: its instructions, and the classical ops before and after them."""

    before: list[Operation]
    instructions: list[Instruction]
    after: list[Operation]


def segments(items: Sequence[Item]) -> Iterator[Segment | Branch | Loop]:
    """Split at each branch and loop, and before an angle that depends on the segment's bits."""
    segment = Segment([], [], [])
    late: set[SSAValue] = set()
    for item in items:
        is_region = isinstance(item, Branch | Loop)
        if is_region or (late and isinstance(item, Instruction) and _depends_on(item, late)):
            if any(segment):
                yield segment
            segment, late = Segment([], [], []), set()
        if isinstance(item, Instruction):
            segment.instructions.append(item)
            if item.name == MEASURE:
                late.add(item.payload)
        elif isinstance(item, Branch | Loop):
            yield item
        elif (
            isinstance(item, qtx.OutputOp)
            or not late.isdisjoint(item.operands)
            or (segment.after and not is_side_effect_free(item))
        ):
            segment.after.append(item)
            late.update(item.results)
        else:
            segment.before.append(item)
    if any(segment):
        yield segment


def fenced(circuit: Sequence[Instruction]) -> list[Instruction]:
    """`circuit` with a fence between any two measurements that write one bit of the source."""
    result: list[Instruction] = []
    writers: dict[Attribute, int] = {}
    for step in circuit:
        if step.name == MEASURE and (bit := step.origin.attributes.get(REGISTER_NAME)) is not None:
            (qubit,) = step.targets
            if (earlier := writers.get(bit, qubit)) != qubit:
                result.append(Instruction(BARRIER, (earlier, qubit), payload=FENCE))
            writers[bit] = qubit
        result.append(step)
    return result


def _depends_on(instruction: Instruction, values: set[SSAValue]) -> bool:
    unknown = [angle for angle in instruction.angles if isinstance(angle, Affine)]
    return any(not values.isdisjoint(angle.terms) for angle in unknown)
