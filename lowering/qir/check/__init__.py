"""Check any QIR against the Base Profile, the Adaptive Profile and the rules of execution."""

from xquake.lowering.qir.check.checker import PROFILES, check_qir
from xquake.lowering.qir.check.report import Violation

__all__ = ["PROFILES", "Violation", "check_qir"]
