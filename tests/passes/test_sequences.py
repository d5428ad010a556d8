"""Passes keep the distribution of a kernel in any order, and after it is mapped or scheduled."""

import random

import pytest

import xquake
from helpers.allocations import random_allocating_program
from helpers.pass_sequences import after_step, distribution, random_step, unbound
from helpers.qir_runner import assert_distribution
from helpers.scf_programs import ARGUMENTS, Program
from helpers.seeds import seeds
from helpers.semantics import module_of, outcomes, transformed
from xquake.dialects.kernels import find_entry
from xquake.dialects.platform import mapping_report
from xquake.dialects.printing import print_module
from xquake.pipeline.spec import parse_pipeline
from xquake.support.diagnostics import MappingError

pytestmark = pytest.mark.filterwarnings("ignore::xquake.CompileWarning")

MAPPED = "specialize,decompose{basis=cx,h,rz},qubit-mapping{device=path(9)}"
SCHEDULED = "attach-platform{platform=path(9)},specialize,fit-platform{timed}"
HEADER = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; bit[3] c;'
LONG_CX = f"{HEADER} h q[0]; cx q[0], q[1]; cx q[1], q[2]; cx q[0], q[1]; cx q[1], q[2];"
FEEDBACK = f"""{HEADER} input float a; rx(a) q[0]; c[0] = measure q[0];
if (c[0]) cx q[0], q[2]; c[2] = measure q[2];"""


def after(pipeline, program):
    return transformed(program, *parse_pipeline(pipeline))


@pytest.mark.parametrize("seed", seeds(3))
def test_a_random_sequence_of_passes_keeps_the_distribution(seed):
    draw, module, args = random.Random(seed), module_of(random_allocating_program(seed)), []
    if seed % 3 == 1:
        module, args = module_of(Program(seed, size=1).text), ARGUMENTS
    elif seed % 3 == 2:
        module = after_step(module, draw.choice([MAPPED, SCHEDULED])) or module
    expected = distribution(module, args)
    for _ in range(10):
        step = random_step(draw, unbound(module, args))
        module = after_step(module, step) or module
        assert distribution(module, args) == pytest.approx(expected, abs=1e-7), step
    qir = xquake.compile(print_module(module), args=unbound(module, args), level=0)
    assert_distribution(qir, expected, shots=100)


@pytest.mark.parametrize("step", ["optimize{level=2}", "optimize-circuits", "optimize-and-route"])
def test_optimising_a_mapped_kernel_keeps_it_on_the_couplings(step):
    text = f"{LONG_CX} c = measure q;"
    assert outcomes(after(f"{MAPPED},{step}", text)) == pytest.approx(outcomes(text))


def test_a_broken_schedule_is_no_bug_of_the_pass_and_gets_a_hint_that_works():
    with pytest.raises(MappingError, match="unschedule first"):
        after(f"{SCHEDULED},iqm-gate-set-mapping", LONG_CX)
    after(f"{SCHEDULED},unschedule,iqm-gate-set-mapping", LONG_CX)


def test_specialize_drops_a_schedule_that_no_longer_holds():
    module = after(f"{SCHEDULED},regtomem,iqm-gate-set-mapping,specialize", LONG_CX)
    assert mapping_report(find_entry(module)).cycles is None


def test_the_base_profile_puts_no_gate_off_the_couplings_of_a_mapped_kernel():
    mapped = after(MAPPED, f"{LONG_CX} c[0] = measure q[0]; h q[0]; c[1] = measure q[0];")
    with pytest.raises(MappingError, match=r"needs a fresh qubit here, but .* no coupling"):
        xquake.compile(mapped, to="qir-base")


@pytest.mark.parametrize("first", ["specialize", MAPPED])
def test_a_static_kernel_goes_to_a_format_of_circuits_after_lower_to_cfg(first):
    flattened = print_module(after(f"{first},lower-to-cfg", FEEDBACK))
    assert "cf.cond_br" in flattened
    text = xquake.compile(flattened, to="openqasm3", args=[1.0])
    assert outcomes(text) == pytest.approx(outcomes(FEEDBACK, [1.0]))
