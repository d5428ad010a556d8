import math

import pytest
from xdsl.dialects.builtin import f64
from xdsl.ir import Dialect
from xdsl.irdl import IRDLOperation, irdl_op_definition, operand_def, result_def

import xquake
from xquake.analysis.evaluation import apply_gate, evaluates
from xquake.dialects import quake
from xquake.dialects.context import new_context
from xquake.frontends.quake import read_quake
from xquake.support.source import Source


@irdl_op_definition
class RadiansOp(IRDLOperation):
    name = "degrees.radians"
    degrees = operand_def(f64)
    radians = result_def(f64)


@irdl_op_definition
class TiltOp(IRDLOperation):
    name = "degrees.tilt"
    angle = operand_def(f64)
    qubit = operand_def(quake.RefType)


@evaluates("degrees.radians")
def radians(evaluator, op, degrees):
    return [math.radians(evaluator.number(degrees))]


@evaluates("degrees.tilt")
def tilt(evaluator, op, angle, qubit):
    apply_gate(evaluator, op, "ry", [qubit], angles=[angle])
    return []


TEXT = """
func.func @main(%degrees: f64) {
  %q = quake.alloca !quake.ref
  %angle = "degrees.radians"(%degrees) : (f64) -> f64
  "degrees.tilt"(%angle, %q) : (f64, !quake.ref) -> ()
  %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
  return
}
"""


def module():
    context = new_context()
    context.load_dialect(Dialect("degrees", [RadiansOp, TiltOp]))
    return read_quake(Source("tilt.qke", TEXT), context)


def test_the_handlers_of_another_dialect_serve_the_interpreter_and_specialize():
    expected = pytest.approx({(0,): 0.75, (1,): 0.25})
    assert xquake.distribution(module(), args=[60]) == expected
    assert xquake.distribution(xquake.compile(module(), args=[60], to="openqasm2")) == expected


def test_a_handler_that_needs_an_unknown_number_is_refused_at_its_op():
    with pytest.raises(xquake.CompileError, match=r"tilt.qke:4:.* depends on .* unbound argument"):
        xquake.compile(module(), to="openqasm3")
