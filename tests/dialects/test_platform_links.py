import pytest

from helpers.semantics import module_of
from xquake import CompileError

SCHEDULED = """
platform.device @chip attributes {size = 3, cycle_time = 20} {
  platform.couplings [0 -> 1, 1 -> 2 error 0.5]
  platform.instruction "x" {cycles = 2, gate = "x", tags = {pulse = "x"}}
  platform.instruction "y" {cycles = 2, gate = "y", tags = {pulse = "y"}}
  platform.instruction "cz" {cycles = 3, gate = "cz"}
  platform.instrument "wave" {sharing = "aligned", function = ["pulse"], qubits = array<i64: 0, 1>}
}
func.func @main() attributes {xquake.static, xquake.platform = @chip, xquake.cycles = 5} {
  %a = qtx.alloc [0]
  %b = qtx.alloc [1]
  %a1 = qtx.x %a {xquake.start = 0, xquake.duration = 2}
  %b1 = qtx.x %b {xquake.start = 0, xquake.duration = 2}
  %a2, %b2 = qtx.z [%a1] %b1 {xquake.start = 2, xquake.duration = 3}
  qtx.output ()
  qtx.release %a2
  qtx.release %b2
  return
}
"""


def test_a_scheduled_module_reads_back_as_it_prints():
    text = str(module_of(SCHEDULED))
    assert "platform.couplings [0 -> 1, 1 -> 2 error 5.000000e-01]" in text
    assert str(module_of(text)) == text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= @chip,", "= @other,", ":9:.* names no platform.device"),
        ("alloc [1]", "alloc [7]", ":13:.* has no qubit 7"),
        ("[%a1] %b1", "[%b1] %a1", ":14:.* no coupling from qubit 1 to 0"),
        ("qtx.x %b", "qtx.h %b", ":13:.* no instruction for this 'qtx.h'"),
        ("qtx.x %b", "qtx.y %b", ":13:.* the instrument 'wave' is busy in cycle 0"),
        ("%b {xquake.start = 0", "%b {xquake.start = 1", ":13:.* 'wave' is busy in cycle 1"),
        ("start = 2", "start = 1", ":14:.* qubit 0 is still busy in cycle 1"),
        ("%a {xquake.start = 0", "%a {xquake.start = 1", "starts in cycle 0, but follows cycle 1"),
        ("duration = 3", "duration = 1", "takes 3 cycles, not 1"),
        ("xquake.start = 2, ", "", "has no start cycle"),
        ("1 -> 2 error", "1 -> 3 error", "the device has no qubit 3"),
        ("1 -> 2 error", "1 -> 1 error", "qubit 1 is coupled to itself"),
        ('gate = "y"', 'gate = "why"', "there is no gate 'why'"),
        ('"cz" {cycles = 3', '"cz q[0]; x" {cycles = 3', "must be an identifier"),
        ('"aligned"', '"sometimes"', "sharing must be one of"),
    ],
)
def test_the_verifier_holds_a_function_to_its_platform(old, new, message):
    assert old in SCHEDULED
    with pytest.raises(CompileError, match=message):
        module_of(SCHEDULED.replace(old, new))
