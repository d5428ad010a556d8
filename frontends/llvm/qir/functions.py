"""List the functions of QIR's runtime and instruction sets, and what each is raised to.

`External` explains the letters. Here `q` is a qubit and `r` a result. Each function takes the
`Runtime`, the builder, and the arguments of the call that are used.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from xdsl.dialects.builtin import i1, i8, i64

from xquake.algorithms.gates import GATES
from xquake.algorithms.gates.qir_functions import GATE_FUNCTIONS, SLEEP, GateFunction, barrier_width
from xquake.dialects.builder.gates import PLAIN
from xquake.frontends.llvm import library
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.externals import External
from xquake.frontends.llvm.qir.arrays import HANDLE_SIZE, Arrays
from xquake.frontends.llvm.qir.gates import Gates, as_angle, string
from xquake.frontends.llvm.qir.qubits import Qubits
from xquake.frontends.llvm.qir.records import Records
from xquake.frontends.llvm.qir.results import ONE, ZERO, Results
from xquake.frontends.llvm.qir.shapes import UNTIL_END, Record
from xquake.frontends.llvm.types import POINTER
from xquake.lowering.qir.listing import QIS, RT, Listing
from xquake.lowering.qir.signatures import gate_operations
from xquake.support.limits import limits


class Runtime(NamedTuple):
    """The parts of QIR's runtime while a program is raised."""

    listing: Listing
    qubits: Qubits
    arrays: Arrays
    results: Results
    gates: Gates
    records: Records
    may_change: Callable[[RaisingBuilder], bool]
    """Whether anything may write to the array that the current call returns."""


_Build = Callable[..., Scalar]
_FORMS: dict[str, list[External]] = defaultdict(list)
SIGNATURES = {QIS + name: forms for name, forms in gate_operations().items()}


def _raises(prefix: str, names: str, *types: str, pure: bool = False) -> Callable[[_Build], _Build]:
    """Register a function. A type has the letters of the parameters, a colon and the result."""

    def register(build: _Build) -> _Build:
        for name in names.split():
            for type in types:
                parameters, _, result = type.partition(":")
                _FORMS[prefix + name].append(External(parameters, result, build, pure))
        return build

    return register


def forms_of(name: str) -> list[External]:
    """Return the forms of a function. Their `build` takes the `Runtime` first."""
    width = barrier_width(name.removeprefix(QIS)) if name.startswith(QIS) else None
    if width is not None and width <= limits().qubits:
        return [External("q" * width, "", _barrier)]
    forms = [*_FORMS.get(name, ())]
    for signature in SIGNATURES.get(name, ()):
        letters = re.sub(r"\{.*\}|[QP]", "A", signature.parameters).replace("p", "i")
        forms.append(External(letters, "", lambda rt, *rest, s=signature: rt.gates.call(s, *rest)))
    return forms


@_raises(
    RT, "initialize finalize clear_result_maps set_dynamic_qubit_management", "", "_", pure=True
)
@_raises(RT, "message message_record_output result_release array_release", "_", pure=True)
@_raises(RT, "string_create int_to_string double_to_string bool_to_string", "_:s", pure=True)
@_raises(RT, "result_to_string qubit_to_string pauli_to_string", "_:s", pure=True)
@_raises(RT, "string_concatenate", "__:s", pure=True)
@_raises(RT, "read_loss", "_:i", pure=True)
@_raises(QIS, "dumpmachine__body", "", "_", pure=True)
@_raises(RT, "array_update_alias_count tuple_update_alias_count", "__", pure=True)
@_raises(RT, "array_update_reference_count tuple_update_reference_count", "__", pure=True)
@_raises(RT, "result_update_reference_count string_update_reference_count", "__", pure=True)
def _nothing(rt: Runtime, builder: RaisingBuilder) -> Scalar:
    """Memory lasts for the shot, no qubit is ever lost, and a message is not part of the output."""
    return 0


@_raises(RT, "fail", "_")
@_raises(QIS, "trap", "_")
def _fail(rt: Runtime, builder: RaisingBuilder) -> None:
    library.stop(builder)


# Qubits and arrays


@_raises(RT, "qubit_allocate", ":q", "W:q")
def _allocate(rt: Runtime, builder: RaisingBuilder, *error: Scalar) -> Scalar:
    allocation = rt.qubits.allocate(builder, None)
    _succeed(builder, *error)
    return rt.qubits.name(builder, allocation, rt.qubits.handle(builder, allocation, 0))


@_raises(RT, "qubit_allocate_array", "i:A")
def _allocate_array(rt: Runtime, builder: RaisingBuilder, size: Scalar) -> Scalar:
    return rt.arrays.of_qubits(builder, builder.widened(size, 0), not rt.may_change(builder))


@_raises(RT, "qubit_array_allocate", "iWW")
def _allocate_into(
    rt: Runtime, builder: RaisingBuilder, size: Scalar, at: Scalar, error: Scalar
) -> None:
    allocation = rt.qubits.allocate(builder, builder.widened(size, 0))
    rt.arrays.number(builder, allocation, rt.qubits.name(builder, allocation, at))
    _succeed(builder, error)


def _succeed(builder: RaisingBuilder, error: Scalar = 0) -> None:
    if error != 0:
        builder.store(False, error, i1)


@_raises(RT, "qubit_release", "q")
@_raises(RT, "qubit_release_array", "A")
@_raises(RT, "qubit_array_release", "_A")
def _release(rt: Runtime, builder: RaisingBuilder, pointer: Scalar) -> None:
    rt.qubits.release(builder, pointer)


@_raises(RT, "tuple_create memory_allocate", "i:A", pure=True)
def _memory(rt: Runtime, builder: RaisingBuilder, size: Scalar) -> Scalar:
    return library.allocate(builder, size)


@_raises(RT, "array_create_1d", "ii:A", pure=True)
def _create(rt: Runtime, builder: RaisingBuilder, stride: Scalar, length: Scalar) -> Scalar:
    return rt.arrays.create(builder, builder.widened(stride, 0), builder.widened(length, 1))


@_raises(RT, "array_get_size_1d", "A:i", pure=True)
def _length(rt: Runtime, builder: RaisingBuilder, array: Scalar) -> Scalar:
    return builder.convert(rt.arrays.length(builder, array), i64, builder.result_type)


@_raises(RT, "array_get_element_ptr_1d", "Ai:E", pure=True)
def _element(rt: Runtime, builder: RaisingBuilder, array: Scalar, index: Scalar) -> Scalar:
    return rt.arrays.element(builder, array, builder.widened(index, 1))


@_raises(RT, "array_concatenate", "AA:A", pure=True)
@_raises(RT, "array_copy", "A_:A", pure=True)
def _concatenate(rt: Runtime, builder: RaisingBuilder, *parts: Scalar) -> Scalar:
    return rt.arrays.concatenate(builder, *parts)


@_raises(RT, "array_slice", "A_iii:A", pure=True)
@_raises(RT, "array_slice_1d", "Aiii:A", pure=True)
def _slice(rt: Runtime, builder: RaisingBuilder, array: Scalar, *bounds: Scalar) -> Scalar:
    return rt.arrays.slice(builder, array, *map(builder.widened, bounds, (-3, -2, -1)))


# Measurements


@_raises(QIS, "m__body mz__body mresetz__body", "qr", "q:r")
@_raises(QIS, "mz_handle__to__register", "q_:i")
def _measure(rt: Runtime, builder: RaisingBuilder, qubit: Scalar, *result: Scalar) -> Scalar:
    bit = rt.gates.measure(builder, rt.qubits.reference(builder, qubit))
    if "reset" in builder.instruction.detail:
        rt.gates.reset(builder, qubit)
    if result:
        return rt.results.write(builder, bit, *result)
    return builder.convert(rt.results.returned(builder, bit), i64, builder.result_type)


@_raises(QIS, "mz", "q:H")
@_raises(QIS, "mz__to__register", "q_:H")
def _measure_as_nvqir(rt: Runtime, builder: RaisingBuilder, qubit: Scalar) -> Scalar:
    """NVQIR's result is the address of a bool, which some programs load."""
    bit = rt.gates.measure(builder, rt.qubits.reference(builder, qubit))
    if builder.result_type is not POINTER:
        return rt.results.returned(builder, bit)
    builder.store(builder.convert(bit, i1, i8), address := builder.allocate(1), i8)
    return address


@_raises(QIS, "measure__body", "AA:r")
def _measure_paulis(rt: Runtime, builder: RaisingBuilder, paulis: Scalar, qubits: Scalar) -> Scalar:
    return rt.results.returned(builder, rt.gates.measure_paulis(builder, paulis, qubits))


@_raises(QIS, "reset reset__body", "q")
def _reset(rt: Runtime, builder: RaisingBuilder, qubit: Scalar) -> None:
    rt.gates.reset(builder, qubit)


@_raises(RT, "read_result", "r:i", pure=True)
@_raises(QIS, "read_result__body", "r:i", pure=True)
def _read(rt: Runtime, builder: RaisingBuilder, result: Scalar) -> Scalar:
    return builder.convert(rt.results.read(builder, result), i1, builder.result_type)


@_raises(RT, "write_result", "ir")
def _write(rt: Runtime, builder: RaisingBuilder, bit: Scalar, result: Scalar) -> None:
    rt.results.write(builder, builder.convert(bit, builder.argument_type(0), i1), result)


@_raises(RT, "result_get_zero result_get_one", ":r", pure=True)
def _constant_result(rt: Runtime, builder: RaisingBuilder) -> Scalar:
    return ONE if builder.instruction.detail.endswith("one") else ZERO


@_raises(RT, "result_equal", "rr:i", pure=True)
def _equal(rt: Runtime, builder: RaisingBuilder, *results: Scalar) -> Scalar:
    differ = builder.logic("xori", *(rt.results.read(builder, result) for result in results))
    return builder.convert(builder.invert(differ), i1, builder.result_type)


# Records


def _add_record(rt: Runtime, builder: RaisingBuilder, kind: str, value: Scalar) -> None:
    label = builder.instruction.operands[1:]
    text = rt.listing.string(label[-1]) if label and label[-1].value != "null" else ""
    if text is None:
        raise builder.error("the label of a record must be null or a constant string")
    rt.records.add(builder, Record(kind, value, text))


@_raises(RT, "result_record_output", "r_", "r")
def _record_result(rt: Runtime, builder: RaisingBuilder, result: Scalar) -> None:
    _add_record(rt, builder, "bool", rt.results.read(builder, result))


@_raises(RT, "bool_record_output", "i_", "i")
def _record_bool(rt: Runtime, builder: RaisingBuilder, value: Scalar) -> None:
    _add_record(rt, builder, "bool", builder.convert(value, builder.argument_type(0), i1))


@_raises(RT, "int_record_output integer_record_output", "i_", "i")
@_raises(RT, "array_record_output tuple_record_output", "i_", "i")
@_raises(RT, "double_record_output float_record_output", "d_", "d")
def _record_number(rt: Runtime, builder: RaisingBuilder, value: Scalar) -> None:
    kind = builder.instruction.detail.removeprefix(RT).partition("_")[0]
    kind = {"integer": "int", "float": "double"}.get(kind, kind)
    _add_record(rt, builder, kind, builder.widened(value, 0))


@_raises(RT, "array_start_record_output tuple_start_record_output", "")
@_raises(RT, "array_end_record_output tuple_end_record_output", "")
def _record_bracket(rt: Runtime, builder: RaisingBuilder) -> None:
    kind, side, *_ = builder.instruction.detail.removeprefix(RT).split("_")
    _add_record(rt, builder, kind if side == "start" else "end", UNTIL_END)


@_raises(RT, "result_array_record_output", "iA_")
def _record_results(rt: Runtime, builder: RaisingBuilder, length: Scalar, address: Scalar) -> None:
    if not isinstance(length, int) or not 0 <= length <= limits().gates:
        raise builder.error("the number of these results must be a constant")
    _add_record(rt, builder, "array", length)
    for index in range(length):
        bit = rt.results.read(builder, builder.load(address, offset=HANDLE_SIZE * index))
        rt.records.add(builder, Record("bool", bit, ""))


# The gates of CUDA-Q


@_raises(QIS, "exp_pauli exp_pauli__body", "dAA")
@_raises(QIS, "exp_pauli__ctl", "dAAA")
def _exp_pauli(rt: Runtime, builder: RaisingBuilder, angle: Scalar, *rest: Scalar) -> None:
    *arrays, span = rest
    word = string(builder, builder.load(span, POINTER), builder.load(span, offset=HANDLE_SIZE))
    registers = [rt.arrays.register(builder, array) for array in arrays]
    rt.gates.exponentiate(builder, builder.widened(angle, 0), registers, word)


@_raises(QIS, "cphase", "dqq")
def _controlled_phase(rt: Runtime, builder: RaisingBuilder, angle: Scalar, *qubits: Scalar) -> None:
    references = [rt.qubits.reference(builder, qubit) for qubit in qubits]
    rt.gates.apply(builder, "r1", [builder.widened(angle, 0)], references)


@_raises("", "generalizedInvokeWithRotationsControlsTargets", "iiii_*")
def _invoke(rt: Runtime, builder: RaisingBuilder, *arguments: Scalar) -> None:
    """After four counts come the angles, each array after its length, the controls, the targets."""
    counts, rest = arguments[:4], arguments[4:]
    if not all(isinstance(number, int) and number >= 0 for number in counts):
        raise builder.error("the numbers of angles, controls and targets must be constants")
    _controlled(rt, builder, 4, counts, rest)


@_raises("", "invokeWithControlQubits", "i_*")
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
    _raises(QIS, _name, _letters)(partial(_follow_rule, _function))


@_raises(QIS, "barrier__body", "", "q")
@_raises(QIS, SLEEP, "q_")
def _barrier(rt: Runtime, builder: RaisingBuilder, *qubits: Scalar) -> None:
    rt.gates.barrier(builder, *qubits)


@_raises("", "create_creg", "_:A", pure=True)
def _new_register(rt: Runtime, builder: RaisingBuilder) -> Scalar:
    return builder.allocate(8)


@_raises("", "get_int_from_creg", "A:i", pure=True)
@_raises("", "get_creg_bit", "Ai:i", pure=True)
def _get(rt: Runtime, builder: RaisingBuilder, register: Scalar, *position: Scalar) -> Scalar:
    if not position:
        return builder.convert(builder.load(register), i64, builder.result_type)
    bit = builder.bit_at(builder.load(register), builder.widened(position[0], 1))
    return builder.convert(bit, i1, builder.result_type)


@_raises("", "set_creg_to_int", "Wi")
def _set(rt: Runtime, builder: RaisingBuilder, register: Scalar, number: Scalar) -> None:
    builder.store(builder.widened(number, 1), register)


@_raises("", "set_creg_bit", "Wii")
@_raises("", "mz_to_creg_bit", "qWi")
def _set_bit(rt: Runtime, builder: RaisingBuilder, a: Scalar, b: Scalar, c: Scalar) -> None:
    if builder.instruction.detail.startswith("mz"):
        register, position = b, builder.widened(c, 2)
        bit = rt.gates.measure(builder, rt.qubits.reference(builder, a))
    else:
        register, position = a, builder.widened(b, 1)
        bit = builder.convert(c, builder.argument_type(2), i1)
    builder.store(builder.with_bit(builder.load(register), position, bit), register)
