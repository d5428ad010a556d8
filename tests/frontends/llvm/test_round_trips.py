"""Random programs go to each kind of QIR, and mean the same when they are read back."""

import random

import pytest

import xquake
from helpers import qir_runner
from helpers.aliasing import random_aliasing_program
from helpers.allocations import random_allocating_program
from helpers.block_graphs import Graph, distribution_by_llvm
from helpers.openqasm import random_version_2, random_version_3
from helpers.seeds import seeds
from helpers.semantics import outcomes
from xquake.dialects.verifier import verify
from xquake.frontends.llvm.qir import read_qir
from xquake.frontends.load import source_of
from xquake.support.source import Source

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be checked")

KINDS = [
    {"to": "qir-base"},
    {"to": "qir-adaptive"},
    {"to": "qir", "level": 0},
    {"to": "qir", "level": 2},
    {"to": "bitcode"},
    {"to": "qir"},
    {"to": "qir", "basis": ["cx", "rz", "sx", "x"]},
]
WRITERS = [random_version_3, random_allocating_program, random_aliasing_program]


def raised(qir):
    verify(module := read_qir(source_of(qir if isinstance(qir, bytes) else qir.encode(), "t.ll")))
    return module


def without_feedback(seed):
    lines = random_version_2(seed).split("\n")
    return "\n".join(line for line in lines if not line.startswith("if"))


@pytest.mark.parametrize("seed", seeds(3 * len(KINDS)))
def test_a_random_program_means_the_same_after_a_round_trip(seed):
    options = KINDS[seed % len(KINDS)] | {"qis": ("portable", "quantinuum", "nvqir")[seed % 3]}
    options["qir_version"] = 1 if seed % 2 and options["to"].startswith("qir-") else 2
    options["qir_version"] -= seed % 2 and options.get("level") == 0
    is_static = options["to"] == "qir-adaptive" or "basis" in options
    writer = random.Random(seed).choice(WRITERS[: 1 if is_static else None])
    program = (without_feedback if options["to"] == "qir-base" else writer)(seed)
    args = [seed] if writer is random_aliasing_program and "@main" in program else []
    module = raised(xquake.compile(program, args=args, **options))
    assert xquake.difference(program, module, args=args) is None


@pytest.mark.parametrize("seed", seeds(1))
def test_random_full_qir_compiles_to_what_qir_runner_finds_the_same(seed):
    program = random_version_3(seed)
    qir = xquake.compile(program)
    for to in ("qir", "qir-adaptive"):
        again = xquake.compile(qir, to=to)
        qir_runner.assert_distribution(again, outcomes(program), shots=200)
        assert xquake.difference(program, again) is None


GATES = """
define void @gate(i64 %kind, i64 %number) {
  %q = inttoptr i64 %number to ptr
  switch i64 %kind, label %cx [ i64 2, label %s  i64 0, label %x  i64 1, label %h ]
x:  call void @__quantum__qis__x__body(ptr %q)  ret void
h:  call void @__quantum__qis__h__body(ptr %q)  ret void
s:  call void @__quantum__qis__s__body(ptr %q)  ret void
cx: %other = sub i64 1, %number
    %control = inttoptr i64 %other to ptr
    call void @__quantum__qis__cx__body(ptr %control, ptr %q)
    ret void
}
define i64 @measure(i64 %number) {
  %q = inttoptr i64 %number to ptr
  call void @__quantum__qis__mz__body(ptr %q, ptr %q)
  %bit = call i1 @__quantum__rt__read_result(ptr %q)
  %wide = zext i1 %bit to i64
  ret i64 %wide
}
define void @start() "entry_point" "required_num_qubits"="2" "required_num_results"="2" {
  %result = call i64 @main(i64 3)
  call void @__quantum__rt__int_record_output(i64 %result, ptr null)
  ret void
}
declare void @__quantum__qis__x__body(ptr)
declare void @__quantum__qis__h__body(ptr)
declare void @__quantum__qis__s__body(ptr)
declare void @__quantum__qis__cx__body(ptr, ptr)
declare void @__quantum__qis__mz__body(ptr, ptr)
declare i1 @__quantum__rt__read_result(ptr)
declare void @__quantum__rt__int_record_output(i64, ptr)
"""


@pytest.mark.parametrize("seed", seeds(6))
def test_a_random_graph_of_blocks_gives_what_llvm_gives(seed):
    graph = Graph(seed)
    lines = [line for line in graph.llvm.split("\n") if not line.startswith("declare")]
    module = read_qir(Source("graph.ll", "\n".join(lines) + GATES))
    expected = {key: p for key, p in distribution_by_llvm(graph, 3).items() if p > 1e-9}
    for program in (module, xquake.compile(module, to="qtx")):
        found = {key: p for key, p in outcomes(program).items() if p > 1e-9}
        assert found == pytest.approx(expected)
