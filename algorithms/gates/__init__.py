"""The gate table holds all that xquake knows about each gate, as data."""

from xquake.algorithms.gates.entry import Gate, Matrix, Rule
from xquake.algorithms.gates.queries import axes_of, entry_of, expand, inverse, matrix_of, undo
from xquake.algorithms.gates.table import GATES, step

__all__ = [
    "GATES",
    "Gate",
    "Matrix",
    "Rule",
    "axes_of",
    "entry_of",
    "expand",
    "inverse",
    "matrix_of",
    "step",
    "undo",
]
