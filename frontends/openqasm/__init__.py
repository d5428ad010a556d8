"""Read OpenQASM 2 and 3.

`syntax/` parses one top-level statement at a time, and the modules here translate it to `quake`
and `cc`, with `classical/` for values, `quantum/` for qubits and `gates/` for gate calls.
`producers.py` lists what other tools add to the language.
"""

from xquake.frontends.openqasm.reader import read_openqasm

__all__ = ["read_openqasm"]
