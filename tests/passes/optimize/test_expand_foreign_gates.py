"""The gates of other dialects have the unitaries that Qiskit gives them."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import CPhaseGate, PauliEvolutionGate, UnitaryGate, iSwapGate
from qiskit.quantum_info import Operator, Pauli, random_unitary
from xdsl.ir import Dialect
from xdsl.irdl import IRDLOperation, irdl_op_definition, var_operand_def, var_result_def

import xquake
from helpers.host import open_context, run
from helpers.qir_runner import assert_distribution
from helpers.seeds import seeds
from helpers.semantics import module_of, unitary
from stabilizer.__main__ import compile_file
from xquake.dialects import quake
from xquake.dialects.interfaces import GateInterface
from xquake.frontends.quake import read_quake
from xquake.pipeline.options import FORMATS
from xquake.support.diagnostics import CompileError, InternalError
from xquake.support.limits import Limits, limited
from xquake.support.source import Source

REF = "!quake.ref"


def with_gate(text, **methods):
    """Read a module in which `mine.gate` has these methods."""
    members = {"name": "mine.gate", "inputs": var_operand_def(), "outputs": var_result_def()}
    cls = irdl_op_definition(type("GateOp", (IRDLOperation, GateInterface), members | methods))
    context = open_context()
    context.load_dialect(Dialect("mine", [cls]))
    return read_quake(Source("<test>", text), context)


def program(kind, functor=""):
    """The gate acts on two qubits of three, through references or wires, with a run-time angle."""
    lines = [f'"mine.gate"(%t, %a, %b) : (f64, {REF}, {REF}) -> ()']
    if kind != "ref":
        wire, tail = f"!{kind.removeprefix('mixed ')}.wire", ""
        dialect = wire[1:-5]
        unwrap = f" : ({REF}) -> {wire}" if dialect == "quake" else ""
        wrap = f" : {wire}, {REF}" if dialect == "quake" else ""
        lines = [f"%v = {dialect}.unwrap %a{unwrap}"]
        if kind.startswith("mixed"):
            lines.append(f'%x = "mine.gate"(%t, %v, %b) : (f64, {wire}, {REF}) -> {wire}')
        else:
            lines.append(f"%w = {dialect}.unwrap %b{unwrap}")
            lines.append(
                f'%x, %y = "mine.gate"(%t, %v, %w) : (f64, {wire}, {wire}) -> ({wire}, {wire})'
            )
            tail = f"{dialect}.wrap %y to %b{wrap}"
        lines += [f"{dialect}.wrap %x to %a{wrap}", tail]
    control, body = "ctrl" in functor, "\n".join(lines)
    return f"""func.func private @f(%t: f64, %a: {REF}, %b: {REF}) {{
      {body}
      return
    }}
    func.func @main(%t: f64) attributes {{"cudaq-entrypoint"}} {{
      %c = quake.alloca {REF}
      %a = quake.alloca {REF}
      %b = quake.alloca {REF}
      quake.apply{"<adj>" * ("adj" in functor)} @f {"[%c]" * control} (%t, %a, %b)
        : ({f"{REF}, " * control}f64, {REF}, {REF}) -> ()
      return
    }}"""


def matrix_of(circuit):
    return Operator(circuit).reverse_qargs().data


def under(functor, gate):
    circuit, gate = QuantumCircuit(3), gate.inverse() if "adj" in functor else gate
    circuit.append(*((gate.control(), [0, 1, 2]) if "ctrl" in functor else (gate, [1, 2])))
    return matrix_of(circuit)


def decompose(op, builder, angle, a, b):
    builder.gate("ecr", a, b)
    builder.gate("rzz", 0.5 - angle / 2, b, a, adjoint=True)
    builder.gate("sx", b, controls=[a])
    builder.gate("phase", angle, a)


def decomposed(angle):
    circuit = QuantumCircuit(2, global_phase=angle)
    circuit.ecr(0, 1)
    circuit.rzz(angle / 2 - 0.5, 1, 0)
    circuit.csx(0, 1)
    return UnitaryGate(Operator(circuit))


@pytest.mark.parametrize("kind", ["ref", "qtx", "quake", "mixed qtx", "mixed quake"])
@pytest.mark.parametrize("functor", ["", "adj ctrl"])
def test_a_decomposition_takes_an_angle_that_is_known_only_at_run_time(kind, functor):
    module, expected = (
        with_gate(program(kind, functor), decompose=decompose),
        under(functor, decomposed(0.7)),
    )
    assert np.allclose(unitary(module, [0.7]), expected)
    for pipeline in ("expand-foreign-gates", "apply-op-specialization", "optimize{level=2}"):
        after = run(pipeline, module.clone())
        assert "mine." not in str(after) and np.allclose(unitary(after, [0.7]), expected)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_random_matrix_keeps_its_phase_under_each_functor(seed):
    gate, functor = UnitaryGate(random_unitary(4, seed)), ["ctrl", "adj ctrl", "adj"][seed % 3]
    text = program(["ref", "qtx"][seed % 2], functor).replace("(%t: f64, %a", "(%u: f64, %a")
    text = text.replace(") {\n", ") {\n%t = arith.constant 0.25 : f64\n", 1)
    matrix = Operator(gate).reverse_qargs().data
    module = with_gate(text, matrix=lambda op, angle: matrix * np.exp(1j * (angle - 0.25)))
    written = qasm3.loads(xquake.compile(module, to="openqasm3", args=[0], level=seed % 3))
    assert np.allclose(matrix_of(written), under(functor, gate))


@pytest.mark.parametrize("to", FORMATS)
def test_every_format_takes_the_gate(to):
    module = with_gate(program("ref", "ctrl"), decompose=decompose)
    output = xquake.compile(
        module, to=to, args=[0.7], platform="path(3)" if to == "cqasm1" else None
    )
    assert output and "mine." not in str(output)


def test_the_optimiser_cancels_a_gate_against_its_inverse():
    text = """func.func @f(%a: !qtx.wire) -> !qtx.wire {
      %b = "mine.gate"(%a) : (!qtx.wire) -> !qtx.wire
      %c = qtx.t<adj> %b
      return %c : !qtx.wire
    }"""
    module = with_gate(text, matrix=lambda op: np.diag([1, np.exp(0.25j * np.pi)]))
    assert "= qtx." not in str(run("optimize{level=2}", module))


def test_a_decomposition_may_hold_scratch_qubits_and_other_such_gates():
    def nested(op, builder, angle, a, b=None):
        if b is None:
            return builder.gate("r1", angle, a)
        scratch = builder.value(quake.AllocaOp())
        builder.gate("ccx", a, b, scratch)
        builder.insert(type(op).create(operands=[builder.angle(2 * angle), scratch]))
        builder.gate("ccx", a, b, scratch)

    circuit = QuantumCircuit(2)
    circuit.cp(1.4, 0, 1)
    module = with_gate(program("ref", "adj ctrl"), decompose=nested)
    assert np.allclose(unitary(module, [0.7]), under("adj ctrl", circuit.to_gate()))


def again(op, builder, *_):
    builder.insert(op.clone())


def endless(op, builder, angle, a, b):
    while True:
        builder.gate("x", a)


@pytest.mark.parametrize(
    ("kind", "methods", "message"),
    [
        ("ref", {}, "must have a matrix or a decomposition"),
        ("ref", {"matrix": lambda op, t: np.ones((4, 4))}, "is not unitary"),
        ("ref", {"matrix": lambda op, t: np.full((4, 4), np.nan)}, "is not unitary"),
        ("ref", {"matrix": lambda op, t: np.eye(2)}, "has 4 entries for 2 qubits"),
        ("ref", {"matrix": lambda op, t: np.ones((2, 8))}, "must be square"),
        ("ref", {"matrix": lambda op, t: 1 / 0}, "raised ZeroDivisionError"),
        ("ref", {"decompose": lambda op, builder: None}, "raised TypeError"),
        ("ref", {"decompose": lambda op, b, t, p, q: b.gate("cnot", p, q)}, "no gate 'cnot'"),
        ("ref", {"decompose": lambda op, b, t, p, q: b.gate("rx", p, q)}, "rx takes 1 angle"),
        ("ref", {"decompose": lambda op, b, t, p, q: b.gate("cx", p, p)}, "same qubit twice"),
        ("ref", {"decompose": lambda op, b, t, p, q: b.insert(quake.MzOp([p]))}, "must be unitary"),
        ("ref", {"decompose": again}, "levels of nesting"),
        ("ref", {"decompose": endless}, "exceeds the limit of 1,000 gates"),
        ("qtx", {"decompose": again}, "must use the references that it is given"),
    ],
)
def test_a_wrong_implementation_is_an_error_at_the_op(kind, methods, message):
    text = program(kind).replace("(%t: f64, %a", "(%u: f64, %a")
    text = text.replace(") {\n", ") {\n%t = arith.constant 0.25 : f64\n", 1)
    with pytest.raises(CompileError, match=message) as caught, limited(Limits(gates=1000)):
        run("expand-foreign-gates", with_gate(text, **methods))
    assert not isinstance(caught.value, InternalError)
    assert "mine.gate" in caught.value.location.text


def test_a_matrix_needs_its_parameters_at_compile_time():
    text = program("ref").replace("quake.apply", "func.call")
    module = with_gate(text, matrix=lambda op, t: np.diag([1, 1, 1, np.exp(1j * t)]))
    with pytest.raises(CompileError, match="known at compile time"):
        xquake.compile(module)
    bound = module_of(xquake.compile(module, to="qtx", args=[0.7]))
    assert np.allclose(unitary(bound), under("", CPhaseGate(0.7)))


def test_the_example_compiler_agrees_with_qiskit(request):
    times, steps = [0.3, -1.1], QuantumCircuit(2)
    for time in times:
        for word in ("XX", "XX", "ZY"):
            steps.append(PauliEvolutionGate(Pauli(word), time / 2), [0, 1])
    steps.append(iSwapGate(), [0, 1])
    expected = under("adj ctrl", UnitaryGate(Operator(steps.decompose())))
    path = request.config.rootpath / "examples/stabilizer-dialect/trotter.qke"
    text = compile_file(path, to="openqasm3", args=[times], level=0)
    assert np.allclose(matrix_of(qasm3.loads(text)), expected)
    assert np.allclose(unitary(module_of(compile_file(path, to="quake")), [times]), expected)
    assert "rz(-0.6) q[0], q[2]" in text
    assert_distribution(compile_file(path.with_name("bell.qke")), {(0, 1, 0): 1}, shots=10)
