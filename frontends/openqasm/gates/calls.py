"""Check a gate call, work out its modifiers, and broadcast it over registers."""

import math
from collections.abc import Sequence

from xdsl.dialects.builtin import f64, i64
from xdsl.ir import SSAValue

from xquake.algorithms.angles import Angle
from xquake.algorithms.gates import GATES
from xquake.dialects.builder.folding import Float, Integer
from xquake.dialects.builder.gates import Functors, as_angle
from xquake.frontends.openqasm import expressions
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.places import Fixed
from xquake.frontends.openqasm.classical.values import FLOAT, INT, Value
from xquake.frontends.openqasm.context import Context, Gate, UserGate
from xquake.frontends.openqasm.disagreements import check_phase_of_u
from xquake.frontends.openqasm.gates.exponents import powers, times
from xquake.frontends.openqasm.gates.placing import place_gate
from xquake.frontends.openqasm.iteration import known_values
from xquake.frontends.openqasm.measurement import barrier
from xquake.frontends.openqasm.quantum.library import LibraryGate, library
from xquake.frontends.openqasm.quantum.qubits import broadcast, common_size
from xquake.frontends.openqasm.quantum.rotations import Rotation
from xquake.frontends.openqasm.syntax import tree
from xquake.support.diagnostics import CompileError, count, did_you_mean
from xquake.support.limits import exceeded, limits
from xquake.support.openqasm import STANDARD_FILES

# Up to this many repetitions of a gate are written out; more become a loop.
_UNROLLED = 8
# What multiplying one more gate into a one-qubit unitary counts for, in evaluation steps.
_STEPS_PER_FACTOR = 100


def call_gate(context: Context, node: tree.GateCall) -> None:
    builder, gate = context.builder, _gate_named(context, node)
    context.frame.callees[node.name] = gate
    angles = _angles(context, gate, node)
    negated = _controls(context, gate, node)
    exponent: Integer = 1
    exponents = powers(context, node) if node.modifiers else []
    check_phase_of_u(context, node, gate, bool(negated) or any(p.type != INT for p in exponents))
    # Controls commute with the other modifiers, and those apply from the inside out.
    for power in exponents:
        if power.type == INT:
            exponent = times(builder, exponent, power.data)
        elif _num_targets(gate) > 1:
            exponent = times(builder, exponent, _whole(context, gate, power.data))
        else:
            rotation = _rotation(context, gate, angles)
            if exponent != 1:
                rotation = rotation.power(casts.real(builder, Value(INT, exponent)))
            gate, angles, exponent = _as_gate(gate, rotation.power(power.data)), [], 1
    base = gate.base if isinstance(gate, LibraryGate) else None
    if base and GATES[base].period and exponent != 1:
        factor = casts.real(builder, Value(INT, exponent))
        angles, exponent = [_finite(context, builder.real("mulf", angles[0], factor), node.at)], 1

    operands = [expressions.qubits(context, qubit) for qubit in node.qubits]
    size = common_size(builder, operands, [tree.spelled(qubit) for qubit in node.qubits])
    repeats = math.prod(abs(n) for n in (size, exponent) if isinstance(n, int))
    context.add_gates(repeats * size_of_gate(gate), f"with '{node.name}' expanded, the program")
    symbolic = [as_angle(angle) for angle in angles]

    def apply(qubits: list[SSAValue]) -> None:
        if len(set(qubits)) < len(qubits):
            first = {qubit: k for k, qubit in reversed(list(enumerate(qubits)))}
            again = next(q for k, q in enumerate(node.qubits) if first[qubits[k]] != k)
            message = f"'{node.name}' is applied to the same qubit of {tree.spelled(again)} twice"
            raise context.error(again.at, message)
        under = Functors(tuple(qubits[: len(negated)]), negated)
        _repeat(context, gate, symbolic, qubits[len(negated) :], under, exponent)
        if context.is_verbatim:
            barrier(context, qubits)

    broadcast(builder, operands, size, apply)


def size_of_gate(gate: Gate) -> int:
    return gate.size if isinstance(gate, UserGate) else 1


def evaluate_angle(context: Context, node: tree.Expression) -> Float:
    return _finite(context, expressions.converted(context, node, FLOAT).data, node.at)


def _finite(context: Context, number: Float, at: int) -> Float:
    if isinstance(number, float) and not math.isfinite(number):
        raise context.error(at, f"this angle is {number}, and not a finite number")
    return number


def _gate_named(context: Context, node: tree.GateCall) -> Gate:
    name = node.name
    gate = context.gates.get(name) or _producers_gate(context, name)
    if isinstance(gate, UserGate) and gate.definition.body is None:
        hint = "replace its 'opaque' declaration by a 'gate' with a body"
        raise CompileError(f"the opaque gate '{name}' has no definition to compile", hint=hint)
    return gate


def _producers_gate(context: Context, name: str) -> Gate:
    """Adopt a gate that some tool uses without a definition, as if it had been included."""
    from xquake.frontends.openqasm import producers

    standard, hint = STANDARD_FILES[context.version], None
    if found := producers.GATES.get((context.version, name)):
        producer, gate = found
        if not (producer.includes_nothing and context.has_library):
            context.gates[name] = gate
            return gate
        twins = (
            known.name
            for known in library(standard) or ()
            if gate.base and (known.base, known.num_controls) == (gate.base, gate.num_controls)
        )
        way_out = f"write '{twin}'" if (twin := next(twins, None)) else "define it"
        hint = f"{producer.name}'s '{name}' is known only in a file without an include; {way_out}"
    elif any(known.name == name for known in library(standard) or ()):
        hint = f"add 'include \"{standard}\";'"
    for spelling in (name, name.lower()):
        hint = hint or did_you_mean(spelling, context.gates)
    raise CompileError(f"there is no gate named '{name}'", hint=hint)


def _angles(context: Context, gate: Gate, node: tree.GateCall) -> list[Float]:
    if len(node.angles) != gate.num_angles:
        wanted = count(gate.num_angles, "angle")
        raise CompileError(f"'{node.name}' takes {wanted}, not {len(node.angles)}")
    return [evaluate_angle(context, angle) for angle in node.angles]


def _controls(context: Context, gate: Gate, node: tree.GateCall) -> tuple[bool, ...]:
    """Whether each control of the modifiers is negated."""
    groups = [
        (kind, expressions.constant(context, number, "the number of controls", 1) if number else 1)
        for _, kind, number in node.modifiers
        if kind.endswith("ctrl")
    ]
    controls = sum(number for _, number in groups)
    # An uncontrolled global phase may name qubits, which it leaves alone.
    if len(node.qubits) != controls + gate.num_qubits and (controls or gate.num_qubits):
        subject = f"'{node.name}'" + f" with {count(controls, 'more control')}" * bool(controls)
        wanted = count(controls + gate.num_qubits, "qubit")
        raise CompileError(f"{subject} acts on {wanted}, not {len(node.qubits)}")
    return tuple(kind == "negctrl" for kind, number in groups for _ in range(number))


def _num_targets(gate: Gate) -> int:
    return gate.num_qubits - (gate.num_controls if isinstance(gate, LibraryGate) else 0)


def _whole(context: Context, gate: Gate, exponent: Float) -> Integer:
    builder = context.builder
    is_whole = builder.compare_reals("==", builder.real("math.floor", exponent), exponent)
    message = f"a fractional power of '{gate.name}', a gate on several qubits, is not supported"
    builder.require(is_whole, message)
    number: Integer = builder.convert(exponent, f64, i64)
    return number


def _repeat(
    context: Context,
    gate: Gate,
    angles: Sequence[Angle],
    qubits: list[SSAValue],
    under: Functors,
    exponent: Integer,
) -> None:
    builder = context.builder
    if isinstance(exponent, int) and abs(exponent) <= _UNROLLED:
        for _ in range(abs(exponent)):
            place_gate(context, gate, angles, qubits, under._replace(adjoint=exponent < 0))
        return

    def loop(number: Integer, functors: Functors) -> None:
        if not isinstance(number, int) or number > 0:
            total = builder.operand(number)
            builder.repeat(total, lambda _: place_gate(context, gate, angles, qubits, functors))

    # Of the two loops, the one whose count is negative does nothing.
    loop(exponent, under)
    loop(times(builder, exponent, -1), under._replace(adjoint=True))


# Fractional powers


def _as_gate(gate: Gate, rotation: Rotation) -> Gate:
    """`gate`, with `rotation` in place of what it does to its target."""
    steps = rotation.steps()
    if not gate.num_qubits:
        return LibraryGate(gate.name, 0, 0, 0, lambda: steps[-1:])
    return LibraryGate(gate.name, 0, gate.num_qubits, gate.num_qubits - 1, lambda: steps)


def _rotation(context: Context, gate: Gate, angles: Sequence[Float], depth: int = 0) -> Rotation:
    """What a gate with at most one target does to it."""
    if isinstance(gate, LibraryGate):
        return Rotation.of(context.builder, gate.steps(*map(as_angle, angles)))
    with context.reopened(gate):
        for (at, name), angle in zip(gate.definition.angles, angles):
            context.declare(at, name, Fixed(Value(FLOAT, angle), name))
        return _product(context, gate.definition.body or [], depth + 1)


def _product(context: Context, body: Sequence[tree.Statement], depth: int) -> Rotation:
    if depth > limits().nesting:
        raise exceeded("nesting", "the gate under this fractional power", None)
    builder = context.builder
    total = Rotation.identity(builder)
    for node in body:
        if isinstance(node, tree.GateCall):
            builder.spend(_STEPS_PER_FACTOR, "the gate under a fractional power")
            gate = _gate_named(context, node)
            factor = _rotation(context, gate, _angles(context, gate, node), depth)
            for power in powers(context, node):
                factor = factor.power(casts.real(builder, power))
            # In a gate on one qubit, only a global phase can have a control.
            for is_negated in _controls(context, gate, node):
                nothing = Rotation.identity(builder)
                side = {"up": factor.up} if is_negated else {"down": factor.down}
                factor = nothing._replace(**side)
            total = total.then(factor)
        elif isinstance(node, tree.For) and (values := known_values(context, node)) is not None:
            for value in values:
                with context.scope():
                    context.declare(node.variable.at, node.variable.name, Fixed(value))
                    total = total.then(_product(context, node.body, depth + 1))
        elif not isinstance(node, tree.Directive):
            reason = "its body may hold only gates, and loops over constants"
            raise context.error(node.at, f"a gate has a fractional power, so {reason}")
    return total
