"""Translate the length of a `Delay` or a `BoxOp`."""

from typing import Any

from xquake.dialects.durations import Duration
from xquake.frontends.qiskit.classical import kind_of


class Durations:
    """Reads the lengths of one circuit, in which two stretches may have the same name."""

    def __init__(self) -> None:
        self._names: dict[Any, str] = {}
        self._taken: set[str] = set()

    def of(self, operation: Any) -> Duration | None:
        """Return the length of a delay or a timed box, or None if only a run would tell it."""
        length = operation.duration
        if operation.unit != "expr":
            is_unbound = getattr(length, "parameters", None)
            return None if is_unbound else Duration.of(float(length), operation.unit)
        value = self._evaluate(length)
        return value if isinstance(value, Duration) else None

    def _evaluate(self, node: Any) -> Duration | float | None:
        kind = kind_of(node)
        if kind == "Stretch":
            if node not in self._names:
                unique = node.name
                while unique in self._taken:
                    unique += f"_{len(self._taken)}"
                self._names[node] = unique
                self._taken.add(unique)
            return Duration.stretch(self._names[node])
        if kind == "Value" and kind_of(node.type) == "Duration":
            return Duration.of(node.value.value(), node.value.unit())
        if kind == "Value":
            return float(node.value)
        name = str(getattr(node, "op", "")).rpartition(".")[2]
        if kind == "Cast" and kind_of(node.type) in ("Float", "Duration"):
            return self._evaluate(node.operand)
        if kind == "Unary" and name == "NEGATE":
            return _combined("MUL", self._evaluate(node.operand), -1.0)
        if kind == "Binary" and kind_of(node.type) in ("Float", "Duration"):
            return _combined(name, self._evaluate(node.left), self._evaluate(node.right))
        return None


def _combined(
    name: str, a: Duration | float | None, b: Duration | float | None
) -> Duration | float | None:
    match name, a, b:
        case "ADD" | "SUB", Duration() as first, Duration() as second:
            return first.plus(second.times(-1.0 if name == "SUB" else 1.0))
        case ("MUL", Duration() as length, float(factor)) | (
            "MUL",
            float(factor),
            Duration() as length,
        ):
            return length.times(factor)
        case "ADD" | "SUB", float(x), float(y):
            return x + y if name == "ADD" else x - y
        case "MUL", float(x), float(y):
            return x * y
        case "DIV", _, float(divisor) if divisor:
            return _combined("MUL", a, 1 / divisor)
    return None
