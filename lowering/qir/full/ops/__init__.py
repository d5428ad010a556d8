"""How each op is lowered. Importing a module enters its ops in `frame.LOWERINGS`."""

from xquake.lowering.qir.full.ops import (  # noqa: F401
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
