"""Define the functions that a module only declares, for the types with which it declares them."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from xquake.lowering.qir.listing import QIS, RT, Function, Operand
from xquake.runtime.jit.functions import FUNCTIONS
from xquake.runtime.jit.native import ASK, expanded, field
from xquake.runtime.jit.operations import BUILT_IN, OPERATIONS, Operation
from xquake.runtime.jit.services import SERVICES, Host, ProgramError, Service
from xquake.support.diagnostics import did_you_mean

_TYPE_NAMES = {"v": "void", "i": "an integer", "d": "double", "p": "ptr"}
_MASKS = {"Q": -1, "P": 3, "p": 3}
_EMITTERS = {"C": "emit_controls", "W": "emit_text"}


class Event(NamedTuple):
    """A function that only writes the number of its operation and its arguments on the tape."""

    number: int
    letters: str
    types: tuple[str, ...]


class Externals:
    """Collects the definitions, and the operations and services that their numbers stand for."""

    def __init__(self) -> None:
        self.definitions: list[str] = []
        self.operations: list[Operation] = list(BUILT_IN)
        self.services: dict[int, Service] = {}
        self.plain_events: dict[str, Event] = {}
        self._stand_ins: dict[object, str] = {}

    def define(self, function: Function) -> None:
        """Define a declared function. One that the runtime lacks stops the program if called."""
        parameters = [p for p in function.parameters if p.type != "..."]
        signature = "".join(map(_letter, [function.returns, *(p.type for p in parameters)]))
        forms = self._forms(function.name)
        if signature not in forms:
            refusal = _refusal(function.name, list(forms))
            body = self._service(Service("v", refusal)) + "\nunreachable"
            return self._add(function.spelling, function.returns, function.parameters, body, False)
        form = forms[signature]
        if isinstance(form, Operation):
            if set(form.parameters) <= set("qQrd") and not form.makes_result:
                types = tuple(p.type for p in parameters)
                event = Event(len(self.operations), form.parameters, types)
                self.plain_events[function.name] = event
            body = self._event(form)
        else:
            body = self._service(form) if isinstance(form, Service) else expanded(form)
        self._add(function.spelling, function.returns, parameters, body)

    def variadic(self, name: str, returns: str, arguments: Sequence[Operand]) -> str | None:
        """Return the name of a function that stands in for such calls of a variadic one."""
        operation = _wrapped_gate(name, arguments)
        if operation is None and not (name == "dprintf" and len(arguments) <= 8):
            return None
        key = (operation, returns, *(argument.type for argument in arguments))
        if key not in self._stand_ins:
            printing = Service("i" * (len(arguments) + 1), Host.print)
            body = self._event(operation) if operation else self._service(printing)
            self._stand_ins[key] = f"xq.variadic.{len(self._stand_ins)}"
            self._add(self._stand_ins[key], returns, arguments, body)
        return self._stand_ins[key]

    def _forms(self, name: str) -> dict[str, Operation | Service | str]:
        forms: dict[str, Operation | Service | str] = dict(FUNCTIONS.get(name, {}))
        for operation in OPERATIONS.get(name, ()):
            letters = re.sub(r"\{.*\}", "_", operation.parameters).replace("p", "i")
            returns = "p" if operation.makes_result else "v"
            returns = "i" if "_handle_" in name else returns
            forms.setdefault(returns + re.sub("[^id]", "p", letters), operation)
        if name in SERVICES:
            forms[re.sub("[^vid]", "p", SERVICES[name].signature)] = SERVICES[name]
        return forms

    def _event(self, operation: Operation) -> str:
        lines = [f"call void @xq.begin(i64 {len(self.operations)})"]
        words = []
        for index, part in enumerate(re.findall(r"\{.*\}|.", operation.parameters)):
            for offset, kind in enumerate(part.strip("{}")):
                words.append((kind, f"%m{offset}" if part[0] == "{" else f"%w{index}"))
                if part[0] == "{":
                    lines.insert(0, f"%m{offset} = call i64 @xq.load(i64 %w{index}, i64 {offset})")
        if operation.makes_result:
            lines.append("%w = call i64 @xq.new_result()")
            words.append(("r", "%w"))
        for kind, word in words:
            if kind in "QP":
                lines.append(f"call void @xq.emit_array(i64 {word}, i64 {_MASKS[kind]})")
            elif kind == "M":
                lines.append(f"call void @xq.emit_matrix(i64 {word}, i64 {dict(words)['Q']})")
            elif kind != "_":
                lines.append(f"call void @xq.{_EMITTERS.get(kind, 'emit')}(i64 {word})")
        kinds = "".join(kind for kind, _ in words if kind != "_")
        self.operations.append(operation._replace(parameters=kinds))
        return "\n".join(lines)

    def _service(self, service: Service) -> str:
        number = ASK + 1 + len(self.services)
        self.services[number] = service
        lines = []
        for index, kind in enumerate(service.signature[1:]):
            word = f"%w{index}"
            if kind == "r":
                lines.append(f"{word}.bit = call i64 @xq.read(i64 {word})")
            lines.append(f"store i64 {word}{'.bit' * (kind == 'r')}, {field('arguments', index)}")
        lines.append(f"%w = call i64 @xq.service(i64 {number})")
        if service.jumps:
            lines += [f"%x{index} = load i64, {field('arguments', index)}" for index in range(3)]
            lines += [
                "%none = icmp eq i64 %w, 0\nbr i1 %none, label %done, label %jump\njump:",
                "%function = inttoptr i64 %w to ptr",
                "call void %function(i64 %x0, i64 %x1, i64 %x2)\nbr label %done\ndone:",
            ]
        return "\n".join(lines)

    def _add(
        self,
        spelling: str,
        returns: str,
        parameters: Sequence[Operand],
        body: str,
        converts: bool = True,
    ) -> None:
        listed = [
            p.type if p.type == "..." else f"{p.type} {_passing(p)} %a{index}"
            for index, p in enumerate(parameters)
        ]
        extension = "zeroext " * (returns == "i1")
        lines = [f"define internal {extension}{returns} @{spelling}({', '.join(listed)}) {{"]
        if converts:
            lines += [_to_word(p.type, f"%a{i}", f"%w{i}") for i, p in enumerate(parameters)]
            body += "\n" + _from_word(returns)
        self.definitions.append("\n".join([*lines, body, "}"]))


def _letter(type: str) -> str:
    if re.fullmatch(r"i(\d|[1-5]\d|6[0-4])", type):
        return "i"
    return {"void": "v", "double": "d", "ptr": "p"}.get(type, "?")


def _passing(parameter: Operand) -> str:
    return " ".join(word for word in parameter.attributes if word.startswith("byval"))


def _to_word(type: str, value: str, word: str) -> str:
    casts = {"ptr": "ptrtoint", "double": "bitcast", "i64": "bitcast", "i1": "zext", "i2": "zext"}
    return f"{word} = {casts.get(type, 'sext')} {type} {value} to i64"


def _from_word(type: str) -> str:
    if type == "void":
        return "ret void"
    cast = {"ptr": "inttoptr", "double": "bitcast", "i64": "bitcast"}.get(type, "trunc")
    return f"%value = {cast} i64 %w to {type}\nret {type} %value"


def _wrapped_gate(name: str, arguments: Sequence[Operand]) -> Operation | None:
    """NVQIR's wrappers take counts, the controlled form of a gate, and then its arguments."""
    if name == "invokeWithControlQubits" and len(arguments) > 2:
        split, arrays = 1, 0
    elif name == "generalizedInvokeWithRotationsControlsTargets" and len(arguments) > 5:
        split, arrays = 4, int(arguments[1].value) if arguments[1].value.isdigit() else -1
    else:
        return None
    forms = OPERATIONS.get(arguments[split].value[1:], [])
    if not forms or forms[0].action != "gate" or arrays < 0:
        return None
    # Each array of controls comes after its length.
    angles = "d" * forms[0].parameters.count("d")
    kinds = "_" * (split + 1) + angles + "_Q" * arrays
    return forms[0]._replace(parameters=kinds.ljust(len(arguments), "q"))


def _refusal(name: str, signatures: list[str]) -> Callable[[Host], None]:
    def refuse(_: Host) -> None:
        if not signatures:
            prefix = next((prefix for prefix in (QIS, RT) if name.startswith(prefix)), "")
            known = [n for n in (*FUNCTIONS, *OPERATIONS, *SERVICES) if n.startswith(prefix)]
            hint = did_you_mean(name[len(prefix) :], [n[len(prefix) :] for n in known])
            hint = hint and hint.replace("'", f"'{prefix}", 1)
            raise ProgramError(f"unknown external function '{name}'", hint=hint)
        returns, *parameters = (_TYPE_NAMES[letter] for letter in signatures[0])
        hint = f"it takes ({', '.join(parameters)}) and returns {returns}"
        raise ProgramError(f"'{name}' is declared with the wrong type", hint=hint)

    return refuse
