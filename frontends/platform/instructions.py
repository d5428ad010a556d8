"""Read the instructions of an OpenQL platform. As in OpenQL, the name tells what each does."""

import math
import re
from collections.abc import Sequence

from xquake.algorithms.device import Native
from xquake.algorithms.device.parts import Parts, steps_of
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import MEASURE, RESET
from xquake.frontends.platform.document import Value
from xquake.frontends.platform.macros import Macro, Timer, normalised, read_macros

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_KEY = re.compile(rf"({_NAME})((?: q[0-9]{{1,9}})*)")
_FIXED_ROTATION = re.compile(r"(m?)r?([xyz])(m?)(45|90|135|180)")
_GATES = {
    **{gate.names["openql"]: name for name, gate in GATES.items() if "openql" in gate.names},
    **{name: name for name in ("cx", "sdg", "tdg", "sx", "sxdg")},
    **dict.fromkeys(("measure", "measure_z", "measurez", "meas", "meas_z", "measz"), MEASURE),
    **dict.fromkeys(("prep", "prep_z", "prepz", "reset"), RESET),
    "cphase": "cz",
}
_LONGEST = 10**12


def read_instructions(root: Value, size: int, cycle_time: int) -> tuple[Native, ...]:
    """Read the instructions, then the further gates that "gate_decomposition" defines."""
    section = root.get("instructions")
    spellings = {
        found[1]: entry.get("cqasm_name", found[1]).string()
        for key, entry in section.members()
        if (found := _KEY.fullmatch(normalised(key)))
    }
    macros = read_macros(root.get("gate_decomposition", {}), size, spellings)
    # A macro such as `"x90 %0": ["pulse_3 %0"]` tells what the instruction in it does.
    aliases = {
        macro.renames: macro.name
        for macro in macros
        if macro.renames and _fits(macro, *_gate_named(macro.name))
    }
    natives = [_read(key, entry, size, cycle_time, aliases) for key, entry in section.members()]
    if not natives:
        raise section.error("is empty")
    natives = _with_plain_case(natives)
    explicit = {(n.name, n.qubits) for n in natives if n.gate == MEASURE and not n.own_bit}
    natives = [
        native._replace(gate=None, own_bit=False)
        if native.own_bit and (native.name, native.qubits) in explicit
        else native
        for native in natives
    ]
    return tuple(_with_reservations(_with_macros(natives, macros, spellings), size))


def error_rate(entry: Value) -> float | None:
    if "error_rate" in entry:
        return entry.get("error_rate").number(0, 1)
    return 1 - entry.get("fidelity").number(0, 1) if "fidelity" in entry else None


def _read(key: str, entry: Value, size: int, cycle_time: int, aliases: dict[str, str]) -> Native:
    if not (found := _KEY.fullmatch(normalised(key))):
        raise entry.error("is not the name of an instruction", 'write it like "cz" or "cz q0,q1"')
    qubits = tuple(map(int, re.findall("[0-9]+", found[2])))
    if max(qubits, default=0) >= size:
        raise entry.error(f"names qubit {max(qubits)}, but the qubits are 0 to {size - 1}")
    if len(set(qubits)) < len(qubits):
        raise entry.error("names a qubit twice")
    written = entry.get("cqasm_name", found[1])
    if not re.fullmatch(_NAME, written.string()):
        raise written.error("must be an identifier")
    gate, angle = _gate_named(found[1])
    if gate is None and written.string() in aliases:
        gate, angle = _gate_named(aliases[written.string()])
    expected = _operands(gate, angle)
    operands = expected
    if "prototype" in entry:
        operands = [kind.string().rpartition(":")[2] for kind in entry.get("prototype").elements()]
    own_bit = gate == MEASURE and operands == ["qubit"]
    if not (operands == expected or own_bit) or len(qubits) not in (0, expected.count("qubit")):
        gate, angle, own_bit = None, None, False
    tags = {
        name: value.string()
        for name, value in entry.members()
        if isinstance(value.data, str) and name.isprintable() and name != "decomposition"
    }
    cycles, lines, rate = _cycles(entry, cycle_time), _decomposition(entry), error_rate(entry)
    return Native(written.string(), cycles, gate, angle, qubits, (), tags, lines, rate, own_bit)


def _gate_named(name: str) -> tuple[str | None, float | None]:
    name = name.removesuffix("_keep")
    if (fixed := _FIXED_ROTATION.fullmatch(name)) and not (fixed[1] and fixed[3]):
        return f"r{fixed[2]}", math.radians(int(fixed[4])) * (-1 if fixed[1] or fixed[3] else 1)
    return _GATES.get(name), None


def _operands(gate: str | None, angle: float | None) -> list[str]:
    if gate not in GATES:
        return ["qubit", "bit"] if gate == MEASURE else ["qubit"]
    entry = GATES[gate]
    angles = entry.num_angles if angle is None else 0
    return ["qubit"] * (entry.num_controls + (entry.num_targets or 0)) + ["real"] * angles


def _fits(macro: Macro, gate: str | None, angle: float | None) -> bool:
    """Whether a macro, which can take only qubits, has the operands of a gate."""
    operands = [kind for kind in _operands(gate, angle) if kind != "bit"]
    return gate is not None and operands == ["qubit"] * macro.width


def _cycles(entry: Value, cycle_time: int) -> int:
    """An instruction without a duration still takes the cycle in which it is issued."""
    if "duration_cycles" not in entry:
        return max(1, math.ceil(entry.get("duration", 0).number(0, _LONGEST) / cycle_time))
    if "duration" in entry:
        raise entry.error("has both 'duration' and 'duration_cycles'", "keep one of them")
    return max(1, entry.get("duration_cycles").integer(0, _LONGEST))


def _decomposition(entry: Value) -> tuple[str, ...]:
    """The lines of the first rule."""
    rules = entry.get("decomposition", []).one_or_many()
    if rules and isinstance(rules[0].data, dict):
        rules = rules[0].get("into").one_or_many()
    return tuple(line.string() for line in rules)


def _with_plain_case(natives: Sequence[Native]) -> list[Native]:
    """cQASM 1 ignores letter case, so spell each step as its instruction is spelled."""
    names = {native.name.lower(): native.name for native in natives}

    def respelled(line: str) -> str:
        return re.sub(_NAME, lambda word: names.get(word[0], word[0]), line.lower())

    return [n._replace(decomposition=tuple(map(respelled, n.decomposition))) for n in natives]


def _with_macros(
    natives: Sequence[Native], macros: Sequence[Macro], spellings: dict[str, str]
) -> list[Native]:
    """A macro takes the place of an instruction of its name, or else counts as a further one."""
    timer, parts = Timer(natives, macros), Parts(natives)
    rules = {(spellings.get(macro.name, macro.name), macro.qubits): macro for macro in macros}

    def replaced(native: Native, macro: Macro | None) -> Native:
        if macro is None:
            return native
        cycles = max(native.cycles, timer.cycles(macro))
        return native._replace(cycles=cycles, decomposition=macro.lines)

    result = [
        replaced(n, rules.get((n.name, n.qubits)) or rules.get((n.name, ()))) for n in natives
    ]
    understood = {native.name for native in natives if native.gate is not None}
    defined = {native.name for native in natives} | {macro.name for macro in macros}
    for (name, qubits), macro in rules.items():
        if (old := parts.find(name, qubits)) is not None:
            result += [replaced(old._replace(qubits=qubits), macro)] * (old.qubits != qubits)
            continue
        new = replaced(macro.native._replace(name=name), macro)
        steps = {step for step, _ in steps_of(new, qubits)} - {"barrier"}
        gate, angle = _gate_named(macro.name)
        # Steps that are all understood can be chosen and scheduled one by one.
        if steps <= defined and not steps <= understood and _fits(macro, gate, angle):
            new = new._replace(gate=gate, angle=angle, own_bit=gate == MEASURE)
        result.append(new)
    return result


def _with_reservations(natives: Sequence[Native], size: int) -> list[Native]:
    """An instruction keeps busy each qubit that its decomposition names, however indirectly."""
    parts, result = Parts(natives), []
    for native in natives:
        reached = parts.reached(native, native.qubits)
        named = {q for _, qubits in reached for q in qubits if q < size}
        result.append(native._replace(reserves=tuple(sorted(named.difference(native.qubits)))))
    return result
