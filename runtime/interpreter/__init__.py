"""The reference interpreter computes a kernel's exact semantics at any stage of compilation."""

from xquake.runtime.interpreter.comparison import difference, flat_outputs
from xquake.runtime.interpreter.meaning import Meaning, distribution, meaning_of, unitary
from xquake.runtime.interpreter.state import TooLarge

__all__ = [
    "Meaning",
    "TooLarge",
    "difference",
    "distribution",
    "flat_outputs",
    "meaning_of",
    "unitary",
]
