import numpy as np
import pytest

from xquake.algorithms.statevector import unitary
from xquake.analysis.circuits.program import instructions_in
from xquake.analysis.circuits.program_reader import read_program
from xquake.api.compiling import build
from xquake.dialects.kernels import find_entry
from xquake.pipeline.options import Options
from xquake.support.diagnostics import CompileError

MATRIX = np.linalg.qr(np.arange(16).reshape(4, 4) ** 2 % 7 + 1j * np.eye(4))[0]
ENTRY = 'attributes {"cudaq-entrypoint", "cudaq-kernel"}'
LIST = "!cc.sequence<f64>"


def matrix_of(text, **options):
    program = read_program(find_entry(build(text, Options(to="qtx", level=0, **options))))
    return unitary(instructions_in(program.items), program.num_qubits)


def constant(entries):
    flat = np.ravel(entries)
    values = ", ".join(f"({value.real:.17e},{value.imag:.17e})" for value in flat)
    return (
        f"cc.global constant private @data (dense<[{values}]> : tensor<{len(flat)}xcomplex<f64>>)"
        f" : !cc.array<complex<f64> x {len(flat)}>"
    )


def custom(entries, operands="%a, %b"):
    types = ", ".join(["!quake.ref"] * operands.count("%"))
    return f"""func.func @k() {ENTRY} {{
      %c = quake.alloca !quake.ref
      %a = quake.alloca !quake.ref
      %b = quake.alloca !quake.ref
      quake.custom_unitary_constant @data {operands} : ({types}) -> ()
      return
    }}
    {constant(entries)}"""


def from_list(definition, parameters=""):
    return f"""func.func @k({parameters}) {ENTRY} {{
      {definition}
      %length = cc.sequence_size %list : ({LIST}) -> i64
      %width = math.cttz %length : i64
      %data = cc.sequence_data %list : ({LIST}) -> !cc.ptr<f64>
      %q = quake.alloca !quake.veq<?>[%width : i64]
      %r = quake.init_state %q, %data : (!quake.veq<?>, !cc.ptr<f64>) -> !quake.veq<?>
      return
    }}"""


ARGUMENT = from_list("", f"%list: {LIST}")
STORED = f"""%memory = cc.alloca !cc.array<f64 x 2>
    %first = cc.compute_ptr %memory[0] : (!cc.ptr<!cc.array<f64 x 2>>) -> !cc.ptr<f64>
    %second = cc.compute_ptr %memory[1] : (!cc.ptr<!cc.array<f64 x 2>>) -> !cc.ptr<f64>
    %angle = arith.constant 0.3 : f64
    %cos = math.cos %angle : f64
    %sin = math.sin %angle : f64
    cc.store %sin, %first : !cc.ptr<f64>
    cc.store %cos, %first : !cc.ptr<f64>
    cc.store %sin, %second : !cc.ptr<f64>
    %list = cc.sequence_init %memory : (!cc.ptr<!cc.array<f64 x 2>>) -> {LIST}"""


def test_the_first_target_is_the_most_significant_bit():
    assert np.allclose(matrix_of(custom(MATRIX)), np.kron(np.eye(2), MATRIX))


def test_the_adjoint_under_a_negated_control_has_the_exact_phase():
    expected = np.eye(8, dtype=complex)
    expected[:4, :4] = MATRIX.conj().T
    assert np.allclose(matrix_of(custom(MATRIX, "<adj> [%c neg [true]] %a, %b")), expected)


def test_a_generator_is_run_on_constant_angles():
    text = f"""func.func private @turn(%angles: {LIST}) -> !cc.sequence<f64> {{
      %data = cc.sequence_data %angles : ({LIST}) -> !cc.ptr<f64>
      %sign = cc.load %data : !cc.ptr<f64>
      %array = cc.const_array [1.0, 0.0, 0.0, 0.0] : !cc.array<f64 x 4>
      %entries = cc.reify_span %array : (!cc.array<f64 x 4>) -> {LIST}
      %start = cc.sequence_data %entries : ({LIST}) -> !cc.ptr<!cc.array<f64 x ?>>
      %last = cc.compute_ptr %start[3] : (!cc.ptr<!cc.array<f64 x ?>>) -> !cc.ptr<f64>
      cc.store %sign, %last : !cc.ptr<f64>
      return %entries : {LIST}
    }}
    func.func @k(%x: f64) {ENTRY} {{
      %q = quake.alloca !quake.ref
      quake.custom_unitary_call @turn (%x) %q : (f64, !quake.ref) -> ()
      return
    }}"""
    assert np.allclose(matrix_of(text, args=[-1.0]), np.diag([1, -1]))
    with pytest.raises(CompileError, match=r":13:7: error: the matrix of 'turn' is not known"):
        matrix_of(text)


def test_the_first_qubit_of_a_state_is_the_least_significant_bit():
    state = matrix_of(ARGUMENT, args=[[0.1, -0.7, 0.5, 0.5]])[:, 0]
    assert np.allclose(state, [0.1, 0.5, -0.7, 0.5])


def test_amplitudes_may_be_computed_and_stored():
    assert np.allclose(matrix_of(from_list(STORED))[:, 0], [np.cos(0.3), np.sin(0.3)])


def test_a_list_of_the_wrong_length_is_refused():
    with pytest.raises(CompileError, match="this state has 6 amplitudes for 1 qubit"):
        matrix_of(ARGUMENT, args=[[1.0, 0, 0, 0, 0, 0]])


def test_a_state_keeps_the_amplitudes_from_which_it_was_created():
    pair, state = "!cc.ptr<!cc.array<f64 x 2>>", "!cc.ptr<!quake.state>"
    text = f"""
    func.func @main() {ENTRY} {{
      %first = cc.const_array [0.6, 0.8] : !cc.array<f64 x 2>
      %later = cc.const_array [1.0, 0.0] : !cc.array<f64 x 2>
      %two = arith.constant 2 : i64
      %data = cc.alloca !cc.array<f64 x 2>
      cc.store %first, %data : {pair}
      %state = quake.create_state %data, %two : ({pair}, i64) -> {state}
      cc.store %later, %data : {pair}
      %q = quake.alloca !quake.veq<1>
      %v = quake.init_state %q, %state : (!quake.veq<1>, {state}) -> !quake.veq<1>
      return
    }}"""
    assert np.allclose(matrix_of(text)[:, 0], [0.6, 0.8])
