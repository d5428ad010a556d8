"""Warn where the tool that wrote a file may have meant something else than xquake reads.

Each warning names a spelling that has only one meaning, and that gets no warning.
"""

from collections.abc import Iterator

from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.values import INT, Type, Value
from xquake.frontends.openqasm.context import Context, Gate, UserGate
from xquake.frontends.openqasm.syntax import tree

_ARITHMETIC = ("+", "-", "*", "/", "**")
# The low bits of their results depend only on the low bits of their operands.
_MODULAR = ("+", "-", "*", "&", "|", "^", "~")
_FRACTIONAL = ("real", "fixed", "complex")


def note_use(context: Context, node: tree.Expression, type: Type) -> None:
    """Record, before `node` is evaluated, that its value will be converted to `type`."""
    if isinstance(node, tree.Literal):
        return
    if type.form in _FRACTIONAL:
        warn_of_constant_quotients(context, node)
        if context.frame.loops:
            context.uses.update(dict.fromkeys(_operators(context, node, _ARITHMETIC), type))
    else:
        note_cast(context, node, type)


def note_cast(context: Context, node: tree.Expression, type: Type) -> None:
    """Record, before `node` is evaluated, that a cast will keep only its low bits."""
    if type.form in ("bits", "integer") and type.width:
        context.uses.update(dict.fromkeys(_operators(context, node, _MODULAR), type))


def _operators(context: Context, root: tree.Expression, allowed: tuple[str, ...]) -> Iterator[int]:
    """The offset of each binary operator whose result reaches `root` through `allowed` ones."""
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, tree.Unary) and node.operator in allowed:
            pending.append(node.operand)
        elif isinstance(node, tree.Call) and "/" in allowed and node.name not in context.routines:
            pending += node.arguments if len(node.arguments) == 1 else ()
        elif isinstance(node, tree.Chain):
            for link in reversed(node.links):
                if link.operator not in allowed:
                    break
                yield link.at
                pending.append(link.operand)
            else:
                pending.append(node.first)


def warn_of_constant_quotients(context: Context, node: tree.Expression) -> None:
    """Warn of a division such as `1 / 2` where a float is wanted, since it gives 0."""
    for part in tree.parts_of(node):
        match part:
            case tree.Chain(
                _,
                tree.Literal(_, int(a)) | tree.Unary(_, _, tree.Literal(_, int(a))),
                [tree.Link(at, "/", tree.Literal(_, int(b))), *_],
            ) if b and a % b:
                message = f"{a} / {b} is a division of integers, and gives {a // b}"
                context.warn(at, f"{message}; write {a}.0 / {b} for the fraction")


def check_operator(
    context: Context, first: tree.Expression, link: tree.Link, a: Value, b: Value, result: Value
) -> None:
    """Check `a` and `b` under the operator of `link`, in a chain that starts with `first`."""
    use = context.uses.pop(link.at, None) if context.uses else None
    if link.operator in ("==", "!=") and a.type.form == "bits":
        _check_bit_order(context, link, a, b)
    if result.type.form != "integer":
        return
    if link.operator == "/" and a.type.kind != "angle":
        is_one = isinstance(first, tree.Literal) and a == (INT, 1)
        if is_one and not isinstance(link.operand, tree.Literal):
            message = "this is a division of integers, and gives 0 for a divisor above 1"
            context.warn(link.at, f"{message}; write 1.0 for the fraction")
        elif use and use.form in _FRACTIONAL and not result.is_known:
            message = "this is a division of integers, and drops the fraction that Qiskit keeps"
            way_out = "cast one side to 'float' for the fraction, or the quotient to 'int'"
            context.warn(link.at, f"{message}; {way_out}")
    elif link.operator in ("+", "-", "*") and not result.is_known:
        widths = [value.type.bit_count for value in (a, b) if value.type.form == "bits"]
        kept = use.bit_count if use and use.form not in _FRACTIONAL else 64
        if widths and (width := max(widths)) < kept:
            message = f"'{link.operator}' on a bit[{width}] gives 64 bits, but {width} in Qiskit"
            way_out = f"cast the result to 'uint[{width}]' to wrap it, or the register to 'int'"
            context.warn(link.at, f"{message}; {way_out}")


def _check_bit_order(context: Context, link: tree.Link, register: Value, other: Value) -> None:
    """Cirq writes the number that a register has with bit 0 highest. Its files start so."""
    if not context.locator.source.text.startswith("// Generated from Cirq"):
        return
    number, width = casts.known_integer(context.builder, other), register.type.bit_count
    if number is None or not 0 <= number < 1 << width or width > 64:
        return
    if (mirrored := int(f"{number:0{width}b}"[::-1], 2)) != number:
        message = f"bit 0 is the lowest bit of {number} in OpenQASM, but the highest in Cirq"
        way_out = f"write {mirrored} for what Cirq means, and remove the file's first line"
        context.warn(link.operand.at, f"{message}; {way_out}")


def check_phase_of_u(context: Context, node: tree.GateCall, gate: Gate, shows_phase: bool) -> None:
    """Warn once if modifiers make the phase of `U` observable, and no `gphase` has settled it."""
    if isinstance(gate, UserGate):
        has_phase = gate.has_phase_of_u
    else:
        is_u = gate.name == "U" and context.version == 3
        has_phase = is_u and not (
            isinstance(node.angles[0], tree.Literal) and not node.angles[0][1]
        )
    if not has_phase:
        return
    context.frame.has_phase_of_u = True
    if shows_phase and not context.has_warned_of_u:
        context.has_warned_of_u = True
        where = "" if node.name == "U" else f" in '{node.name}'"
        message = (
            f"this modifier shows the phase exp(iθ/2) of 'U(θ, φ, λ)'{where}, which the "
            "specification has but Qiskit and Braket do not; for their meaning, modify a gate "
            "that holds 'U' and 'gphase(-θ/2)'"
        )
        context.warn(node.at, message)


def note_assignment(context: Context, target: tree.Expression, value: tree.Expression) -> None:
    """Record that a global variable which is not output by default gets a measured value."""
    while isinstance(target, tree.Index):
        target = target.base
    if not isinstance(target, tree.Name) or target.name not in context.unreported:
        return
    if context.look_up(target) is context.globals[target.name] and _measures(context, value):
        context.unreported.remove(target.name)
        context.lost_measurements[target.name] = context.locator.source.locate(target.at)


def _measures(context: Context, value: tree.Expression) -> bool:
    for part in tree.parts_of(value):
        routine = context.routines.get(part.name) if isinstance(part, tree.Call) else None
        if isinstance(part, tree.Measure) or (routine and routine.frame and routine.frame.measures):
            return True
    return False
