# ruff: noqa: F821 (the gates of a kernel need no import)
import numpy as np
import pytest
from hypothesis import given, settings

import xquake as cudaq
from helpers import qir_runner
from helpers.kernels import programs, unitary_kernels
from helpers.semantics import assert_equivalent, module_of, outcomes, transformed, unitary
from xquake.frontends.python import module_of as module_of_kernel

fewer = settings(max_examples=settings().max_examples // 3)


def specialized_unitary(text):
    module = transformed(text, "apply-op-specialization")
    assert "quake.apply" not in str(module) and "compute_action" not in str(module)
    return unitary(module)


@fewer
@given(unitary_kernels())
def test_the_adjoint_is_the_conjugate_transpose_and_control_gives_the_block_matrix(kernels):
    plain = unitary(module_of(kernels.main()))
    assert np.allclose(specialized_unitary(kernels.main("<adj>")), plain.conj().T)
    for functor, block in (("", plain), ("<adj>", plain.conj().T)):
        expected = np.block([[np.eye(16), np.zeros((16, 16))], [np.zeros((16, 16)), block]])
        assert np.allclose(specialized_unitary(kernels.main(functor, controlled=True)), expected)


@fewer
@given(programs())
def test_the_emitted_qir_agrees_with_the_interpreter(text):
    expected = outcomes(text)
    for to in ("qir", "qir-base"):
        qir_runner.assert_distribution(cudaq.compile(text, to=to), expected, shots=300)


@fewer
@given(programs(measured=False))
def test_lifting_direct_calls_and_inlining_keep_the_semantics(text):
    module = module_of(text)
    for step in ("lambda-lifting", "indirect-to-direct-calls", "inline", "apply-op-specialization"):
        module = transformed(module, step)
        assert_equivalent(text, module)


@fewer
@given(programs(measured=False))
def test_functors_take_value_form(text):
    assert_equivalent(text, transformed(text, "lift-to-value", "apply-op-specialization"))


@cudaq.kernel
def rotate(q: cudaq.qview, k: int):
    rx(0.3 * k, q[k % 2])
    x.ctrl(q[0], q[1])


@cudaq.kernel
def with_scratch(q: cudaq.qview, angles: list[float], width: int):
    scratch = cudaq.qvector(width)
    x.ctrl(q[0], scratch[0])
    for i in range(3):
        angles[i % 2] = angles[0] + angles[1]
        ry.ctrl(angles[i % 2], scratch[0], q[1])
    x.ctrl(q[0], scratch[0])
    t(q[0])


@cudaq.kernel
def twice(q: cudaq.qview, angles: list[float]):
    with_scratch(q, angles, 2)
    h(q[0])
    cudaq.adjoint(with_scratch, q, angles, 1)
    rz(angles[0], q[1])


@cudaq.kernel
def hardest():
    q = cudaq.qvector(2)
    angles = [0.3, 0.5]
    h(q)
    cudaq.adjoint(twice, q, angles)
    ry(angles[1], q[0])
    mz(q)


def test_scratch_qubits_and_a_mutated_list_meet_under_two_adjoints():
    expected = outcomes(module_of_kernel(hardest))
    assert_equivalent(
        module_of_kernel(hardest), transformed(module_of_kernel(hardest), "apply-op-specialization")
    )
    for to in ("qir", "qir-base"):
        qir_runner.assert_distribution(cudaq.compile(hardest, to=to), expected)


@cudaq.kernel
def long_walk(q: cudaq.qview, steps: int):
    totals = [1]
    for _ in range(steps):
        totals[0] = (5 * totals[0] + 3) % 11
        rotate(q, totals[0])


@cudaq.kernel
def there_and_back(steps: int):
    q = cudaq.qvector(2)
    long_walk(q, steps)
    cudaq.adjoint(long_walk, q, steps)
    mz(q)


def test_thousands_of_iterations_that_change_memory_are_reversed():
    assert qir_runner.output(cudaq.compile(there_and_back, args=[3000])) == (0, 0)
    assert "__quantum__qis__rx" not in cudaq.compile(there_and_back, args=[3000], to="qir-base")


def test_the_depth_of_calls_is_far_below_the_number_of_iterations():
    limits = cudaq.Limits(calls=1200)
    text = cudaq.compile(there_and_back, args=[2500], to="qir-base", level=0, limits=limits)
    assert text.count("call void @__quantum__qis__rx") == 5000
    assert qir_runner.counts(text, 2) == {(0, 0): 2}


WORD_BUFFER = """
func.func private @steps(%q: !quake.veq<2>) {
  %x = arith.constant 88 : i8
  %zero = arith.constant 0 : i64
  %one = arith.constant 1 : i64
  %two = arith.constant 2 : i64
  %a = arith.constant 0.3 : f64
  %buffer = cc.alloca !cc.array<i8 x 2>
  %first = cc.compute_ptr %buffer[0] : (!cc.ptr<!cc.array<i8 x 2>>) -> !cc.ptr<i8>
  %second = cc.compute_ptr %buffer[1] : (!cc.ptr<!cc.array<i8 x 2>>) -> !cc.ptr<i8>
  %word = cc.sequence_init %first, %two : (!cc.ptr<i8>, i64) -> !cc.charspan
  cc.store %x, %first : !cc.ptr<i8>
  cc.store %x, %second : !cc.ptr<i8>
  %0 = cc.loop while ((%i = %zero) -> (i64)) {
    %more = arith.cmpi slt, %i, %two : i64
    cc.condition %more(%i : i64)
  } do {
  ^bb0(%i: i64):
    quake.exp_pauli (%a) %q to WORD : (f64, !quake.veq<2>, TYPE) -> ()
    %old = cc.load %first : !cc.ptr<i8>
    %step = arith.constant 1 : i8
    %new = arith.addi %old, %step : i8
    cc.store %new, %first : !cc.ptr<i8>
    %next = arith.addi %i, %one : i64
    cc.continue %next : i64
  }
  quake.exp_pauli (%a) %q to WORD : (f64, !quake.veq<2>, TYPE) -> ()
  return
}
func.func private @outer(%q: !quake.veq<2>) {
  quake.apply<adj> @steps (%q) : (!quake.veq<2>) -> ()
  quake.h %q : (!quake.veq<2>) -> ()
  func.call @steps(%q) : (!quake.veq<2>) -> ()
  return
}
func.func @main() attributes {"cudaq-entrypoint"} {
  %q = quake.alloca !quake.veq<2>
  quake.apply<adj> @outer (%q) : (!quake.veq<2>) -> ()
  %m = quake.mz %q : (!quake.veq<2>) -> !cc.sequence<!cc.measure_handle>
  return
}"""


@pytest.mark.parametrize(
    ("word", "type_"), [("%word", "!cc.charspan"), ("%buffer", "!cc.ptr<!cc.array<i8 x 2>>")]
)
def test_a_pauli_word_may_change_under_an_adjoint(word, type_):
    text = WORD_BUFFER.replace("WORD", word).replace("TYPE", type_)
    assert_equivalent(text, transformed(text, "apply-op-specialization"))
    for to in ("qir", "qir-base"):
        qir_runner.assert_distribution(cudaq.compile(text, to=to), outcomes(text))


@cudaq.kernel
def evolve(q: cudaq.qview, words: list[cudaq.pauli_word]):
    for word in words:
        exp_pauli(0.2 if word == "XY" else 0.3, q, word)


@cudaq.kernel
def evolve_back():
    cudaq.adjoint(evolve, cudaq.qvector(2), ["XY", "ZX"])


def test_an_adjoint_reaches_through_a_call_by_reference():
    text = """func.func private @inner() {
      %scratch = quake.alloca !quake.ref
      quake.x %scratch : (!quake.ref) -> ()
      quake.t %scratch : (!quake.ref) -> ()
      quake.x %scratch : (!quake.ref) -> ()
      return
    }
    func.func private @outer(%q: !quake.ref) {
      quake.call_by_ref @inner() : () -> ()
      return
    }
    func.func @main(%q: !quake.ref) attributes {"cudaq-entrypoint"} {
      quake.apply<adj> @outer(%q) : (!quake.ref) -> ()
      return
    }"""
    assert np.allclose(specialized_unitary(text), np.exp(-0.25j * np.pi) * np.eye(2))


def test_constant_pauli_words_are_not_copied():
    assert "malloc" not in cudaq.compile(evolve_back, to="quake")


def nested_loops(depth):
    inner = "quake.t %q : (!quake.ref) -> ()\n"
    for k in range(depth):
        inner = f"func.call @f{k}(%q, %n) : (!quake.ref, i64) -> ()\n" if k else inner
        yield f"""
        func.func private @f{k + 1}(%q: !quake.ref, %n: i64) {{
          %0 = cc.loop while ((%i = %n) -> (i64)) {{
            %zero = arith.constant 0 : i64
            %go = arith.cmpi sgt, %i, %zero : i64
            cc.condition %go(%i : i64)
          }} do {{
          ^bb0(%i: i64):
            {inner} quake.h %q : (!quake.ref) -> ()
            {inner} %one = arith.constant 1 : i64
            %half = arith.shrsi %i, %one : i64
            cc.continue %half : i64
          }}
          return
        }}"""


def test_the_result_is_linear_in_the_depth_of_calls():
    def size(depth):
        main = f"""func.func @main(%q: !quake.ref, %c: !quake.ref, %n: i64) {{
          quake.apply<adj> @f{depth} [%c] (%q, %n) : (!quake.ref, !quake.ref, i64) -> ()
          return
        }}"""
        module = transformed("".join(nested_loops(depth)) + main, "apply-op-specialization")
        return sum(1 for _ in module.walk())

    assert size(12) - size(8) == size(8) - size(4)


def test_a_scratch_qubit_that_is_left_dirty_is_found_by_the_interpreter():
    text = """
    func.func private @leak(%q: !quake.ref) {
      %s = quake.alloca !quake.ref
      quake.x [%q] %s : (!quake.ref, !quake.ref) -> ()
      return
    }
    func.func @main() attributes {"cudaq-entrypoint"} {
      %q = quake.alloca !quake.ref
      quake.apply<adj> @leak (%q) : (!quake.ref) -> ()
      return
    }"""
    with pytest.raises(cudaq.CompileError, match=r"3:7: error: .*scratch qubit is not in \|0>"):
        outcomes(text)
