"""Track the optional parts of the Adaptive Profile that a program uses and a device offers."""

from collections.abc import Sequence

from xdsl.dialects.builtin import LocationAttr

from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError, UsageError, did_you_mean

_TYPED = ("int_computations", "float_computations")
_FLAGS = {"backwards_branching": "i2 2", "multiple_return_points": "i1 true"}
_NEVER_USED = ("ir_functions", "multiple_target_branching", "arrays", "none")
_REASONS = {
    "int_computations": "this computes with an integer",
    "float_computations": "this computes with a float",
    "backwards_branching": "this loop ends on a measurement",
    "multiple_return_points": "this may fail at run time",
}


class Capabilities:
    """Refuses what `available` lacks: names of module flags, or typed as "int_computations:i32"."""

    def __init__(self, available: Sequence[str] | None) -> None:
        known = (*_TYPED, *_FLAGS, *_NEVER_USED)
        for name in (entry.partition(":")[0] for entry in available or ()):
            if name not in known:
                hint = did_you_mean(name, known) or f"choose from {', '.join(known)}"
                raise UsageError(f"unknown capability '{name}'", hint=hint)
        self._available = available
        self._used: dict[str, set[str]] = {}

    def use(self, name: str, location: LocationAttr, type: str = "") -> None:
        if self._available is not None and not {name, f"{name}:{type}"} & {*self._available}:
            needed = f"{name}{type and f' on {type}'}"
            message = f"{_REASONS[name]}, which needs {needed}, a capability that the machine lacks"
            hint = f"if it has, add {name} to --capabilities"
            raise CompileError(message, resolve(location), hint)
        self._used.setdefault(name, set()).add(type)

    def flags(self) -> list[str]:
        """Return the module flags for exactly the capabilities that were used."""
        flags = []
        for name in filter(self._used.__contains__, _TYPED):
            types = sorted(self._used[name], key=lambda type: (len(type), type))
            listed = ", ".join(f'!"{type}"' for type in types)
            flags.append(f'i32 5, !"{name}", !{{{listed}}}')
        return flags + [f'i32 1, !"{n}", {value}' for n, value in _FLAGS.items() if n in self._used]
