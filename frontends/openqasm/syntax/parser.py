"""Parse statements. Version 2 has fewer keywords, and so reaches only a part of this grammar."""

import re
from collections.abc import Callable

from xquake.frontends.openqasm.syntax import tree
from xquake.frontends.openqasm.syntax.expressions import SCALAR_TYPES, TIME_TYPES, ExpressionParser
from xquake.frontends.openqasm.syntax.lexer import (
    BLANKS,
    END,
    INTEGER,
    NAME,
    PHYSICAL,
    REAL,
    STRING,
)
from xquake.frontends.openqasm.syntax.tree import Expression, Statement
from xquake.support.openqasm import KEYWORDS, SCRATCH_ANNOTATION
from xquake.support.source import Source

_MODIFIERS = ("inv", "pow", "ctrl", "negctrl")
_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "%=", "**=", "&=", "|=", "^=", "<<=", ">>=")
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_TARGET = re.compile(rf"\w++{BLANKS}(?:\[[^\]]*+\]{BLANKS})?=")
_ANNOTATION = re.compile(r"([^\W\d]\w*(?:\.[^\W\d]\w*)*)\s*(.*)")


class Parser(ExpressionParser):
    def __init__(self, source: Source, version: int) -> None:
        super().__init__(source, version)
        self._assigned: set[str] = set()
        self._annotations: dict[str, list[str]] = {}
        self.has_classical_statements = False
        """Whether version 2 has Quantinuum's assignments and comparisons."""

    def header(self) -> None:
        """Skip the version line, if the file has one."""
        if self.accept("OPENQASM"):
            if self.kind not in (INTEGER, REAL):
                raise self.unexpected("a version, such as 3.0")
            if self.text.partition(".")[0] not in ("2", "3"):
                raise self.error(f"OpenQASM {self.text} is not supported; versions 2 and 3 are")
            self.take()
            self.expect(";")

    def statement(self) -> Statement:
        self._annotations = {}
        while self.kind == "@" and self.version == 3:
            at = self.at
            if not (found := _ANNOTATION.fullmatch(self.take_line())):
                raise self.error("expected the name of an annotation after '@'", at=at)
            self._annotations.setdefault(found[1], []).extend(filter(None, [found[2]]))
        if parse := _STATEMENTS.get(self.kind):
            return parse(self)
        if self.kind in ("cal", "defcal", "defcalgrammar"):
            reason = "xquake does not compile pulse-level calibration"
            raise self.error(f"'{self.text}' is not supported: {reason}")
        if self.kind == "OPENQASM":
            raise self.error("the version must be stated once, before any other statement")
        if self.kind in ("}", ";", "else", END) or (self.version == 2 and self.kind != NAME):
            raise self.unexpected("a statement")
        if self.version == 3:
            return self._expression_statement()
        if self.has_classical_statements and _TARGET.match(self.source.text, self.at):
            at, target = self.at, self.operand()
            self.expect("=")
            return self._assignment(at, target, "", self.integer_expression())
        return self._gate_call()

    def _expression_statement(self) -> Statement:
        """An expression turns out to be a gate's name and angles if a qubit follows it."""
        at, value = self.at, self.expression()
        if isinstance(value, tree.Name | tree.Call) and self.kind in (NAME, PHYSICAL):
            angles = value.arguments if isinstance(value, tree.Call) else []
            return tree.GateCall(at, value.name, [], angles, self.separated(self.operand, ";"))
        is_timed = isinstance(value, tree.Index) and isinstance(value.indices[0], tree.Time)
        if is_timed and self.kind in (NAME, PHYSICAL):
            raise self.error("a gate with a duration is not supported", at=at)
        if self.kind in _ASSIGNMENTS:
            return self._assignment(at, value, self.take()[:-1], self.value())
        self.expect(";")
        return tree.Evaluation(at, value)

    def _assignment(
        self, at: int, target: Expression, operator: str, value: Expression
    ) -> Statement:
        self.expect(";")
        self._may_write(target)
        return tree.Assignment(at, target, operator, value)

    def _may_write(self, target: Expression) -> None:
        if isinstance(target, tree.Name):
            self._assigned.add(target.name)
        elif isinstance(target, tree.Index):
            self._may_write(target.base)
        elif isinstance(target, tree.Chain):
            for part in (target.first, *(link.operand for link in target.links)):
                self._may_write(part)
        elif isinstance(target, tree.Braces):
            for part in target.members:
                self._may_write(part)

    def _gate_call(self) -> Statement:
        at, modifiers = self.at, []
        if self.version == 2 and self.text in KEYWORDS[3] and self._is_version_3():
            hint = "start the file with 'OPENQASM 3.0;'"
            raise self.error(f"'{self.text}' is not part of OpenQASM 2", hint)
        while self.kind in _MODIFIERS:
            where, kind = self.at, self.take()
            has_argument = kind == "pow" or (kind != "inv" and self.kind == "(")
            argument = self.enclosed("()") if has_argument else None
            modifiers.append(tree.Modifier(where, kind, argument))
            self.expect("@")
        name = self.take() if self.kind == "gphase" else self.expect(NAME)
        angles = self.separated(self.expression, ")") if self.accept("(") else []
        return tree.GateCall(at, name, modifiers, angles, self.separated(self.operand, ";"))

    def _is_version_3(self) -> bool:
        """Whether a word that may name a gate in version 2 is followed by what no gate takes."""
        return bool(re.compile(r"\w+(?:\s*\[|[^;]*[=@{])").match(self.source.text, self.at))

    def _measurement(self) -> Statement:
        at, value = self.at, self.value()
        if self.version == 3 and self.accept(";"):
            return tree.Evaluation(at, value)
        self.expect("->")
        return self._assignment(at, self.operand(), "", value)

    def _directive(self) -> Statement:
        at, kind = self.at, self.take()
        if kind == "reset" and self.kind == ";":
            raise self.unexpected("a qubit")
        duration = self.enclosed("[]") if kind == "delay" else None
        return tree.Directive(at, kind, self.separated(self.operand, ";"), duration)

    def _include(self) -> Statement:
        self.take()
        include = tree.Include(self.at, self.expect(STRING)[1:-1])
        self.expect(";")
        return include

    def _pragma(self) -> Statement:
        at, start = self.at, self.at + len(self.text)
        self.take_line()
        return tree.Pragma(at, start, self.consumed)

    # Declarations

    def _variable(self, named: bool = True) -> tree.Declaration:
        """A type and a name, in the order of either version."""
        at = self.at
        if self.kind in ("qreg", "creg"):
            kind = "qubit" if self.take() == "qreg" else "bit"
            where, name = self.at, self.expect(NAME) if named else ""
            if self.version == 2 and self.kind != "[":
                raise self.unexpected("the size of the register, as in '[2]'")
            return tree.Declaration(where, tree.TypeName(at, kind, self.size()), name)
        type = tree.TypeName(at, "qubit", self.size()) if self.accept("qubit") else self.type_name()
        return tree.Declaration(self.at, type, self.expect(NAME) if named else "")

    def _declaration(self) -> Statement:
        at, is_scratch = self.at, SCRATCH_ANNOTATION in self._annotations
        qualifier = self.take() if self.kind in ("const", "input", "output") else None
        if self.kind in SCALAR_TYPES and not qualifier:
            self.type_name()
            is_cast = self.kind == "("
            self.seek(at)
            if is_cast:
                return self._expression_statement()
        if qualifier and self.kind in ("qubit", "qreg"):
            raise self.unexpected("a classical type")
        if self.kind in TIME_TYPES and qualifier in (None, "const"):
            type = tree.TypeName(self.at, self.take())
            declaration = tree.Declaration(self.at, type, self.expect(NAME))
        else:
            declaration = self._variable()
        declaration = declaration._replace(qualifier=qualifier, is_scratch=is_scratch)
        takes_value = self.version == 3 and declaration.type.kind != "qubit" and not qualifier
        if qualifier == "const" or (takes_value and self.kind == "="):
            self.expect("=")
            declaration = declaration._replace(value=self.value())
        self.expect(";")
        return declaration

    def _alias(self) -> Statement:
        self.take()
        at, name = self.at, self.expect(NAME)
        self.expect("=")
        value = self.braces() if self.kind == "{" else self.expression()
        self.expect(";")
        self._may_write(value)
        return tree.Alias(at, name, value)

    def _gate_definition(self) -> Statement:
        def name() -> tree.Name:
            return tree.Name(self.at, self.expect(NAME))

        annotations, is_opaque, gate = self._annotations, self.take() == "opaque", name()
        angles = self.separated(name, ")") if self.accept("(") else []
        if self.kind != NAME:
            raise self.unexpected(NAME if self.text.isalpha() else "the name of a qubit")
        qubits = self.separated(name, ";" if is_opaque else "{")
        body = None if is_opaque else self._rest_of_block()
        return tree.GateDefinition(gate.at, gate.name, angles, qubits, body, annotations)

    def _subroutine(self) -> Statement:
        annotations, has_body = self._annotations, self.take() == "def"
        at, name, parameters = self.at, self.expect(NAME), []
        if has_body or self.kind == "(":
            self.expect("(")
            parameters = self.separated(lambda: self._variable(named=has_body), ")")
        result = self.scalar_type() if self.accept("->") else None
        if not has_body:
            self.expect(";")
            return tree.Subroutine(at, name, parameters, result, None, set(), annotations)
        body, assigned = self._watched(self.braced)
        return tree.Subroutine(at, name, parameters, result, body, assigned, annotations)

    # Control flow

    def _rest_of_block(self) -> list[Statement]:
        opened, body = self.consumed - 1, []
        self.descend()
        while not self.accept("}"):
            if self.kind == END:
                raise self.error("this '{' is never closed", at=opened)
            if not self.accept(";"):
                body.append(self.statement())
        self.ascend()
        return body

    def braced(self) -> list[Statement]:
        self.expect("{")
        return self._rest_of_block()

    def _body(self) -> list[Statement]:
        if self.kind == "{":
            return self.braced()
        self.descend()
        body = [self.statement()]
        self.ascend()
        return body

    def _watched(self, parse: Callable[[], list[Statement]]) -> tuple[list[Statement], set[str]]:
        """A body, and the names that it may write to."""
        outer, self._assigned = self._assigned, set()
        body, inner = parse(), self._assigned
        outer |= inner
        self._assigned = outer
        return body, inner

    def _block(self) -> Statement:
        return tree.Block(self.at, self.braced())

    def _box(self) -> Statement:
        at = self.at
        self.take()
        return tree.Box(at, self.size(), self.braced())

    def _if(self) -> Statement:
        at = self.at
        self.take()
        condition = self.enclosed("()") if self.version == 3 else self._register_test()
        return tree.If(at, condition, self._body(), self._body() if self.accept("else") else [])

    def _register_test(self) -> Expression:
        self.expect("(")
        register = self.operand()
        is_allowed = self.has_classical_statements and self.kind in _COMPARISONS
        link = tree.Link(self.at, self.take() if is_allowed else self.expect("=="), self.integer())
        self.expect(")")
        return tree.Chain(register.at, register, [link])

    def _while(self) -> Statement:
        at = self.at
        self.take()
        return tree.While(at, self.enclosed("()"), self._body())

    def _for(self) -> Statement:
        at = self.at
        self.take()
        # The first drafts of version 3, which Qiskit followed for a while, gave no type here.
        type = tree.TypeName(self.at, "int") if self.kind == NAME else self.scalar_type()
        variable = tree.Declaration(self.at, type, self.expect(NAME))
        self.expect("in")
        if self.accept("["):
            values = self.index()
            if not isinstance(values, tree.Range) or not (values.start and values.stop):
                raise self.error("expected a range with both ends, as in '[0:3]'", at=values.at)
            self.expect("]")
        else:
            values = self.braces() if self.kind == "{" else self.expression()
        return tree.For(at, variable, values, *self._watched(self._body))

    def _switch(self) -> Statement:
        at = self.at
        self.take()
        value, default = self.enclosed("()"), None
        cases: list[tuple[list[Expression], list[Statement]]] = []
        self.expect("{")
        while not cases or not self.accept("}"):
            if default is None and self.accept("default"):
                default = self.braced()
            else:
                self.expect("case")
                if self.kind == "{":
                    raise self.unexpected("a value")
                cases.append((self.separated(self.expression, "{"), self._rest_of_block()))
        return tree.Switch(at, value, cases, default or [])

    def _jump(self) -> Statement:
        at, kind = self.at, self.take()
        value = self.value() if kind == "return" and self.kind != ";" else None
        self.expect(";")
        return tree.Jump(at, kind, value)


_DECLARATIONS = (*SCALAR_TYPES, "array", "qubit", "qreg", "creg", "const", "input", "output")
_STATEMENTS: dict[str, Callable[[Parser], Statement]] = {
    **dict.fromkeys((*_DECLARATIONS, *TIME_TYPES), Parser._declaration),
    **dict.fromkeys((*_MODIFIERS, "gphase"), Parser._gate_call),
    **dict.fromkeys(("reset", "barrier", "delay", "nop"), Parser._directive),
    **dict.fromkeys(("gate", "opaque"), Parser._gate_definition),
    **dict.fromkeys(("def", "extern"), Parser._subroutine),
    **dict.fromkeys(("break", "continue", "return", "end"), Parser._jump),
    **dict.fromkeys(("pragma", "#pragma"), Parser._pragma),
    "{": Parser._block,
    "box": Parser._box,
    "measure": Parser._measurement,
    "include": Parser._include,
    "let": Parser._alias,
    "if": Parser._if,
    "while": Parser._while,
    "for": Parser._for,
    "switch": Parser._switch,
}
