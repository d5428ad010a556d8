"""The reference interpreter computes a kernel's exact semantics at any stage of compilation."""

from xquake.runtime.interpreter.comparison import difference, flat_outputs
from xquake.runtime.interpreter.semantics import Semantics, interpret
from xquake.runtime.interpreter.state import TooLarge

__all__ = ["Semantics", "TooLarge", "difference", "flat_outputs", "interpret"]
