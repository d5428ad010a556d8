"""The gate table: all that xquake knows about each gate, as data."""

from xquake.algorithms.gates.entry import Gate, Matrix, Rule
from xquake.algorithms.gates.queries import entry_of, expand, inverse, matrix_of
from xquake.algorithms.gates.table import GATES, step

__all__ = ["GATES", "Gate", "Matrix", "Rule", "entry_of", "expand", "inverse", "matrix_of", "step"]
