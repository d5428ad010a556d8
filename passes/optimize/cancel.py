"""The linear sweep of -O1. It edits the IR in place, along the wires."""

from collections.abc import Container
from dataclasses import dataclass
from math import pi
from typing import Any

from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.algorithms.angles import is_moderate
from xquake.algorithms.gates import GATES
from xquake.algorithms.optimization.pairs import ROTATIONS, TURNS, combine, is_identity
from xquake.algorithms.synthesis.basis import Basis
from xquake.dialects import fast, qtx
from xquake.passes.optimize.base import CircuitPass, replace_gates
from xquake.passes.views.instructions import InstructionReader


def _family(name: str) -> str:
    return GATES[name].axes if name in TURNS or name in ROTATIONS else name


_FAMILIES: dict[type[Operation], str] = {cls: _family(name) for name, cls in qtx.GATE_OPS.items()}
"""Only gates of one family can be combined."""
_MARGIN = 1e-9


@dataclass(frozen=True)
class CancelGates(CircuitPass):
    """Cancel neighbouring gates that undo each other, and merge neighbouring rotations.

    Angles that are known only at run time are merged too. The sweep takes linear time.
    """

    name = "cancel-gates"

    def run_on_function(self, function: FuncOp, basis: Basis | None, keep_phase: bool) -> None:
        sweep(function, basis, keep_phase)


def sweep(function: FuncOp, basis: Basis | None, keep_phase: bool) -> None:
    names = basis.names if basis else None
    family_of, operands_of = _FAMILIES.get, fast.operands_of
    op: Any
    for op in fast.walk(function.body):
        family = family_of(type(op))
        if family is None:
            continue
        angles = op.properties["form"].data.angles
        # Only a multiple of π, or an angle that is an operand, can turn out to do nothing.
        may_vanish = angles and (
            angles[0] is None or (angles[0] + _MARGIN) % pi < 2 * _MARGIN or family == "phase"
        )
        if may_vanish and _remove_if_idle(op, keep_phase):
            continue
        while op is not None:
            *others, wire = operands_of(op)
            previous: Any = getattr(wire, "op", None)
            if family_of(type(previous)) != family or previous.parent is not op.parent:
                break
            if others and not angles and getattr(others[0], "op", None) is not previous:
                break
            if not others and angles and _add_angles(previous, op):
                break
            op = _combine(previous, op, names, keep_phase)


def _add_angles(previous: Any, op: Any) -> bool:
    """The usual case of `_combine`, done in place: two like rotations whose sum is not special."""
    earlier, later = previous.properties["form"].data, op.properties["form"].data
    if type(previous) is not type(op) or not op.GATE.period or earlier[2:] != later[2:]:
        return False
    *others, wire = fast.operands_of(previous)
    if others or not (is_moderate(earlier.angles[0]) and is_moderate(later.angles[0])):
        return False
    total = earlier.angles[0] + later.angles[0]
    if (total + _MARGIN) % pi < 2 * _MARGIN:
        return False
    op.properties = {"form": fast.data_attribute(qtx.FormAttr, qtx.Form(0, (total,), *later[2:]))}
    op.operands[0] = wire
    fast.remove(previous)
    return True


def _remove_if_idle(op: qtx.GateOp, keep_phase: bool) -> bool:
    reader = InstructionReader()
    gate = reader.read(op)
    if not is_identity(gate, keep_phase):
        return False
    replace_gates([op], dict(enumerate(reader.first_wires)), gate, [])
    return True


def _combine(
    previous: qtx.GateOp, op: qtx.GateOp, names: Container[str] | None, keep_phase: bool
) -> Operation | None:
    """Replace two gates with fewer if that can be done, and give the gate that is left."""
    if len(previous.results) != len(op.results):
        return None
    if len(op.results) > 1 and any(wire.owner is not previous for wire in op.wires):
        return None
    reader = InstructionReader()
    first, second = reader.read(previous), reader.read(op)
    new = combine(first, second, names, keep_phase)
    if new is None:
        return None
    wires = dict(enumerate(reader.first_wires))
    replace_gates([previous, op], wires, second, new)
    merged = wires[0].owner
    return merged if new and isinstance(merged, Operation) else None
