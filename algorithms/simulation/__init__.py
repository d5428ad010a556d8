"""`xquake run` uses this simulator. `algorithms/statevector.py` is its plain reference."""

from xquake.algorithms.simulation.memory import TooEntangledError
from xquake.algorithms.simulation.simulator import ONE, ZERO, Simulator, UndecidedError

__all__ = ["ONE", "ZERO", "Simulator", "TooEntangledError", "UndecidedError"]
