"""The functions of CUDA-Q's and pytket's QIR, judged by Qiskit's matrices."""

import struct

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Pauli, Statevector, random_statevector, random_unitary

import xquake
from helpers.qir_text import module, profile_attributes
from xquake.runtime.backends import nvqir
from xquake.support.diagnostics import CompileError

NVQIR = pytest.param(
    "nvqir", marks=pytest.mark.skipif(not nvqir.library_folder(), reason="no CUDA-Q")
)
MEASURE = "call i64 @qis.mz_handle__to__register(ptr %{}, ptr null)"
QUBITS = "".join(f"%{name} = call ptr @rt.qubit_allocate()\n" for name in "abc")


def kernel(body, type="void", parameters="", rest=""):
    """A module as CUDA-Q's default format has it: no entry point, and no records."""
    signature = f"{type} @__nvqpp__mlirgen__k..0x1({parameters})"
    return module(body, rest=rest, signature=signature).replace('"entry_point"', "nounwind")


def counts(text, backend="builtin", shots=20):
    return dict(xquake.execute(text, shots=shots, seed=1, backend=backend).counts)


def array(name, *members):
    lines = [f"%{name} = call ptr @rt.array_create_1d(i32 8, i64 {len(members)})"]
    for i, member in enumerate(members):
        lines.append(f"%{name}{i} = call ptr @rt.array_get_element_ptr_1d(ptr %{name}, i64 {i})")
        lines.append(f"store ptr %{member}, ptr %{name}{i}")
    return "\n".join(lines) + "\n"


def constant(name, entries):
    parts = np.array(entries, complex).ravel().view(float)
    words = ", ".join(f"double 0x{struct.pack('>d', part).hex()}" for part in parts)
    return f"@{name} = constant [{len(parts)} x double] [{words}]\n"


def word(text):
    data = f'@text = constant [{len(text) + 1} x i8] c"{text}\\00"\n'
    return data + f"@word = constant {{ ptr, i64 }} {{ ptr @text, i64 {len(text) + 1} }}\n"


def exponential(angle, letters):
    return UnitaryGate(np.cos(angle) * np.eye(4) + 1j * np.sin(angle) * Pauli(letters).to_matrix())


def test_pauli_words_and_matrices_apply_as_in_cudaq():
    matrix = random_unitary(4, seed=1).data
    body = f"""{QUBITS}{array("cs", "a")}{array("ts", "c", "b")}
        call void @qis.ry(double 1.0, ptr %a)
        call void @qis.exp_pauli(double 0.5, ptr %ts, ptr @word)
        call void @qis.exp_pauli__ctl(double 0.25, ptr %cs, ptr %ts, ptr @word)
        call void @__quantum__qis__custom_unitary(ptr @m, ptr %cs, ptr %ts, ptr null)
        call void @qis.ry(double 2.0, ptr %b)
        call void @qis.custom_unitary__adj(ptr @m, ptr null, ptr %ts, ptr null)
        ret void"""
    circuit = QuantumCircuit(3)
    circuit.ry(1, 0)
    circuit.append(exponential(0.5, "XY"), [1, 2])
    circuit.append(exponential(0.25, "XY").control(annotated=True), [0, 1, 2])
    circuit.append(UnitaryGate(matrix).control(annotated=True), [0, 1, 2])
    circuit.ry(2, 1)
    circuit.append(UnitaryGate(matrix.conj().T), [1, 2])
    state = xquake.get_state(kernel(body, rest=word("XY") + constant("m", matrix)))
    assert np.allclose(np.array(state), Statevector(circuit).data)


def in_state(amplitudes):
    create, size = (
        "__nvqpp_cudaq_state_createFromData_complex_f64",
        "__nvqpp_cudaq_state_numberOfQubits",
    )
    body = f"""%s = call ptr @{create}(ptr @v, i64 {len(amplitudes)})
        %n = call i64 @{size}(ptr %s)
        %q = call ptr @rt.qubit_allocate_array_with_cudaq_state_ptr(i64 %n, ptr %s)
        ret void"""
    rest = f"declare ptr @{create}(ptr, i64)\ndeclare i64 @{size}(ptr)\n"
    return kernel(body, rest=rest + constant("v", amplitudes))


def test_a_register_starts_in_a_given_state():
    amplitudes = random_statevector(8, seed=1).data
    assert np.allclose(np.array(xquake.get_state(in_state(amplitudes))), amplitudes)


@pytest.mark.parametrize("backend", ["builtin", NVQIR])
def test_a_kernel_without_a_result_outputs_its_measurements(backend):
    """It releases no qubit, so the back end must, or 20 shots would need 60 qubits."""
    measure = "\n".join(f"%m{name} = {MEASURE.format(name)}" for name in "ba")
    text = kernel(
        f"{QUBITS}call void @qis.x(ptr %b)\n{measure}\nret void", parameters="{ ptr, i64 } %unused"
    )
    text = text.replace("ptr null", "ptr @name") + "@name = constant [1 x i8] zeroinitializer\n"
    assert counts(text, backend) == {(True, False): 20}


LIST = """%m = call ptr @malloc(i64 {size})
    %byte = zext i1 true to i8
    store i8 %byte, ptr %m
    %half = insertvalue {{ ptr, i64 }} undef, ptr %m, 0
    %list = insertvalue {{ ptr, i64 }} %half, i64 1, 1
    ret {{ ptr, i64 }} %list"""


def returning_list(size):
    return kernel(LIST.format(size=size), "{ ptr, i64 }", rest="declare ptr @malloc(i64)")


def test_what_a_kernel_returns_is_its_output_and_no_exit_code():
    assert counts(kernel("ret i64 3", "i64")) == {3: 20}
    type = "{ i1, i32, float }"
    text = kernel(f"ret {type} {{ i1 true, i32 -2, float 0.5 }}", type)
    assert counts(text) == {(True, -2, 0.5): 20}
    assert counts(returning_list(1)) == {(True,): 20}


def on_one_qubit(call, rest):
    return kernel(f"{QUBITS}{array('ts', 'a')}call void {call}\nret void", rest=rest)


EXP = "@qis.exp_pauli(double 1.0, ptr %ts, ptr @word)"
CUSTOM = "@qis.custom_unitary__adj(ptr @m, ptr null, ptr %ts, ptr null)"
FAULTS = {
    "has parameters": kernel("ret i64 %n", "i64", "i64 %n"),
    "does not say what": returning_list(8),
    "letters other than": on_one_qubit(EXP, word("Q")),
    "2 Paulis for 1 qubit": on_one_qubit(EXP, word("XX")),
    "not a unitary": on_one_qubit(CUSTOM, constant("m", [1, 1, 0, 1])),
    "not normalised": in_state([1, 1]),
    "3 amplitudes": in_state([1, 0, 0]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_in_cudaqs_functions_is_located(message):
    with pytest.raises(CompileError, match=message) as caught:
        counts(FAULTS[message])
    assert caught.value.location.line


@pytest.mark.parametrize("backend", ["builtin", "qir-runner", NVQIR])
def test_pytkets_gates_and_registers_run_on_each_back_end(backend, monkeypatch):
    """Its gates, then their inverses in other gates, bring the qubits back to 1 and 0."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    body = f"""%c = call ptr @create_creg(i64 4)
        call void @qis.x(#0)
        call void @qis.phasedx(double 1.0, double 0.5, #0)
        call void @qis.barrier2(#0, #1)
        call void @qis.rxxyyzz(double 0.5, double 1.0, double 1.5, #0, #1)
        call void @qis.zzmax(#0, #1)
        call void @qis.sleep(#1, double 1.0)
        call void @qis.zzphase(double 2.0, #0, #1)
        call void @qis.rzz(double {-3.5 - np.pi / 2!r}, #0, #1)
        call void @qis.cnot(#0, #1)
        call void @qis.rx(double -0.5, #0)
        call void @qis.cz(#0, #1)
        call void @qis.rx(double 1.0, #0)
        call void @qis.cz(#0, #1)
        call void @qis.cnot(#0, #1)
        call void @qis.rz(double -0.5, #0)
        call void @qis.rx(double -1.0, #0)
        call void @set_creg_to_int(ptr %c, i64 18)
        call void @mz_to_creg_bit(#0, ptr %c, i64 0)
        call void @mz_to_creg_bit(#1, ptr %c, i64 1)
        %first = call i1 @get_creg_bit(ptr %c, i64 0)
        call void @set_creg_bit(ptr %c, i64 3, i1 %first)
        %value = call i64 @get_int_from_creg(ptr %c)
        call void @rt.int_record_output(i64 %value, ptr @"c")
        ret i64 0"""
    rest = """declare ptr @create_creg(i64)
        declare void @set_creg_to_int(ptr, i64)
        declare void @mz_to_creg_bit(ptr, ptr, i64)
        declare i1 @get_creg_bit(ptr, i64)
        declare void @set_creg_bit(ptr, i64, i1)
        declare i64 @get_int_from_creg(ptr)"""
    text = module(body, profile_attributes("adaptive"), rest=rest)
    assert counts(text, backend, 100) == {0b1001: 100}
    if backend == "builtin":
        assert xquake.distribution(text) == pytest.approx({0b1001: 1})
