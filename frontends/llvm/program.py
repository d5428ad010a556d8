"""Find the functions that an entry point needs, and the instructions in them that matter."""

import re
from collections.abc import Iterator

from xquake.frontends.llvm.externals import External, Language
from xquake.frontends.llvm.graph import Graph, graph_of
from xquake.frontends.llvm.instructions import Instruction, located
from xquake.frontends.llvm.library import library_forms
from xquake.frontends.llvm.liveness import remove_dead_code
from xquake.frontends.llvm.types import Types, Unsupported
from xquake.lowering.qir.listing import NAME, Function, Listing, Operand, Statement, unquote
from xquake.lowering.qir.positions import Positions

_SYMBOL = re.compile(rf'@({NAME})|"[^"]*"')


class Program:
    """The graphs of an entry point and of all that it may call."""

    def __init__(
        self, listing: Listing, entry: Function, language: Language, returns_exit_code: bool
    ) -> None:
        self.listing, self.entry, self.language = listing, entry, language
        self.returns_exit_code = returns_exit_code
        self.positions, self.types = Positions(listing), Types(listing)
        self.graphs: dict[str, Graph] = {}
        self.pointed_to: dict[str, int] = {}
        """The number that stands for each function whose address is taken."""
        self._decoded: dict[str, Graph] = {}
        self._is_inert: dict[str, bool] = {}
        self._externals: dict[Statement, External] = {}
        self._globals: set[str] = set()
        pending = [entry]
        while pending:
            if (function := pending.pop()).name not in self.graphs:
                graph = self.graphs[function.name] = self._graph(function)
                remove_dead_code(graph, self._has_effect, self.used_operands)
                pending += self._referenced(graph)

    def callees(self, call: Instruction) -> list[Function]:
        """Return the definitions that a call may reach."""
        if call.detail is not None:
            function = self.listing.functions.get(call.detail)
            return [function] if function and function.blocks else []
        candidates = (self.listing.functions[name] for name in self.pointed_to)
        return [f for f in candidates if f.blocks and _matches(f, call.type, call.operands[:-1])]

    def external(self, call: Instruction) -> External | None:
        """Return what a call does if its callee is only declared, or refuse that callee."""
        if call.opcode != "call" or call.detail is None:
            return None
        if callees := self.callees(call):
            if not _matches(callees[0], call.type, call.operands):
                raise Unsupported(f"this call does not have the type of '{call.detail}'")
            return None
        if call.statement not in self._externals:
            if not (forms := self._forms(call.detail)):
                hint = "define it in the module"
                raise Unsupported(f"'{call.detail}' is not a function that xquake knows", hint)
            form = next((form for form in forms if form.accepts(call.operands, call.type)), None)
            if form is None:
                types = ", ".join(given.type for given in call.operands)
                raise Unsupported(f"'{call.detail}' does not have the type {call.type} ({types})")
            self._externals[call.statement] = form
        return self._externals[call.statement]

    def used_operands(self, instruction: Instruction) -> list[Operand]:
        if (form := self.external(instruction)) is None:
            return instruction.operands
        pairs = zip(form.letters(instruction.operands), instruction.operands)
        return [given for letter, given in pairs if letter != "_"]

    def _forms(self, name: str) -> list[External]:
        return [*self.language.forms(name), *library_forms(name)]

    def _is_known(self, call: Statement) -> bool:
        function = self.listing.functions.get(call.callee or "")
        return function is None or bool(function.blocks or self._forms(function.name))

    def _graph(self, function: Function) -> Graph:
        if function.name not in self._decoded:
            is_code = self.returns_exit_code and function is self.entry
            graph = graph_of(function, self.listing, self.positions, is_code, self._is_known)
            for call in (each for each in graph.instructions() if each.opcode == "call"):
                with located(self.positions, call.statement):
                    self.external(call)
            self._decoded[function.name] = graph
        return self._decoded[function.name]

    def _has_effect(self, instruction: Instruction, looks_inside: bool = True) -> bool:
        if instruction.opcode != "call":
            return instruction.opcode in ("store", "assert")
        if form := self.external(instruction):
            return not form.is_pure
        if instruction.detail is None or not looks_inside:
            return True
        if (name := instruction.detail) not in self._is_inert:
            graph = self._graph(self.listing.functions[name])
            acts = any(self._has_effect(each, False) for each in graph.instructions())
            self._is_inert[name] = not acts and not graph.has_cycle()
        return not self._is_inert[name]

    def _referenced(self, graph: Graph) -> Iterator[Function]:
        for instruction in graph.instructions():
            if instruction.opcode == "call" and instruction.detail is not None:
                yield from self.callees(instruction)
            texts = [given.value for given in self.used_operands(instruction)]
            while texts:
                text = texts.pop()
                for name in filter(None, _SYMBOL.findall(text) if "@" in text else ()):
                    if function := self.listing.functions.get(unquote(name)):
                        self.pointed_to.setdefault(function.name, len(self.pointed_to) + 1)
                        yield from [function] * bool(function.blocks)
                    elif name not in self._globals:
                        self._globals.add(name)
                        texts.append(self.listing.globals.get(f"@{name}", ""))


def _matches(function: Function, result: str, arguments: list[Operand]) -> bool:
    types = [parameter.type for parameter in function.parameters]
    return function.returns == result and types == [given.type for given in arguments]
