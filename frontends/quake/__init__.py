"""Read MLIR text: Quake in CUDA-Q's current and first syntax, `qtx`, and any other dialect."""

from xquake.frontends.quake.reader import read_quake

__all__ = ["read_quake"]
