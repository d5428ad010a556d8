"""Check any QIR against the Base Profile, the Adaptive Profile and the rules of execution."""

from xquake.lowering.qir.check.checker import PROFILES, check_qir
from xquake.lowering.qir.check.report import Breach

__all__ = ["PROFILES", "Breach", "check_qir"]
