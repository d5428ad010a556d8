"""`--check-each`: the meaning of a module's kernels, held against what it was after each pass."""

import json
from typing import Any, NamedTuple

from xdsl.dialects.builtin import AnyFloat, ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute

from xquake.dialects import cc, quake
from xquake.dialects.kernels import ENTRY_POINT, entry_points, functions, short_name
from xquake.dialects.locations import location_of
from xquake.dialects.scalars import bit_width, is_integer
from xquake.dialects.traits import is_quantum
from xquake.passes.analysis.symbols import is_private
from xquake.passes.evaluation.values import Fault
from xquake.runtime.interpreter.comparison import difference
from xquake.runtime.interpreter.meaning import Meaning, meaning_of
from xquake.support.diagnostics import CompileError, InternalError, warn

_SAMPLE_SIZE = 3


class _Snapshot(NamedTuple):
    args: list[Any]
    meaning: Meaning


class MeaningWatch:
    """Watches the entry points, or else every public function. Unbound parameters get samples."""

    def __init__(self, module: ModuleOp) -> None:
        self._snapshots: dict[str, _Snapshot] = {}
        self._reported: set[str] = set()
        self.check("", module)

    def check(self, step: str, module: ModuleOp) -> None:
        before, self._snapshots = self._snapshots, {}
        for kernel in entry_points(module) or [f for f in functions(module) if not is_private(f)]:
            name = short_name(kernel)
            args = [_sample(argument.type) for argument in kernel.args]
            given = [value for value in args if value is not None]
            # A pass that binds arguments makes another kernel of the same name.
            old = before.get(name)
            old = (
                old if old and given == [value for value in old.args if value is not None] else None
            )
            try:
                meaning = meaning_of(module, args, kernel)
            except CompileError as error:
                self._cannot_run(step, kernel, error, old)
                continue
            self._snapshots[name] = _Snapshot(args, meaning)
            exact_phase = ENTRY_POINT not in kernel.attributes
            if old and (witness := difference(old.meaning, meaning, exact_phase)):
                raise _changed(step, kernel, args, f"before and after it, {witness}")

    def _cannot_run(
        self, step: str, kernel: FuncOp, error: CompileError, old: _Snapshot | None
    ) -> None:
        if old and isinstance(error, Fault):
            raise _changed(step, kernel, old.args, f"it now fails: {error.message}")
        if (name := short_name(kernel)) not in self._reported:
            self._reported.add(name)
            when = f" from the pass '{step}' on" if old else ""
            warn(f"'{name}' is not checked{when}: {error.message}", location_of(kernel))


def _changed(step: str, kernel: FuncOp, args: list[Any], how: str) -> InternalError:
    given = f" with the arguments {json.dumps(args)}" if any(a is not None for a in args) else ""
    message = f"the pass '{step}' changed the meaning of '{short_name(kernel)}'{given}: {how}"
    return InternalError(message, location_of(kernel))


def _sample(type: Attribute) -> Any:
    """A small value, which is likely to be a valid size or index."""
    if is_quantum(type):
        return _SAMPLE_SIZE if type == quake.veq else None
    if is_integer(type):
        return 1 if bit_width(type) < 3 else _SAMPLE_SIZE
    if isinstance(type, AnyFloat):
        return 0.7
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
