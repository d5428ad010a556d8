"""CUDA-Q's names keep the semantics of a kernel, alone and in the pipelines of hardware targets."""
# ruff: noqa: F821 (a kernel names its gates without importing them)

from functools import cache

import pytest

import xquake
from helpers.host import read, run
from helpers.kernels import random_kernels, random_program
from helpers.seeds import seeds
from helpers.semantics import assert_equivalent, outcomes
from xquake.dialects import qtx, quake
from xquake.dialects.context import new_context
from xquake.dialects.printing import print_module
from xquake.passes.cudaq_names import NAMES
from xquake.pipeline.spec import format_pipeline, parse_pipeline
from xquake.support.diagnostics import LimitError, UsageError
from xquake.support.limits import Limits, limited
from xquake.universe import UNIVERSE

COMMON = "h s t rx ry rz x y z"
MAPPING = (
    "func.func(add-dealloc,combine-quantum-alloc,factor-quantum-alloc,dqe,memtoreg),add-wireset,"
    "func.func(assign-wire-indices),qubit-mapping{device=path(6)},func.func(regtomem)"
)
TARGETS = [
    ("ionq-gate-set-mapping", f"{COMMON} x(1)", "qir-base"),
    ("fermioniq-gate-set-mapping,qci-gate-set-mapping", f"{COMMON} x(1)", "qir-base"),
    ("anyon-cgate-set-mapping,func.func(qubit-reset-before-reuse)", f"{COMMON} x(1)", "qir"),
    (f"lower-to-cfg,oqc-gate-set-mapping,{MAPPING}", f"{COMMON} r1 swap x(1)", "qir-base"),
    (f"anyon-pgate-set-mapping,{MAPPING}", f"{COMMON} swap z(1)", "qir-adaptive"),
    (f"iqm-gate-set-mapping,{MAPPING},iqm-gate-set-mapping", "phased_rx z(1)", "qir-base"),
    (
        "lower-to-cfg,decomposition{basis=h,rx,ry,rz,x,x(1)},quake-to-cc-prep,combine-measurements",
        "h rx ry rz x x(1)",
        "openqasm2",
    ),
    (
        "convert-to-linear-values,phase-folding,quake-simplify{rotations-to-clifford-t},"
        "optimize-1q-clifford-t,dep-analysis,regtomem,decomposition{basis=h,t,rz,mz,z(1),z(2)}",
        "h t rz z(1) z(2)",
        "qir-adaptive",
    ),
]


@xquake.kernel
def mix(q: xquake.qview):
    u3(0.4, 0.9, 1.3, q[0])
    swap(q[0], q[1])
    r1.ctrl(0.7, q[0], q[1])


@xquake.kernel
def program():
    q = xquake.qvector(4)
    h(q)
    for i in range(2):
        ry(0.3 + i, q[i])
    xquake.control(mix, q[3], q[0:2])
    y.ctrl(q[0:3], q[3])
    exp_pauli(0.6, q, "XYIZ")
    xquake.adjoint(mix, q[2:4])
    mx(q)


@cache
def prepared():
    text = xquake.compile(program, to="quake", level=0)
    privatize = "symbol-privatize{exclude=__nvqpp__mlirgen__program},symbol-dce"
    stages = f"hw-jit-prep-pipeline,{privatize},expand-measurements,jit-deploy-pipeline"
    return outcomes(text), run(stages, read(text))


def gates_in(module):
    return {
        op.GATE.name + f"({len(op.controls)})" * bool(op.controls)
        for op in module.walk()
        if isinstance(op, quake.GateOp | qtx.GateOp)
    }


@pytest.mark.parametrize(("pipeline", "gates", "output"), TARGETS)
def test_a_target_keeps_the_distribution_and_gets_only_its_gates(pipeline, gates, output):
    expected, module = prepared()
    text = print_module(run(f"{pipeline},jit-finalize-pipeline", module.clone()))
    assert outcomes(text) == pytest.approx(expected)
    assert set() < gates_in(read(text)) <= set(gates.split())
    assert xquake.compile(text, to=output, level=0)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize(
    "pipeline",
    [
        "decomposition{basis=h,rz,z(1)}",
        "memtoreg,decomposition{basis=t,x(n),phased_rx}",
        "decomposition",
        "aggressive-inlining,quake-simplify{rotations-to-clifford-t},optimize-1q-clifford-t",
    ],
)
def test_a_function_that_is_controlled_later_keeps_its_phase(pipeline, seed):
    text = random_kernels(seed, functors=False).main(controlled=True)
    assert_equivalent(text, run(pipeline, read(text)), exact_phase=False)


@pytest.mark.parametrize("seed", seeds(1))
def test_the_stages_of_the_runtime_keep_the_distribution_of_a_kernel_with_feedback(seed):
    text = random_program(seed, feedback=True)
    module = run("emul-jit-prep-pipeline,dep-analysis,jit-finalize-pipeline", read(text))
    assert_equivalent(text, module, exact_phase=False)


def test_each_name_is_printed_as_it_is_parsed_and_is_known_to_xdsl():
    for name in NAMES:
        passes = parse_pipeline(name)
        assert parse_pipeline(format_pipeline(passes)) == passes
        assert UNIVERSE.all_passes[name]().name == name


def test_a_row_takes_its_options_under_xdsl():
    module = read("func.func @f(%q: !quake.ref) {\nquake.h %q : (!quake.ref) -> ()\nreturn\n}")
    memtoreg = UNIVERSE.all_passes["memtoreg"]()
    memtoreg(quantum=False).apply(new_context(), module)
    assert "quake.h" in str(module)
    memtoreg().apply(new_context(), module)
    assert "qtx.h" in str(module)


@pytest.mark.parametrize(
    ("pipeline", "words"),
    [
        ("memtoreg{classical=0}", "always promotes variables"),
        ("argument-synthesis{functions=f:values.txt}", "no files of substitutions"),
        ("quake-simplify{threshold=-1}", "not negative"),
        ("prune-negligible-rotations{threshold=nan}", "must be finite"),
        ("decomposition{basis=cx}", "'cx' is no gate of Quake"),
        ("decomposition{enable-patterns=SwapToCx}", "did you mean 'SwapToCX'"),
        ("decomposition{basis=h disable-patterns=SwapToCX}", "none can be disabled"),
        ("basis-conversion", "needs a basis"),
        ("apply-op-specialization{legacy-classical}", "only legacy-classical=false"),
        ("kernel-execution{starting-arg-idx=1}", "only starting-arg-idx=0"),
        ("device-code-loader{output-filename=out}", "only output-filename=-"),
        ("distributed-device-call{insert-trap}", "only insert-trap=false"),
    ],
)
def test_an_option_that_xquake_cannot_obey_is_refused(pipeline, words):
    with pytest.raises(UsageError, match=words):
        parse_pipeline(pipeline)


def test_inlining_of_any_size_obeys_the_limit():
    doubling = [
        f"func.func @f{k + 1}() {{\n" + f"call @f{k}() : () -> ()\n" * 2 + "return\n}"
        for k in range(40)
    ]
    module = read("\n".join(["func.func private @f0()", *doubling]))
    with limited(Limits(gates=100)), pytest.raises(LimitError, match="the inlined code"):
        run("aggressive-inlining", module)
