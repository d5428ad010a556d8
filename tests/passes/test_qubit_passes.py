"""The passes on allocations and measurements, on random kernels in each form."""

import numpy as np
import pytest

from helpers.allocations import random_allocating_program
from helpers.host import read, run
from helpers.seeds import seeds
from xquake.analysis.forms import has_memory_form, has_value_form
from xquake.dialects import qtx
from xquake.runtime.interpreter import difference, flat_outputs, interpret
from xquake.support.diagnostics import CompileError, InternalError

FORMS = ["check-qubits", "lift-to-value", "lower-to-cfg"]
KEEPING = [
    *("combine-quantum-alloc", "factor-quantum-alloc", "factor-quantum-alloc,dqe"),
    *("delay-measurements", "combine-measurements", "qubit-reset-before-reuse"),
    "combine-quantum-alloc,combine-measurements,factor-quantum-alloc",
    "inject-implicit-output,dqe,erase-implicit-output",
]


def stages(text):
    """The program in each form, and static if its output has a fixed length."""
    source = read(text)
    yield from (run(form, source.clone()) for form in FORMS)
    try:
        yield run("specialize", source)
    except CompileError as error:
        assert not isinstance(error, InternalError)


@pytest.mark.parametrize("measured", [True, False])
@pytest.mark.parametrize("seed", seeds(4))
def test_random_kernels_keep_their_semantics_and_their_form(seed, measured):
    for before in stages(random_allocating_program(seed, measured)):
        expected = interpret(before)
        for pipeline in KEEPING:
            after = run(pipeline, before.clone())
            found = interpret(after)
            # A kernel that measures only in a branch need not keep its idle qubits.
            found = found._replace(action=None) if measured else found
            assert difference(expected, found, exact_phase=True) is None, pipeline
            assert has_memory_form(after) or not has_memory_form(before), pipeline
            assert has_value_form(after) or has_memory_form(before), pipeline


@pytest.mark.parametrize("seed", seeds(12))
def test_no_gate_of_a_random_kernel_follows_a_measurement_without_a_reset(seed):
    for before in stages(random_allocating_program(seed)):
        module = run("qubit-reset-before-reuse", before)
        try:
            module = run("specialize", module)
        except CompileError:
            continue
        for op in module.walk():
            if isinstance(op, qtx.MeasureOp):
                assert not any(isinstance(use.operation, qtx.GateOp) for use in op.result.uses)


@pytest.mark.parametrize("seed", seeds(8))
def test_added_measurements_sample_the_state_of_a_random_kernel(seed):
    static = run("specialize", read(random_allocating_program(seed, measured=False)))
    state = interpret(static).action[:, 0]
    width = len(state).bit_length() - 1
    for form in ("check-qubits", "lower-to-memory", "lower-to-memory,lift-to-value"):
        module = run(f"{form},add-measurements", static.clone())
        chances = np.zeros(len(state))
        for bits, chance in flat_outputs(interpret(module)).items():
            assert len(bits) == width
            chances[int("".join(map(str, bits)), 2)] += chance
        assert np.allclose(chances, abs(state) ** 2)
        assert difference(interpret(static), interpret(run("remove-measurements", module))) is None


@pytest.mark.parametrize("seed", seeds(2))
def test_a_mapped_kernel_keeps_the_output_order_of_its_source(seed):
    source = run("specialize", read(random_allocating_program(seed, measured=False)))
    expected = interpret(run("add-measurements", source.clone()))
    mapping = 'attach-platform{platform="path(8)"},fit-platform{timed=true}'
    passes = "add-measurements,dqe,delay-measurements,qubit-reset-before-reuse,check-mapping"
    found = interpret(run(f"{mapping},{passes}", source))
    assert difference(expected, found) is None


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", seeds(3))
def test_each_qubit_of_an_entry_point_is_measured_once(seed, form):
    module = run(f"inline,{form}", read(random_allocating_program(seed, measured=False)))
    width = len(interpret(module).action).bit_length() - 1
    outputs = flat_outputs(interpret(run("add-measurements", module)))
    assert {len(bits) for bits in outputs} == {width}
