"""Register the functions of QIR's runtime, and its measurements and records."""

from xdsl.dialects.builtin import i1, i8, i64

from xquake.frontends.llvm import library
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.qir.arrays import HANDLE_SIZE
from xquake.frontends.llvm.qir.functions.table import Runtime, raises
from xquake.frontends.llvm.qir.results import ONE, ZERO
from xquake.frontends.llvm.qir.shapes import UNTIL_END, Record
from xquake.frontends.llvm.types import POINTER
from xquake.lowering.qir.listing import QIS, RT
from xquake.support.limits import limits


@raises(
    RT, "initialize finalize clear_result_maps set_dynamic_qubit_management", "", "_", pure=True
)
@raises(RT, "message message_record_output result_release array_release", "_", pure=True)
@raises(RT, "string_create int_to_string double_to_string bool_to_string", "_:s", pure=True)
@raises(RT, "result_to_string qubit_to_string pauli_to_string", "_:s", pure=True)
@raises(RT, "string_concatenate", "__:s", pure=True)
@raises(RT, "read_loss", "_:i", pure=True)
@raises(QIS, "dumpmachine__body", "", "_", pure=True)
@raises(RT, "array_update_alias_count tuple_update_alias_count", "__", pure=True)
@raises(RT, "array_update_reference_count tuple_update_reference_count", "__", pure=True)
@raises(RT, "result_update_reference_count string_update_reference_count", "__", pure=True)
def _nothing(rt: Runtime, builder: RaisingBuilder) -> Scalar:
    """Memory lasts for the shot, no qubit is ever lost, and a message is not part of the output."""
    return 0


@raises(RT, "fail", "_")
@raises(QIS, "trap", "_")
def _fail(rt: Runtime, builder: RaisingBuilder) -> None:
    library.stop(builder)


# Qubits and arrays


@raises(RT, "qubit_allocate", ":q", "W:q")
def _allocate(rt: Runtime, builder: RaisingBuilder, *error: Scalar) -> Scalar:
    allocation = rt.qubits.allocate(builder, None)
    _succeed(builder, *error)
    return rt.qubits.name(builder, allocation, rt.qubits.handle(builder, allocation, 0))


@raises(RT, "qubit_allocate_array", "i:A")
def _allocate_array(rt: Runtime, builder: RaisingBuilder, size: Scalar) -> Scalar:
    return rt.arrays.of_qubits(builder, builder.widened(size, 0), not rt.may_change(builder))


@raises(RT, "qubit_array_allocate", "iWW")
def _allocate_into(
    rt: Runtime, builder: RaisingBuilder, size: Scalar, at: Scalar, error: Scalar
) -> None:
    allocation = rt.qubits.allocate(builder, builder.widened(size, 0))
    rt.arrays.number(builder, allocation, rt.qubits.name(builder, allocation, at))
    _succeed(builder, error)


def _succeed(builder: RaisingBuilder, error: Scalar = 0) -> None:
    if error != 0:
        builder.store(False, error, i1)


@raises(RT, "qubit_release", "q")
@raises(RT, "qubit_release_array", "A")
@raises(RT, "qubit_array_release", "_A")
def _release(rt: Runtime, builder: RaisingBuilder, pointer: Scalar) -> None:
    rt.qubits.release(builder, pointer)


@raises(RT, "tuple_create memory_allocate", "i:A", pure=True)
def _memory(rt: Runtime, builder: RaisingBuilder, size: Scalar) -> Scalar:
    return library.allocate(builder, size)


@raises(RT, "array_create_1d", "ii:A", pure=True)
def _create(rt: Runtime, builder: RaisingBuilder, stride: Scalar, length: Scalar) -> Scalar:
    return rt.arrays.create(builder, builder.widened(stride, 0), builder.widened(length, 1))


@raises(RT, "array_get_size_1d", "A:i", pure=True)
def _length(rt: Runtime, builder: RaisingBuilder, array: Scalar) -> Scalar:
    return builder.convert(rt.arrays.length(builder, array), i64, builder.result_type)


@raises(RT, "array_get_element_ptr_1d", "Ai:E", pure=True)
def _element(rt: Runtime, builder: RaisingBuilder, array: Scalar, index: Scalar) -> Scalar:
    return rt.arrays.element(builder, array, builder.widened(index, 1))


@raises(RT, "array_concatenate", "AA:A", pure=True)
@raises(RT, "array_copy", "A_:A", pure=True)
def _concatenate(rt: Runtime, builder: RaisingBuilder, *parts: Scalar) -> Scalar:
    return rt.arrays.concatenate(builder, *parts)


@raises(RT, "array_slice", "A_iii:A", pure=True)
@raises(RT, "array_slice_1d", "Aiii:A", pure=True)
def _slice(rt: Runtime, builder: RaisingBuilder, array: Scalar, *bounds: Scalar) -> Scalar:
    return rt.arrays.slice(builder, array, *map(builder.widened, bounds, (-3, -2, -1)))


# Measurements


@raises(QIS, "m__body mz__body mresetz__body", "qr", "q:r")
@raises(QIS, "mz_handle__to__register", "q_:i")
def _measure(rt: Runtime, builder: RaisingBuilder, qubit: Scalar, *result: Scalar) -> Scalar:
    bit = rt.gates.measure(builder, rt.qubits.reference(builder, qubit))
    if "reset" in builder.instruction.detail:
        rt.gates.reset(builder, qubit)
    if result:
        return rt.results.write(builder, bit, *result)
    return builder.convert(rt.results.returned(builder, bit), i64, builder.result_type)


@raises(QIS, "mz", "q:H")
@raises(QIS, "mz__to__register", "q_:H")
def _measure_as_nvqir(rt: Runtime, builder: RaisingBuilder, qubit: Scalar) -> Scalar:
    """NVQIR's result is the address of a bool, which some programs load."""
    bit = rt.gates.measure(builder, rt.qubits.reference(builder, qubit))
    if builder.result_type is not POINTER:
        return rt.results.returned(builder, bit)
    builder.store(builder.convert(bit, i1, i8), address := builder.allocate(1), i8)
    return address


@raises(QIS, "measure__body", "AA:r")
def _measure_paulis(rt: Runtime, builder: RaisingBuilder, paulis: Scalar, qubits: Scalar) -> Scalar:
    return rt.results.returned(builder, rt.gates.measure_paulis(builder, paulis, qubits))


@raises(QIS, "reset reset__body", "q")
def _reset(rt: Runtime, builder: RaisingBuilder, qubit: Scalar) -> None:
    rt.gates.reset(builder, qubit)


@raises(RT, "read_result", "r:i", pure=True)
@raises(QIS, "read_result__body", "r:i", pure=True)
def _read(rt: Runtime, builder: RaisingBuilder, result: Scalar) -> Scalar:
    return builder.convert(rt.results.read(builder, result), i1, builder.result_type)


@raises(RT, "write_result", "ir")
def _write(rt: Runtime, builder: RaisingBuilder, bit: Scalar, result: Scalar) -> None:
    rt.results.write(builder, builder.convert(bit, builder.argument_type(0), i1), result)


@raises(RT, "result_get_zero result_get_one", ":r", pure=True)
def _constant_result(rt: Runtime, builder: RaisingBuilder) -> Scalar:
    return ONE if builder.instruction.detail.endswith("one") else ZERO


@raises(RT, "result_equal", "rr:i", pure=True)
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


@raises(RT, "result_record_output", "r_", "r")
def _record_result(rt: Runtime, builder: RaisingBuilder, result: Scalar) -> None:
    _add_record(rt, builder, "bool", rt.results.read(builder, result))


@raises(RT, "bool_record_output", "i_", "i")
def _record_bool(rt: Runtime, builder: RaisingBuilder, value: Scalar) -> None:
    _add_record(rt, builder, "bool", builder.convert(value, builder.argument_type(0), i1))


@raises(RT, "int_record_output integer_record_output", "i_", "i")
@raises(RT, "array_record_output tuple_record_output", "i_", "i")
@raises(RT, "double_record_output float_record_output", "d_", "d")
def _record_number(rt: Runtime, builder: RaisingBuilder, value: Scalar) -> None:
    kind = builder.instruction.detail.removeprefix(RT).partition("_")[0]
    kind = {"integer": "int", "float": "double"}.get(kind, kind)
    _add_record(rt, builder, kind, builder.widened(value, 0))


@raises(RT, "array_start_record_output tuple_start_record_output", "")
@raises(RT, "array_end_record_output tuple_end_record_output", "")
def _record_bracket(rt: Runtime, builder: RaisingBuilder) -> None:
    kind, side, *_ = builder.instruction.detail.removeprefix(RT).split("_")
    _add_record(rt, builder, kind if side == "start" else "end", UNTIL_END)


@raises(RT, "result_array_record_output", "iA_")
def _record_results(rt: Runtime, builder: RaisingBuilder, length: Scalar, address: Scalar) -> None:
    if not isinstance(length, int) or not 0 <= length <= limits().gates:
        raise builder.error("the number of these results must be a constant")
    _add_record(rt, builder, "array", length)
    for index in range(length):
        bit = rt.results.read(builder, builder.load(address, offset=HANDLE_SIZE * index))
        rt.records.add(builder, Record("bool", bit, ""))
