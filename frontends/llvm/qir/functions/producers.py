"""Register the functions that only CUDA-Q or pytket writes."""

from functools import partial

from xdsl.dialects.builtin import i1, i64

from xquake.algorithms.gates import GATES
from xquake.algorithms.gates.qir_functions import GATE_FUNCTIONS, SLEEP, GateFunction
from xquake.dialects.builder.gates import PLAIN, as_angle
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.qir.arrays import HANDLE_SIZE
from xquake.frontends.llvm.qir.functions.table import SIGNATURES, Runtime, raises
from xquake.frontends.llvm.qir.gates import string
from xquake.frontends.llvm.types import POINTER
from xquake.lowering.qir.listing import QIS

_WORD_SIZE = 8

# The gates of CUDA-Q


@raises(QIS, "exp_pauli exp_pauli__body", "dAA")
@raises(QIS, "exp_pauli__ctl", "dAAA")
def _exp_pauli(rt: Runtime, builder: RaisingBuilder, angle: Scalar, *rest: Scalar) -> None:
    *arrays, span = rest
    word = string(builder, builder.load(span, POINTER), builder.load(span, offset=HANDLE_SIZE))
    registers = [rt.arrays.register(builder, array) for array in arrays]
    rt.gates.exponentiate(builder, builder.widened(angle, 0), registers, word)


@raises(QIS, "cphase", "dqq")
def _controlled_phase(rt: Runtime, builder: RaisingBuilder, angle: Scalar, *qubits: Scalar) -> None:
    references = [rt.qubits.reference(builder, qubit) for qubit in qubits]
    rt.gates.apply(builder, "r1", [builder.widened(angle, 0)], references)


@raises("", "generalizedInvokeWithRotationsControlsTargets", "iiii_*")
def _invoke(rt: Runtime, builder: RaisingBuilder, *arguments: Scalar) -> None:
    """After four counts come the angles, each array after its length, the controls, the targets."""
    counts, rest = arguments[:4], arguments[4:]
    if not all(isinstance(number, int) and number >= 0 for number in counts):
        raise builder.error("the numbers of angles, controls and targets must be constants")
    _controlled(rt, builder, 4, counts, rest)


@raises("", "invokeWithControlQubits", "i_*")
def _invoke_plain(rt: Runtime, builder: RaisingBuilder, controls: Scalar, *qubits: Scalar) -> None:
    if not isinstance(controls, int):
        raise builder.error("the number of controls must be a constant")
    _controlled(rt, builder, 1, (0, 0, controls, len(qubits) - controls), qubits)


def _controlled(
    rt: Runtime, builder: RaisingBuilder, at: int, counts: tuple[int, ...], rest: tuple[Scalar, ...]
) -> None:
    """`at` is the position of the argument that names the gate's function."""
    callee, *others = builder.instruction.operands[at:]
    form = SIGNATURES.get(callee.value[1:], [None])[0]
    angles, arrays, controls, targets = counts
    types = ["double"] * min(angles, 3) + ["i64", "ptr"] * min(arrays, len(rest))
    types += ["ptr"] * min(controls + targets, len(rest))
    if form is None or form.action != "gate" or "Q" not in form.parameters:
        raise builder.error(f"'{callee.value}' is not a controlled gate that xquake knows")
    gate = GATES[form.gate]
    fits = (angles, targets) == (gate.num_angles, gate.num_targets)
    if not fits or sum(counts) + arrays != len(rest) or types != [x.type for x in others]:
        raise builder.error(f"these arguments do not fit '{callee.value[1:]}' and their counts")
    singles = angles + 2 * arrays
    qubits = [rt.arrays.register(builder, array) for array in rest[angles + 1 : singles : 2]]
    qubits += [rt.qubits.reference(builder, number) for number in rest[singles:]]
    rt.gates.apply(builder, form.gate, rest[:angles], qubits, form.adjoint)


# The gates and registers of pytket


def _follow_rule(
    function: GateFunction, rt: Runtime, builder: RaisingBuilder, *arguments: Scalar
) -> None:
    angles = map(builder.widened, arguments, range(function.num_angles))
    qubits = [rt.qubits.reference(builder, q) for q in arguments[function.num_angles :]]
    for step in function.rule(*map(as_angle, angles)):
        rt.gates.insert(builder, step, qubits, PLAIN)


for _name, _function in GATE_FUNCTIONS.items():
    _letters = "d" * _function.num_angles + "q" * _function.num_qubits
    raises(QIS, _name, _letters)(partial(_follow_rule, _function))


@raises(QIS, "barrier__body", "", "q")
@raises(QIS, SLEEP, "q_")
def _barrier(rt: Runtime, builder: RaisingBuilder, *qubits: Scalar) -> None:
    rt.gates.barrier(builder, *qubits)


@raises("", "create_creg", "i:A", pure=True)
def _new_register(rt: Runtime, builder: RaisingBuilder, size: Scalar) -> Scalar:
    """A register holds its value, and then the mask of the bits that it has."""
    register, size = builder.allocate(2 * _WORD_SIZE), builder.widened(size, 0)
    power = builder.integer("shli", 1, builder.integer("andi", size, 63))
    mask = builder.choose(builder.is_below(size, 64), builder.integer("subi", power, 1), -1)
    builder.store(mask, register, offset=_WORD_SIZE)
    return register


def _keep(builder: RaisingBuilder, register: Scalar, number: Scalar) -> None:
    mask = builder.load(register, offset=_WORD_SIZE)
    builder.store(builder.integer("andi", number, mask), register)


@raises("", "get_int_from_creg", "A:i", pure=True)
@raises("", "get_creg_bit", "Ai:i", pure=True)
def _get(rt: Runtime, builder: RaisingBuilder, register: Scalar, *position: Scalar) -> Scalar:
    if not position:
        return builder.convert(builder.load(register), i64, builder.result_type)
    bit = builder.bit_at(builder.load(register), builder.widened(position[0], 1))
    return builder.convert(bit, i1, builder.result_type)


@raises("", "set_creg_to_int", "Wi")
def _set(rt: Runtime, builder: RaisingBuilder, register: Scalar, number: Scalar) -> None:
    _keep(builder, register, builder.widened(number, 1))


@raises("", "set_creg_bit", "Wii")
@raises("", "mz_to_creg_bit", "qWi")
def _set_bit(rt: Runtime, builder: RaisingBuilder, a: Scalar, b: Scalar, c: Scalar) -> None:
    if builder.instruction.detail.startswith("mz"):
        register, position = b, builder.widened(c, 2)
        bit = rt.gates.measure(builder, rt.qubits.reference(builder, a))
    else:
        register, position = a, builder.widened(b, 1)
        bit = builder.convert(c, builder.argument_type(2), i1)
    _keep(builder, register, builder.with_bit(builder.load(register), position, bit))
