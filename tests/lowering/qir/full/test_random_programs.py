"""Random programs mean the same to the reference interpreter, to the passes and to qir-runner."""

from hypothesis import given, settings
from hypothesis import strategies as st

import xquake
from helpers import qir_runner
from helpers.kernels import programs
from helpers.semantics import assert_equivalent, outcomes, transformed
from xquake.lowering.qir.options import INSTRUCTION_SETS
from xquake.passes.pipelines.expand_for_qir import ExpandForQir
from xquake.pipeline.spec import parse_pipeline

fewer = settings(max_examples=settings().max_examples // 15)
any_program = programs() | programs(feedback=True)


@fewer
@given(any_program | programs(measured=False), st.sampled_from(INSTRUCTION_SETS))
def test_preparation_keeps_the_semantics(program, qis):
    steps = ("lambda-lifting", "apply-op-specialization", ExpandForQir(qis))
    prepared = transformed(program, *steps)
    assert_equivalent(program, prepared, exact_phase=False)


@fewer
@given(any_program, st.sampled_from([0, 1, 2]))
def test_qir_runner_agrees_with_the_interpreter(program, level):
    qir_runner.assert_distribution(xquake.compile(program, level=level), outcomes(program), 300)


CUDAQ_PIPELINE = (
    "builtin.module(canonicalize,lambda-lifting,canonicalize,apply-op-specialization,"
    "kernel-execution,indirect-to-direct-calls,inline,func.func(quake-add-metadata),"
    "device-code-loader{use-quake=1},expand-measurements,func.func(lower-to-cfg),canonicalize,cse)"
)


@fewer
@given(any_program)
def test_the_pipeline_of_cudaq_keeps_the_outcomes(program):
    qir = xquake.compile(transformed(program, *parse_pipeline(CUDAQ_PIPELINE)))
    qir_runner.assert_distribution(qir, outcomes(program), 300)
