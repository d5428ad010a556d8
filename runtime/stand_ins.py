"""Define pytket's functions in LLVM IR, from those of QIR that every back end has."""

import re
from collections.abc import Iterator, Sequence

from xquake.algorithms.angles import Affine, Angle, symbol
from xquake.algorithms.gates import GATES, entry_of, expand, step
from xquake.algorithms.gates.qir_functions import (
    GATE_FUNCTIONS,
    SLEEP,
    GateFunction,
    barrier_width,
)
from xquake.algorithms.instruction import Instruction
from xquake.lowering.qir.listing import QIS, RT, Function, Listing
from xquake.lowering.qir.spelling import float_text

_CALL = re.compile(r"call (\w+) @(__quantum__\w+)\((.*)\)")
_WORD = f"%word = call ptr @{RT}array_get_element_ptr_1d(ptr %a0, i64 0)"
_LOAD = f"{_WORD}\n%old = load i64, ptr %word"
_STORE = f"""%masks = call ptr @{RT}array_get_element_ptr_1d(ptr %a0, i64 1)
    %mask = load i64, ptr %masks
    %kept = and i64 %new, %mask
    store i64 %kept, ptr %word
    ret void"""
_SET_BIT = f"""{_LOAD}
    %place = shl i64 1, %a1
    %set = or i64 %old, %place
    %cleared = xor i64 %set, %place
    %new = select i1 %a2, i64 %set, i64 %cleared
    {_STORE}"""
_REGISTERS = {
    "ptr @create_creg(i64)": f"""%creg = call ptr @{RT}array_create_1d(i32 8, i64 2)
        %word = call ptr @{RT}array_get_element_ptr_1d(ptr %creg, i64 0)
        %masks = call ptr @{RT}array_get_element_ptr_1d(ptr %creg, i64 1)
        %is_short = icmp ult i64 %a0, 64
        %power = shl i64 1, %a0
        %size = select i1 %is_short, i64 %power, i64 0
        %mask = sub i64 %size, 1
        store i64 0, ptr %word
        store i64 %mask, ptr %masks
        ret ptr %creg""",
    "i64 @get_int_from_creg(ptr)": f"{_LOAD}\nret i64 %old",
    "i1 @get_creg_bit(ptr, i64)": f"""{_LOAD}
        %shifted = lshr i64 %old, %a1
        %bit = trunc i64 %shifted to i1
        ret i1 %bit""",
    "void @set_creg_to_int(ptr, i64)": f"{_WORD}\n%new = add i64 %a1, 0\n{_STORE}",
    "void @set_creg_bit(ptr, i64, i1)": _SET_BIT,
    "void @mz_to_creg_bit(ptr, ptr, i64)": f"""call void @{QIS}mz__body(ptr %a0, ptr null)
        %bit = call i1 @{RT}read_result(ptr null)
        {_SET_BIT.replace("%a2", "%bit").replace("%a1", "%a2").replace("%a0", "%a1")}""",
}
"""The classical registers of pytket's own profile. Each is an array of its value and its mask."""

_COMMON_GATES = {"cx": "cnot__body", "sdg": "s__adj"}
_COMMON_GATES |= {name: f"{name}__body" for name in ("h", "s", "rx", "rz")}
_RZZ = GateFunction(1, 2, lambda theta: [step("rzz", (0, 1), theta)])


class StandIns:
    """Holds a definition for each such function that a module declares with its usual type."""

    def __init__(self, listing: Listing, gates: bool = True, rzz: bool = False) -> None:
        """`gates` asks for `GATE_FUNCTIONS`, and `rzz` for that gate, which pytket also calls."""
        self._gates = (GATE_FUNCTIONS if gates else {}) | ({"rzz__body": _RZZ} if rzz else {})
        self.definitions: dict[str, str] = {}
        headers = {}
        for name, function in listing.functions.items():
            if function.blocks or (body := self._body(function)) is None:
                continue
            parameters = ", ".join(f"{p.type} %a{i}" for i, p in enumerate(function.parameters))
            header = f"define internal {function.returns} @{name}({parameters})"
            self.definitions[name] = f"{header} {{\n{body}\n}}"
            for returns, callee, arguments in _CALL.findall(body):
                types = ", ".join(argument.split()[0] for argument in arguments.split(","))
                headers[callee] = f"declare {returns} @{callee}({types})"
        self.declarations = [Function(h) for n, h in headers.items() if n not in listing.functions]
        """What the definitions call, and the module lacks."""

    def _body(self, function: Function) -> str | None:
        types = [parameter.type for parameter in function.parameters]
        if not function.name.startswith(QIS) or function.returns != "void":
            return _REGISTERS.get(f"{function.returns} @{function.name}({', '.join(types)})")
        name = function.name.removeprefix(QIS)
        is_barrier = barrier_width(name) == len(types) and set(types) <= {"ptr"}
        if is_barrier or (name, types) == (SLEEP, ["ptr", "double"]):
            return "ret void"
        gate = self._gates.get(name)
        if gate is None or types != ["double"] * gate.num_angles + ["ptr"] * gate.num_qubits:
            return None
        lines: list[str] = []
        for part in _decomposed(gate.rule(*(symbol(f"%a{i}") for i in range(gate.num_angles)))):
            arguments = [f"double {_angle(angle, lines)}" for angle in part.angles]
            arguments += [f"ptr %a{gate.num_angles + qubit}" for qubit in part.qubits]
            lines.append(f"call void @{QIS}{_common_name(part)}({', '.join(arguments)})")
        return "\n".join([*lines, "ret void"])


def _common_name(gate: Instruction) -> str | None:
    entry = entry_of(gate)
    return _COMMON_GATES.get(entry.name) if entry else None


def _decomposed(gates: Sequence[Instruction]) -> Iterator[Instruction]:
    """Yield common gates that equal `gates` up to a global phase."""
    for gate in gates:
        if _common_name(gate):
            yield gate
        elif gate.name != "phase":
            yield from _decomposed(expand(gate, GATES[gate.name].rules[0]))


def _angle(angle: Angle, lines: list[str]) -> str:
    """Return the value of an angle, after the `lines` that this adds to compute it."""
    if not isinstance(angle, Affine):
        return float_text(angle)
    total = float_text(angle.constant)
    for value, weight in angle.terms.items():
        name = f"%v{len(lines)}"
        lines.append(f"{name}.term = fmul double {value}, {float_text(weight)}")
        lines.append(f"{name} = fadd double {total}, {name}.term")
        total = name
    return total
