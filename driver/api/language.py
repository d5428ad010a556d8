"""Export the kernel language, so that CUDA-Q kernels work with `import xquake as cudaq`."""

import functools
import sys
from collections.abc import Callable
from typing import Any, overload

from xquake.frontends.python.language import (
    Definition,
    adjoint,
    amplitudes,
    attribute,
    compute_action,
    control,
    likely,
    measure_handle,
    pauli_word,
    qubit,
    qvector,
    qview,
    register_operation,
    to_bools,
    to_integer,
)
from xquake.support.diagnostics import warn

__all__ = [
    "Kernel",
    "adjoint",
    "amplitudes",
    "attribute",
    "complex",
    "compute_action",
    "control",
    "kernel",
    "likely",
    "measure_handle",
    "pauli_word",
    "qubit",
    "qvector",
    "qview",
    "register_operation",
    "to_bools",
    "to_integer",
]
_IGNORED_HINTS = ("disable_quantum_optimization", "atomic_quantum_region")


class Kernel(Definition):
    """A function under `@kernel`. It is compiled at each use, with the values it then captures."""

    def __call__(self, *arguments: Any) -> Any:
        """Simulate the kernel once, and give what it returns."""
        import xquake

        if self.function.__annotations__.get("return") in (None, "None"):
            xquake.sample(self, *arguments, shots_count=1)
            return None
        return xquake.run(self, *arguments, shots_count=1)[0]

    def compile(self) -> None:
        """Raise a `CompileError` now if the kernel is outside the language."""
        str(self)

    def __str__(self) -> str:
        """Print the kernel and its callees as Quake."""
        from xquake.api.compiling import compile

        return str(compile(self, to="quake", level=0))

    def __repr__(self) -> str:
        return f"<kernel {self.name}>"

    def __reduce__(self) -> str:
        """A kernel is pickled by its name, as a function is."""
        return self.function.__qualname__


@overload
def kernel(function: Callable[..., Any], /) -> Kernel: ...
@overload
def kernel(
    *, verbose: bool = False, defer_compilation: bool = True, **hints: bool
) -> Callable[[Callable[..., Any]], Kernel]: ...
def kernel(
    function: Callable[..., Any] | None = None,
    /,
    *,
    verbose: bool = False,
    defer_compilation: bool = True,
    **hints: bool,
) -> Any:
    """Make a function a quantum kernel. `verbose` prints its Quake, which compiles it at once."""
    outer_names = sys._getframe(1).f_locals
    for name, is_set in hints.items():
        if name not in _IGNORED_HINTS:
            raise TypeError(f"kernel() got an unexpected keyword argument '{name}'")
        if is_set:
            warn(f"{name} has no effect; level=0 or -O0 keeps the gates as they are written")

    def decorate(function: Callable[..., Any]) -> Kernel:
        made = Kernel(function, outer_names)
        functools.update_wrapper(made, function, updated=())
        if verbose:
            print(made)
        elif not defer_compilation:
            made.compile()
        return made

    return decorate if function is None else decorate(function)


def complex() -> type:
    """Give the type of an amplitude, for the `dtype` of a numpy array."""
    import numpy

    return numpy.complex128
