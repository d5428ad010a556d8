"""Each kind of metadata, as LLVM reads it back."""

import re

import pyqir
import pytest
from llvmlite import binding

from helpers import qir_runner
from helpers.full_qir import kernel, lower
from xquake.lowering.qir.binary import to_bitcode

MARKED = """
module attributes {xquake.type_metadata = {"My.Pair" = {Unit = [], "Doc" = ["a\\"b\\n", 2.5]}}} {
  func.func @__nvqpp__mlirgen__turn(%q: !quake.ref, %angle: f64) attributes {
      "cudaq-kernel",
      xquake.metadata = {"My.Attribute" = [6, "say \\"hi\\"\\n\\\\"], "odd key!" = [[true, 2.1]]}} {
    quake.ry (%angle) %q : (f64, !quake.ref) -> ()
    return
  }
  func.func @__nvqpp__mlirgen__look(%q: !quake.ref) -> i1 attributes {xquake.metadata = {A = []}} {
    %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
    %bit = quake.discriminate %m : (!cc.measure_handle) -> i1
    return %bit : i1
  }
}
"""

# Rotates a qubit by π/2, and then by the form under test. The control is in |1> or |0>.
CALLER = """
define i64 @main() "entry_point" {{
  %q = call ptr @__quantum__rt__qubit_allocate()
  %controls = call ptr @__quantum__rt__qubit_allocate_array(i64 1)
  %element = call ptr @__quantum__rt__array_get_element_ptr_1d(ptr %controls, i64 0)
  %c = load ptr, ptr %element
  call void @__quantum__qis__ry__body(double {control}, ptr %c)
  call void @__quantum__qis__ry__body(double 1.5707963267948966, ptr %q)
  %plain = call ptr @__quantum__rt__tuple_create(i64 16)
  store {{ptr, double}} {{ptr null, double 1.5707963267948966}}, ptr %plain
  store ptr %q, ptr %plain
  %controlled = call ptr @__quantum__rt__tuple_create(i64 16)
  store ptr %controls, ptr %controlled
  %second = getelementptr ptr, ptr %controlled, i64 1
  store ptr %plain, ptr %second
  %f = call ptr @__quantum__rt__callable_create(ptr @turn__FunctionTable, ptr null, ptr null)
  {functors}
  call void @__quantum__rt__callable_invoke(ptr %f, ptr %{arguments}, ptr null)
  %results = call ptr @__quantum__rt__tuple_create(i64 1)
  %g = call ptr @__quantum__rt__callable_create(ptr @look__FunctionTable, ptr null, ptr null)
  call void @__quantum__rt__callable_invoke(ptr %g, ptr %plain, ptr %results)
  %bit = load i1, ptr %results
  call void @__quantum__rt__bool_record_output(i1 %bit, ptr null)
  ret i64 0
}}
@turn__FunctionTable = external constant [4 x ptr]
@look__FunctionTable = external constant [4 x ptr]
declare ptr @__quantum__rt__qubit_allocate()
declare ptr @__quantum__rt__qubit_allocate_array(i64)
declare ptr @__quantum__rt__array_get_element_ptr_1d(ptr, i64)
declare ptr @__quantum__rt__tuple_create(i64)
declare ptr @__quantum__rt__callable_create(ptr, ptr, ptr)
declare void @__quantum__rt__callable_make_adjoint(ptr)
declare void @__quantum__rt__callable_make_controlled(ptr)
declare void @__quantum__rt__callable_invoke(ptr, ptr, ptr)
declare void @__quantum__rt__bool_record_output(i1 zeroext, ptr)
declare void @__quantum__qis__ry__body(double, ptr)
"""


def through_llvm(qir):
    module = binding.parse_bitcode(to_bitcode(qir), binding.create_context())
    module.verify()
    return str(module)


def node(text, reference):
    """The metadata `reference`, with the nodes within it written out."""
    body = re.search(rf"^{re.escape(reference)} = (?:distinct )?(.*)$", text, re.M)[1]
    return re.sub(r"!\d+", lambda inner: node(text, inner[0]), body)


@pytest.mark.parametrize("options", [{}, {"version": 1}, {"level": 2, "debug": True}], ids=str)
def test_source_attributes_are_on_the_table_and_on_types(options):
    text = through_llvm(lower(MARKED, **options))
    table = re.search(r"^@turn__FunctionTable = .*$", text, re.M)[0]
    attached = {name: node(text, n) for name, n in re.findall(r"!(quantum\S+) (!\d+)", table)}
    assert attached == {
        "quantum.My.Attribute": r'!{i64 6, !"say \22hi\22\0A\\"}',
        r"quantum.odd\20key\21": "!{!{i1 true, double 2.100000e+00}}",
    }
    assert node(text, "!quantum.My.Pair") == (
        r'!{!{!"quantum.Unit"}, !{!"quantum.Doc", !"a\22b\0A", double 2.500000e+00}}'
    )
    assert re.search(r"@look__FunctionTable = .*wrapper, ptr null, ptr null, ptr null\]", text)


@pytest.mark.parametrize(
    ("functors", "control", "chance"),
    [
        ([], 0, 1),
        (["adjoint"], 0, 0),
        (["controlled"], 1, 1),
        (["controlled"], 0, 0.5),
        (["adjoint", "controlled"], 1, 0),
        (["controlled", "adjoint"], 0, 0.5),
    ],
)
def test_each_entry_of_the_table_works(functors, control, chance):
    caller = CALLER.format(
        control=control * 3.141592653589793,
        functors="\n".join(
            f"call void @__quantum__rt__callable_make_{f}(ptr %f)" for f in functors
        ),
        arguments="controlled" if "controlled" in functors else "plain",
    )
    module = binding.parse_assembly(lower(MARKED))
    module.link_in(binding.parse_assembly(caller))
    qir_runner.assert_distribution(str(module), {(1,): chance, (0,): 1 - chance}, 200)


BRANCHING = kernel(
    """%q = quake.alloca !quake.veq<7>
    quake.h %q : (!quake.veq<7>) -> ()
    %r = quake.extract_ref %q[0] : (!quake.veq<7>) -> !quake.ref
    %m = quake.mz %r : (!quake.ref) -> !cc.measure_handle
    %bit = quake.discriminate %m : (!cc.measure_handle) -> i1
    cc.if(%bit) {
      quake.y %r : (!quake.ref) -> () loc("other \\"file\\"\\n.py":12:3)
    } {xquake.weights = array<i32: 1, 99>}
    return"""
)


def test_branch_weights_come_from_trip_counts_and_from_the_source():
    text = through_llvm(lower(BRANCHING))
    assert [node(text, weights) for weights in re.findall(r"!prof (!\d+)", text)] == [
        '!{!"branch_weights", i32 7, i32 1}',
        '!{!"branch_weights", i32 1, i32 99}',
    ]


def test_debug_information_names_files_lines_and_functions():
    text = through_llvm(lower(BRANCHING, debug=True))
    hadamard, flip = (node(text, re.search(rf"__{g}__body.*!dbg (!\d+)", text)[1]) for g in "hy")
    assert hadamard.startswith('!DILocation(line: 8, column: 5, scope: !DISubprogram(name: "main"')
    assert 'filename: "test.qke"' in hadamard
    assert flip.startswith("!DILocation(line: 12, column: 3")
    assert r'filename: "other \22file\22\0A.py"' in flip


def test_lines_appear_only_with_debug_information():
    assert lower(BRANCHING) == lower("// A comment\n\n" + BRANCHING)


def test_the_names_of_values_do_not_show():
    assert lower(BRANCHING) == lower(re.sub(r"%(\w+)", r"%other_\1", BRANCHING))


@pytest.mark.parametrize("version", [1, 2])
def test_flags_and_attributes_say_what_the_module_is(version):
    qir = lower(BRANCHING, version=version)
    module = pyqir.Module.from_ir(pyqir.Context(), qir)
    assert pyqir.qir_major_version(module) == version
    assert pyqir.dynamic_qubit_management(module) is True
    assert pyqir.dynamic_result_management(module) is False
    (entry,) = filter(pyqir.is_entry_point, module.functions)
    assert ("EntryPoint" in entry.attributes.func) == (version == 1)
    assert pyqir.required_num_results(entry) == 1
    assert ("%Qubit*" in qir, bool(re.search(r"\bptr\b", qir))) == (version == 1, version == 2)
