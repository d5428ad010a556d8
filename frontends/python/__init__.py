"""Compile Python kernels, in CUDA-Q's dialect of Python, from their syntax trees to Quake.

Each part imports only from those before it: `language`, `syntax`, `types`, `builder`, `values`,
`operations`, `library`, `visitors`, `kernels`, `program` and `files`. `import xquake` reaches this
package for its decorator, so the compiler is imported on demand.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xquake.frontends.python.language import definition_of, is_from, plain_value
from xquake.support.files import PathLike, read_source

if TYPE_CHECKING:
    from xdsl.dialects.builtin import ModuleOp

__all__ = ["module_of", "plain_arguments", "read_python_file"]


def read_python_file(path: PathLike, entry: str | None = None) -> "ModuleOp":
    """Import a file, which runs its code, and give the module for one of its kernels."""
    from xquake.frontends.python.files import read_python

    return read_python(read_source(path), entry)


def module_of(thing: object, args: Sequence[object] | None = None) -> "ModuleOp | None":
    """Build a module for a kernel of xquake or CUDA-Q, or a Qiskit circuit. Others give None.

    Kernels among `args` are built in, and `plain_arguments` gives the arguments that remain.
    """
    if definition := definition_of(thing):
        from xquake.frontends.python.program import module_for

        return module_for(definition, args or ())
    if is_from("cudaq", thing) and hasattr(thing, "uniqName"):
        # A kernel from CUDA-Q's builder has no Python source, and prints as Quake.
        from xquake.frontends.quake import read_quake
        from xquake.support.source import Source

        return read_quake(Source("<CUDA-Q kernel>", str(thing)))
    if is_from("qiskit", thing) and hasattr(thing, "find_bit"):
        from xquake.frontends.qiskit import read_circuit

        return read_circuit(thing)
    return None


def plain_arguments(args: Sequence[object] | None) -> list[object] | None:
    """Give the arguments that are not kernels as JSON values. A complex number becomes a pair."""
    if args is None:
        return None
    return [_plain(argument) for argument in args if definition_of(argument) is None]


def _plain(value: object) -> object:
    import dataclasses

    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value := plain_value(value), complex):
        return [value.real, value.imag]
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
