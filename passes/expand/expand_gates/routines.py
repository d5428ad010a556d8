"""Generate functions in Quake for the gates whose circuit depends on run-time values."""

from collections.abc import Callable
from functools import partial

from xdsl.dialects import arith, func
from xdsl.dialects.builtin import ModuleOp, i8
from xdsl.ir import SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder, Values
from xquake.dialects.builder.registers import for_each_qubit
from xquake.dialects.kernels import fresh_name, symbols

_WRONG_LENGTH = "a Pauli word must have one letter for each qubit"


class Routines:
    """Adds each routine to a module when it is first called."""

    def __init__(self, module: ModuleOp) -> None:
        self._module = module
        self._made: dict[str, func.FuncOp] = {}
        self._new: list[func.FuncOp] = []

    def take_new(self) -> list[func.FuncOp]:
        """The routines made since the last call. Their own gates are not yet expanded."""
        new, self._new = self._new, []
        return new

    def phase(
        self, builder: Builder, angle: SSAValue, controls: SSAValue, anchor: SSAValue | None
    ) -> None:
        """Apply the phase exp(i angle) where every qubit of the register `controls` is |1>.

        That leaves a global phase, which goes on the qubit `anchor`, or is lost if there is none.
        """
        name, extra = ("controlled_phase", []) if anchor is None else ("exact_phase", [anchor])
        self._call(builder, name, _controlled_phase, [angle, controls, *extra])

    def exp_pauli(
        self,
        builder: Builder,
        angle: SSAValue,
        controls: SSAValue | None,
        targets: SSAValue,
        word: SSAValue,
        keep_phase: bool,
    ) -> None:
        """`word` is a string, its address, or the address of letters that a zero byte ends."""
        word = _as_string(builder, word, targets)
        name = "exact_" * keep_phase + "controlled_" * (controls is not None) + "exp_pauli"
        extra = [] if controls is None else [controls]
        self._call(builder, name, partial(_exp_pauli, keep_phase), [angle, targets, word, *extra])

    def _call(
        self, builder: Builder, name: str, write: Callable[..., None], arguments: Values
    ) -> None:
        if name not in self._made:
            symbol = fresh_name(f"__xquake_{name}", symbols(self._module))
            routine = func.FuncOp(symbol, ([a.type for a in arguments], []), visibility="private")
            Builder(self._module.body.block, builder.location).insert(routine)
            inner = Builder(routine.body.block, builder.location)
            write(inner, *routine.args)
            inner.insert(func.ReturnOp())
            self._made[name] = routine
            self._new.append(routine)
        builder.call(self._made[name], arguments)


def _as_string(builder: Builder, word: SSAValue, targets: SSAValue) -> SSAValue:
    string = cc.CharspanType()
    if word.type == cc.PointerType(string):
        return builder.value(cc.LoadOp(word))
    origin = word
    while isinstance(origin.owner, cc.CastOp | cc.SequenceDataOp):
        origin = origin.owner.operands[0]
    if origin.type == string:
        return origin
    array = getattr(origin.type, "element_type", None)
    if isinstance(array, cc.ArrayType) and array.element_type == i8 and array.size is not None:
        length = builder.constant(array.size)
    else:
        # The letters are checked in order, so nothing past the zero byte is read.
        length = builder.binary(arith.AddiOp, builder.value(quake.VeqSizeOp(targets)), 1)
    letters = builder.value(cc.CastOp(word, cc.PointerType(i8)))
    return builder.value(cc.SequenceInitOp(letters, length, string))


def _controlled_phase(
    builder: Builder, angle: SSAValue, controls: SSAValue, anchor: SSAValue | None = None
) -> None:
    """r1(θ) on the last control is rz(θ) there, and the phase θ/2 under the controls before it."""

    def peel(size: SSAValue, theta: SSAValue) -> Values:
        last = builder.binary(arith.SubiOp, size, 1)
        before = builder.binary(arith.SubiOp, size, 2)
        others = builder.value(quake.SubveqOp(controls, 0, before))
        target = builder.value(quake.ExtractRefOp(controls, last))
        builder.insert(quake.gate("rz", [target], [others], [theta]))
        return last, builder.binary(arith.MulfOp, theta, 0.5)

    initial = [builder.value(quake.VeqSizeOp(controls)), angle]
    _, rest = builder.loop(initial, lambda size, _: builder.compare("sgt", size, 0), peel)
    if anchor is not None:
        builder.insert(quake.gate("phase", [anchor], [], [rest]))


def _exp_pauli(
    keep_phase: bool,
    builder: Builder,
    angle: SSAValue,
    targets: SSAValue,
    word: SSAValue,
    *controls: SSAValue,
) -> None:
    """Turn each letter into Z, gather the parity on the last qubit used, rotate it, and undo."""
    size = builder.value(quake.VeqSizeOp(targets))
    letters = builder.value(cc.SequenceDataOp(word))

    def is_letter(index: SSAValue, letter: str) -> SSAValue:
        found = builder.value(cc.LoadOp(builder.value(cc.ComputePtrOp(letters, [index]))))
        return builder.compare("eq", found, ord(letter))

    def apply_if(condition: SSAValue, names: str, qubit: SSAValue, *under: SSAValue) -> None:
        def body() -> None:
            for name in names.split():
                builder.insert(quake.gate(name, [qubit], under))

        builder.branch(condition, body)

    def check(index: SSAValue, last: SSAValue) -> Values:
        builder.assume(builder.negate(is_letter(index, "\0")), _WRONG_LENGTH)
        proper = identity = is_letter(index, "I")
        for letter in "XYZ":
            proper = builder.binary(arith.OrIOp, proper, is_letter(index, letter))
        builder.assume(proper, "a Pauli word may hold only I, X, Y and Z")
        return [builder.select(identity, last, index)]

    def change_basis(on_y: str) -> None:
        def visit(qubit: SSAValue, index: SSAValue) -> None:
            apply_if(is_letter(index, "X"), "h", qubit)
            apply_if(is_letter(index, "Y"), on_y, qubit)

        for_each_qubit(builder, targets, visit)

    def rotate() -> None:
        pivot = builder.value(quake.ExtractRefOp(targets, last))

        def add_parity(index: SSAValue) -> None:
            qubit = builder.value(quake.ExtractRefOp(targets, index))
            apply_if(builder.negate(is_letter(index, "I")), "x", pivot, qubit)

        change_basis("sdg h")
        builder.repeat(last, add_parity)
        rotation = builder.binary(arith.MulfOp, angle, -2.0)
        builder.insert(quake.gate("rz", [pivot], controls, [rotation]))
        builder.repeat(last, add_parity)
        change_basis("h s")

    def shift_phase() -> None:
        _controlled_phase(builder, angle, *controls)

    def shift_phase_exactly() -> None:
        anchor = builder.value(quake.ExtractRefOp(targets, 0))
        if controls:
            _controlled_phase(builder, angle, controls[0], anchor)
        else:
            builder.insert(quake.gate("phase", [anchor], [], [angle]))

    def apply_identity() -> None:
        """A word that is all I still gives a phase."""
        inexact = shift_phase if controls else None
        if keep_phase:
            builder.branch(builder.compare("sgt", size, 0), shift_phase_exactly, inexact)
        else:
            shift_phase()

    length = builder.value(cc.SequenceSizeOp(word))
    builder.assume(builder.compare("sge", length, size), _WRONG_LENGTH)
    (last,) = builder.repeat(size, check, [builder.constant(-1)])
    longer = builder.compare("sgt", length, size)
    builder.branch(longer, lambda: builder.assume(is_letter(size, "\0"), _WRONG_LENGTH))
    otherwise = apply_identity if controls or keep_phase else None
    builder.branch(builder.compare("sge", last, 0), rotate, otherwise)
