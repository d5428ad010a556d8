"""How each op is lowered. Importing a module enters its ops in `frame.LOWERINGS`."""

from xquake.lowering.qir.full.ops import (
    aggregates,
    calls,
    complex_numbers,
    floats,
    gates,
    integers,
    memory,
    records,
    registers,
    values,
    wires,
)

__all__ = [
    "aggregates",
    "calls",
    "complex_numbers",
    "floats",
    "gates",
    "integers",
    "memory",
    "records",
    "registers",
    "values",
    "wires",
]
