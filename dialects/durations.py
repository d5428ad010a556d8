"""Make and read delays. A delay is a barrier that keeps its qubits idle for a `Duration`.

```mlir
%1 = qtx.barrier %0 {xquake.duration = {seconds = 1.2e-07 : f64}}
func.call @__xquake_barrier(%q) {xquake.duration = {dt = 16.0 : f64, stretches = {a = 2.0 : f64}}}
```
"""

from collections.abc import Mapping
from math import ceil, floor, inf, isfinite, log10
from typing import NamedTuple, TypeVar

from xdsl.dialects.builtin import DictionaryAttr, FloatAttr, IntegerAttr, f64
from xdsl.dialects.func import CallOp
from xdsl.ir import Attribute, Operation

from xquake.algorithms.instruction import BARRIER, Instruction
from xquake.dialects import qtx
from xquake.dialects.kernels import BARRIER_FUNCTION
from xquake.ir.traits import require

DURATION = "xquake.duration"
"""On a barrier: a dictionary that makes it a delay. On any other scheduled op: its cycles."""

_EXPONENTS = {"s": 0, "ms": -3, "us": -6, "µs": -6, "ns": -9, "ps": -12}
_Op = TypeVar("_Op", bound=Operation)


class Duration(NamedTuple):
    """A length of time: the sum of some seconds, some of the device's `dt`, and some stretches.

    A stretch is a named length that is not known, and is at least zero.
    """

    seconds: float = 0.0
    dt: float = 0.0
    stretches: tuple[tuple[str, float], ...] = ()
    """The name and the factor of each stretch."""

    @staticmethod
    def of(amount: float, unit: str) -> "Duration":
        """Return `amount` of a unit: dt, s, ms, us, µs, ns or ps."""
        if unit == "dt":
            return Duration(dt=float(amount))
        return Duration(_rounded(amount / 10 ** -_EXPONENTS[unit]))

    @staticmethod
    def stretch(name: str) -> "Duration":
        return Duration(stretches=((name, 1.0),))

    def plus(self, other: "Duration") -> "Duration":
        factors = dict(self.stretches)
        for name, factor in other.stretches:
            factors[name] = factors.get(name, 0.0) + factor
        stretches = tuple((name, factor) for name, factor in factors.items() if factor)
        return Duration(_sum(self.seconds, other.seconds), self.dt + other.dt, stretches)

    def times(self, factor: float) -> "Duration":
        stretches = tuple((name, own * factor) for name, own in self.stretches if factor)
        return Duration(_rounded(self.seconds * factor), self.dt * factor, stretches)

    @property
    def is_valid(self) -> bool:
        """Whether a delay can have this length: it is finite, and need not be negative."""
        terms = [self.seconds, self.dt, *(factor for _, factor in self.stretches)]
        return all(map(isfinite, terms)) and (max(terms) > 0 or min(terms) == 0)

    def cycles(self, cycle_time: int) -> int:
        """Round up to cycles of `cycle_time` nanoseconds. A `dt` is one cycle, a stretch none."""
        return ceil(min(max(0, _rounded(self.seconds * 1e9 / cycle_time + self.dt)), 2**62))

    def __str__(self) -> str:
        """Spell the duration as OpenQASM 3 does, such as `2 * a + 120ns`."""
        terms = [
            (f, name if abs(f) == 1 else f"{abs(f):.15g} * {name}") for name, f in self.stretches
        ]
        if self.seconds:
            size = abs(self.seconds)
            unit = next((u for u in ("s", "ms", "us") if size >= 10.0 ** _EXPONENTS[u]), "ns")
            terms.append((self.seconds, f"{size * 10 ** -_EXPONENTS[unit]:.15g}{unit}"))
        if self.dt or not terms:
            terms.append((self.dt, f"{abs(self.dt):.15g}dt"))
        terms.sort(key=lambda term: term[0] < 0)
        whole = "".join(f" {'-' if sign < 0 else '+'} {text}" for sign, text in terms)
        return "-" * (terms[0][0] < 0) + whole[3:]


def _sum(a: float, b: float) -> float:
    """Add to the 15 digits of the larger term, as a difference has no more that are right."""
    larger = max(abs(a), abs(b))
    return round(a + b, 14 - floor(log10(larger))) if 0 < larger < inf else a + b


def _rounded(number: float) -> float:
    """Drop the error of binary arithmetic, so that 100ns and 20ns make 120ns."""
    return float(f"{number:.15g}")


def as_delay(barrier: _Op, duration: Duration) -> _Op:
    """Make a delay of a `qtx.barrier` or a call of `BARRIER_FUNCTION`, and return it."""
    entries: dict[str, Attribute] = {}
    if duration.seconds:
        entries["seconds"] = FloatAttr(duration.seconds, f64)
    if duration.dt:
        entries["dt"] = FloatAttr(duration.dt, f64)
    if duration.stretches:
        factors = {name: FloatAttr(factor, f64) for name, factor in duration.stretches}
        entries["stretches"] = DictionaryAttr(factors)
    barrier.attributes[DURATION] = DictionaryAttr(entries)
    return barrier


def duration_of(step: Operation | Instruction) -> Duration | None:
    """Return the duration of a delay, or None for any other op or instruction."""
    if isinstance(step, Instruction):
        if step.name != BARRIER or step.origin is None:
            return None
        attribute = step.origin.attributes.get(DURATION)
    else:
        attribute = step.attributes.get(DURATION)
    if not isinstance(attribute, DictionaryAttr):
        return None
    lengths, stretches = _numbers(attribute.data), attribute.data.get("stretches")
    factors = _numbers(stretches.data) if isinstance(stretches, DictionaryAttr) else {}
    return Duration(lengths.get("seconds", 0.0), lengths.get("dt", 0.0), tuple(factors.items()))


def verify_duration(op: Operation) -> None:
    """Check the attribute `DURATION`, which `op` has."""
    attribute = op.attributes[DURATION]
    if isinstance(attribute, IntegerAttr):
        return
    is_call = isinstance(op, CallOp) and op.callee.root_reference.data == BARRIER_FUNCTION
    require(is_call or isinstance(op, qtx.BarrierOp), "only a barrier can be a delay")
    form = f"{DURATION} must be a dictionary of the floats seconds and dt, and of stretches"
    require(duration := duration_of(op), form)
    assert duration is not None and isinstance(attribute, DictionaryAttr)
    for key, value in attribute.data.items():
        if key == "stretches" and isinstance(value, DictionaryAttr):
            require(len(duration.stretches) == len(value.data), "a stretch's factor is a float")
        else:
            require(key in ("seconds", "dt") and isinstance(value, FloatAttr), form)
    require(duration.is_valid, f"a delay must be finite and not negative, but is {duration}")


def _numbers(entries: Mapping[str, Attribute]) -> dict[str, float]:
    return {key: each.value.data for key, each in entries.items() if isinstance(each, FloatAttr)}
