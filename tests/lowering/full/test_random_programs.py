"""Random programs mean the same to the reference interpreter, to the passes and to qir-runner."""

from hypothesis import given, settings
from hypothesis import strategies as st

import xquake
from helpers import qir_runner
from helpers.kernels import programs
from helpers.meaning import assert_same_meaning, outcomes, transformed
from xquake.lowering.qir.full import preparation
from xquake.lowering.qir.options import INSTRUCTION_SETS, QirOptions

fewer = settings(max_examples=settings().max_examples // 4)
any_program = st.one_of(programs(functors=False), programs(feedback=True, functors=False))


@fewer
@given(any_program | programs(measured=False, functors=False), st.sampled_from(INSTRUCTION_SETS))
def test_preparation_keeps_the_meaning(program, qis):
    prepared = transformed(program, *preparation(QirOptions(qis)))
    assert_same_meaning(program, prepared, exact_phase=False)


@fewer
@given(any_program, st.sampled_from([0, 1, 2]))
def test_qir_runner_agrees_with_the_interpreter(program, level):
    qir_runner.assert_distribution(xquake.compile(program, level=level), outcomes(program), 300)
