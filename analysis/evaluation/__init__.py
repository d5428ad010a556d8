"""The evaluator, which runs the classical part of a kernel and hands on each gate that it meets.

`Evaluator` walks regions and looks up each op in a table of handlers. A `Domain` is plugged into it
to receive the gates: `specialize` writes them into a new program, and the interpreter simulates
them. Another dialect adds its ops to the table with `evaluates`.
"""

from xquake.analysis.evaluation import handlers as handlers
from xquake.analysis.evaluation.evaluator import evaluates
from xquake.analysis.evaluation.handlers.gates import apply_gate

__all__ = ["apply_gate", "evaluates"]
