"""Implement `--check-each`: compare the semantics of each kernel before and after every pass."""

import json
from typing import Any, NamedTuple

from xdsl.dialects.builtin import DYNAMIC_INDEX, AnyFloat, ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute
from xdsl.passes import ModulePass

from xquake.analysis.evaluation.values import Fault
from xquake.analysis.symbols import is_private
from xquake.dialects import cc, quake
from xquake.dialects.builder.shaped import shaped_type
from xquake.dialects.kernels import ENTRY_POINT, entry_points, find_entry, functions, short_name
from xquake.dialects.scalars import bit_width, is_integer
from xquake.ir.locations import location_of
from xquake.ir.traits import is_quantum
from xquake.passes.static.base import check_arguments, from_json
from xquake.runtime.interpreter.comparison import difference
from xquake.runtime.interpreter.semantics import Semantics, interpret
from xquake.support.diagnostics import CompileError, InternalError, warn

_SAMPLE_SIZE = 3
_BINDERS = ("bind-arguments", "specialize")
_PREAMBLE = ("check-qubits", "select-module", "select-entry")
"""These change no kernel, and come before the arguments are known."""


class _Snapshot(NamedTuple):
    args: list[Any]
    semantics: Semantics


class SemanticsChecker:
    """Checks the entry points, or else every public function. Unbound parameters get samples."""

    def __init__(self) -> None:
        self._snapshots: dict[str, _Snapshot] | None = None
        self._reported: set[str] = set()

    def before(self, step: ModulePass, module: ModuleOp) -> None:
        if args := getattr(step, "args", "") if step.name in _BINDERS else "":
            # The kernel that such a pass leaves is the one that it found, with these arguments.
            kernel = find_entry(module, getattr(step, "entry", None))
            check_arguments(kernel, given := from_json(args))
            samples = _samples(kernel)
            values = [sample if value is None else value for value, sample in zip(given, samples)]
            unbound = [sample for value, sample in zip(given, samples) if value is None]
            semantics = self._interpret(step.name, module, kernel, values, None)
            self._snapshots = (
                {short_name(kernel): _Snapshot(unbound, semantics)} if semantics else {}
            )
        elif getattr(step, "changes_semantics", False) or getattr(step, "approximates", False):
            self._snapshots = {}
        elif self._snapshots is None and step.name not in _PREAMBLE:
            self._snapshots = {}
            self.after(step, module)

    def after(self, step: ModulePass, module: ModuleOp) -> None:
        if (before := self._snapshots) is None:
            return
        self._snapshots = {}
        for kernel in entry_points(module) or [f for f in functions(module) if not is_private(f)]:
            name, args = short_name(kernel), _samples(kernel)
            old = before.get(name)
            if old and _bound(old.args) != _bound(args):
                old = None
            if (semantics := self._interpret(step.name, module, kernel, args, old)) is None:
                continue
            self._snapshots[name] = _Snapshot(args, semantics)
            exact_phase = not (
                ENTRY_POINT in kernel.attributes or getattr(step, "drops_global_phase", False)
            )
            if old and getattr(step, "changes_idle_qubits", False):
                old = old._replace(semantics=_comparable(old.semantics, semantics))
            if old and (witness := difference(old.semantics, semantics, exact_phase)):
                raise _changed(step.name, kernel, args, f"before and after it, {witness}")

    def _interpret(
        self, step: str, module: ModuleOp, kernel: FuncOp, args: list[Any], old: _Snapshot | None
    ) -> Semantics | None:
        try:
            return interpret(module, args, kernel)
        except CompileError as error:
            if old and isinstance(error, Fault):
                raise _changed(step, kernel, old.args, f"it now fails: {error.message}") from error
            if (name := short_name(kernel)) not in self._reported:
                self._reported.add(name)
                when = f" from the pass '{step}' on" if old else ""
                warn(f"'{name}' is not checked{when}: {error.message}", location_of(kernel))
            return None


def _comparable(old: Semantics, new: Semantics) -> Semantics:
    """`old`, without its unitary if that acts on another number of qubits than the one of `new`."""
    if old.action is None or new.action is None or len(old.action) == len(new.action):
        return old
    return old._replace(action=None)


def _samples(kernel: FuncOp) -> list[Any]:
    return [_sample(argument.type) for argument in kernel.args]


def _bound(args: list[Any]) -> list[Any]:
    return [value for value in args if value is not None]


def _changed(step: str, kernel: FuncOp, args: list[Any], how: str) -> InternalError:
    given = f" with the arguments {json.dumps(args)}" if _bound(args) else ""
    message = f"the pass '{step}' changed the semantics of '{short_name(kernel)}'{given}: {how}"
    return InternalError(message, location_of(kernel))


def _sample(type: Attribute) -> Any:
    """A small value, which is likely to be a valid size or index."""
    if is_quantum(type):
        return _SAMPLE_SIZE if type == quake.veq else None
    if is_integer(type):
        return 1 if bit_width(type) < 3 else _SAMPLE_SIZE
    if isinstance(type, AnyFloat):
        return 0.7
    if shaped := shaped_type(type):
        sample = _sample(shaped.element_type)
        for size in reversed(shaped.get_shape()):
            sample = [sample] * (_SAMPLE_SIZE if size == DYNAMIC_INDEX else size)
        return sample
    if isinstance(type, cc.StructType):
        return [_sample(member) for member in type.members]
    if isinstance(type, cc.SequenceType | cc.ArrayType):
        element, size = type.element_type, getattr(type, "size", None) or _SAMPLE_SIZE
        if is_integer(element):
            return [k % 2 for k in range(size)]
        return [
            0.4 + 0.9 * k if isinstance(element, AnyFloat) else _sample(element)
            for k in range(size)
        ]
    return "XYZ" if isinstance(type, cc.CharspanType) else None
