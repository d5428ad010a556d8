"""The lowering of each op. Importing these modules registers them in `frame.LOWERINGS`."""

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
