"""Decide which pointers are addresses and which are handles, such as the number of a qubit.

LLVM has one type for both. Pointers that flow into each other form a class, as in Steensgaard's
analysis, and the uses of any member decide for the class. It follows no memory but variables.
"""

from collections.abc import Hashable, Iterator

from xquake.frontends.llvm.graph import Graph
from xquake.frontends.llvm.instructions import Instruction, located
from xquake.frontends.llvm.liveness import variables_of
from xquake.frontends.llvm.program import Program
from xquake.frontends.llvm.types import POINTER, Unsupported, members_of
from xquake.lowering.qir.listing import Operand, unquote

RETURNED = "return"
"""The name of what a function returns."""
_ADDRESS, _HANDLE, _CHANGES, _HOLDS_HANDLES, _FROM_NUMBER, _OBSERVED = (
    1 << bit for bit in range(6)
)
_BY_LETTER = {"A": _ADDRESS, "W": _ADDRESS | _CHANGES, "E": _ADDRESS | _HOLDS_HANDLES}
_BY_LETTER |= {"H": _FROM_NUMBER, "P": _OBSERVED} | dict.fromkeys(["", *"id_"], 0)

_Key = Hashable
"""A function, a name in it and the number of a leaf. None stands for what is no pointer."""


class Pointers:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._parents: dict[_Key, _Key] = {}
        self._facts: dict[_Key, int] = {}
        self._accesses: list[tuple[_Key, _Key]] = []
        """Each pointer that is loaded or stored, with its address."""
        self._function = ""
        self.variables: dict[str, dict[str, str]] = {}
        """What `variables_of` finds in each function."""
        for self._function, graph in program.graphs.items():
            self._visit_function(graph)
        for value, address in self._accesses:
            if self._has(address, _HOLDS_HANDLES) and not self._has(value, _ADDRESS):
                self._add([value], _HANDLE)

    def is_handle(self, function: str, name: str, leaf: int = 0) -> bool:
        key = function, name, leaf
        return self._has(key, _HANDLE | _FROM_NUMBER) and not self._has(key, _ADDRESS)

    def is_undecided(self, function: str, name: str, leaf: int) -> bool:
        """Whether nothing says what a pointer is, since it is only copied."""
        return not self._has((function, name, leaf), _ADDRESS | _HANDLE | _FROM_NUMBER)

    def is_observed(self, function: str, name: str, leaf: int) -> bool:
        """Whether a pointer may be stored, compared or turned into a number."""
        return self._has((function, name, leaf), _OBSERVED)

    def may_change(self, function: str, name: str) -> bool:
        """Whether anything may write to the allocation that an address leads into."""
        return self._has((function, name, 0), _CHANGES)

    def _has(self, key: _Key, facts: int) -> bool:
        return bool(self._facts.get(self._root(key), 0) & facts)

    def _root(self, key: _Key) -> _Key:
        parents = self._parents
        while (parent := parents.get(key, key)) != key:
            parents[key] = parents.get(parent, parent)
            key = parents[key]
        return key

    def _add(self, keys: list[_Key], facts: int) -> None:
        for key in filter(None, keys):
            root = self._root(key)
            found = self._facts[root] = self._facts.get(root, 0) | facts
            if found & _ADDRESS and found & _HANDLE:
                message = (
                    "this pointer is used both as an address and as a qubit, result or function"
                )
                raise Unsupported(message)

    def _unite(self, first: list[_Key], second: list[_Key]) -> None:
        for a, b in zip(first, second):
            if a and b and (a := self._root(a)) != (b := self._root(b)):
                self._parents[a] = b
                self._add([b], self._facts.pop(a, 0))

    def _named(self, type: str, name: str, function: str | None = None) -> list[_Key]:
        leaves = enumerate(self._program.types.leaves(type))
        owner = function or self._function
        return [(owner, name, k) if leaf.type is POINTER else None for k, leaf in leaves]

    def _keys(self, given: Operand) -> list[_Key]:
        if given.value[0] == "%":
            return self._named(given.type, given.value)
        if members := members_of(given):
            return [key for member in members for key in self._keys(member)]
        if given.type != "ptr" or given.value in ("null", "undef", "poison"):
            return [None] * len(self._program.types.leaves(given.type))
        key = object()
        if given.address is not None:
            self._facts[key] = _FROM_NUMBER
        else:
            is_function = unquote(given.value[1:]) in self._program.listing.functions
            self._facts[key] = _HANDLE if is_function else _ADDRESS
        return [key]

    def _visit_function(self, graph: Graph) -> None:
        self.variables[self._function] = variables_of(graph, self._program.used_operands)
        for each in graph.instructions():
            with located(self._program.positions, each.statement):
                for first, second in self._flows(each):
                    self._unite(first, second)

    def _flows(self, each: Instruction) -> Iterator[tuple[list[_Key], list[_Key]]]:
        """Note what an instruction says of its pointers, and yield those that it connects."""
        opcode, result = each.opcode, self._named(each.type, each.result or "")
        if opcode == "call":
            yield from self._call(each, result)
            return
        operands = [self._keys(given) for given in each.operands]
        if opcode in ("phi", "freeze", "bitcast", "select"):
            yield from ((result, keys) for keys in operands[opcode == "select" :])
        elif opcode in ("getelementptr", "icmp"):
            self._add(operands[0], _OBSERVED * (opcode == "icmp"))
            yield operands[0], operands[1] if opcode == "icmp" else result
        elif opcode in ("alloca", "inttoptr"):
            self._add(result, _ADDRESS if opcode == "alloca" else _FROM_NUMBER)
        elif opcode == "ptrtoint":
            self._add(operands[0], _CHANGES | _OBSERVED)
        elif opcode == "ret" and operands:
            yield operands[0], self._named(each.operands[0].type, RETURNED)
        elif opcode in ("load", "store"):
            yield from self._access(each, result if opcode == "load" else operands[0], operands[-1])
        elif opcode in ("extractvalue", "insertvalue"):
            span, whole = self._program.types.span(each.type, each.detail), operands[0]
            if opcode == "insertvalue":
                yield result, [*whole[: span.start], *operands[1], *whole[span.stop :]]
            else:
                yield whole[span], [(self._function, each.result, k) for k in range(len(whole))]

    def _access(
        self, each: Instruction, values: list[_Key], address: list[_Key]
    ) -> Iterator[tuple[list[_Key], list[_Key]]]:
        name = each.operands[-1].value
        if type := self.variables[self._function].get(name):
            yield values, self._named(type, f"*{name}")
            return
        self._add(address, _ADDRESS | _CHANGES * (each.opcode == "store"))
        self._add(values, _CHANGES | _OBSERVED * (each.opcode == "store"))
        self._accesses += [(value, address[0]) for value in values if value]

    def _call(
        self, call: Instruction, result: list[_Key]
    ) -> Iterator[tuple[list[_Key], list[_Key]]]:
        if form := self._program.external(call):
            for letter, given in zip(form.letters(call.operands), call.operands):
                if letter not in "id_":
                    self._add(self._keys(given), _BY_LETTER.get(letter, _HANDLE))
            self._add(result, _BY_LETTER.get(form.result, _HANDLE))
            if form.result == "E":
                yield result, self._keys(call.operands[0])
            return
        if call.detail is None:
            self._add(self._keys(call.operands[-1]), _HANDLE)
        for callee in self._program.callees(call):
            yield result, self._named(call.type, RETURNED, callee.name)
            for given, taken in zip(call.operands, callee.parameters):
                yield self._keys(given), self._named(taken.type, taken.value, callee.name)
