"""Parse expressions, by precedence climbing, and the names of types."""

from collections.abc import Callable
from typing import TypeVar

from xquake.frontends.openqasm.syntax import lexer, tree
from xquake.frontends.openqasm.syntax.tree import Expression
from xquake.support.limits import exceeded, limits
from xquake.support.source import Source

_Item = TypeVar("_Item")

SCALAR_TYPES = ("bit", "bool", "int", "uint", "float", "angle", "complex")
TIME_TYPES = ("duration", "stretch")

_LEVELS = ["++", "||", "&&", "|", "^", "&", "== !=", "< <= > >= in", "<< >>", "+ -", "* / %"]
_UNARY = len(_LEVELS)
_PRECEDENCE = {
    3: {name: level for level, names in enumerate(_LEVELS) for name in names.split()},
    2: {"+": 1, "-": 1, "*": 2, "/": 2},
}


class ExpressionParser(lexer.Lexer):
    """Parses expressions. In version 2 every number in one is real, and `^` is a power too."""

    def __init__(self, source: Source, version: int) -> None:
        super().__init__(source, version)
        self._precedence = _PRECEDENCE[version]
        self._room = limits().nesting

    def descend(self) -> None:
        self._room -= 1
        if self._room < 0:
            raise exceeded("nesting", "the program", self.source.locate(self.at))

    def ascend(self, levels: int = 1) -> None:
        self._room += levels

    def separated(self, parse: Callable[[], _Item], closer: str) -> list[_Item]:
        """Parse items between commas, and then `closer`. The last item may have a comma too."""
        items = []
        while self.kind != closer:
            items.append(parse())
            if not self.accept(","):
                break
        self.expect(closer)
        return items

    def enclosed(self, brackets: str) -> Expression:
        self.expect(brackets[0])
        inner = self.expression()
        self.expect(brackets[1])
        return inner

    def expression(self, lowest: int = 0) -> Expression:
        self.descend()
        at, first, links = self.at, self._unary(), []
        while (level := self._precedence.get(self.kind, -1)) >= lowest:
            where, operator = self.at, self.take()
            operand = self.braces() if operator == "in" else self.expression(level + 1)
            links.append(tree.Link(where, operator, operand))
        self.ascend()
        return tree.Chain(at, first, links) if links else first

    def integer_expression(self) -> Expression:
        """Parse an expression by the grammar of version 3, with the keywords of this version."""
        saved = self.version, self._precedence
        self.version, self._precedence = 3, _PRECEDENCE[3]
        try:
            return self.expression()
        finally:
            self.version, self._precedence = saved

    def _unary(self) -> Expression:
        at = self.at
        if self.kind in (("-", "+") if self.version == 2 else ("-", "+", "!", "~")):
            return tree.Unary(at, self.take(), self.expression(_UNARY))
        base = self._indexed(self._primary())
        where = self.at
        if self.accept("**") or (self.version == 2 and self.accept("^")):
            return tree.Chain(at, base, [tree.Link(where, "**", self.expression(_UNARY))])
        return base

    def _primary(self) -> Expression:
        at, kind = self.at, self.kind
        if kind == lexer.NAME:
            name = self.take()
            if self.accept("("):
                return tree.Call(at, name, self.separated(self.expression, ")"))
            return tree.Name(at, name)
        if kind == "(":
            return self.enclosed("()")
        if kind == lexer.INTEGER and self.version == 3:
            return self.integer()
        if kind == lexer.REAL or (kind == lexer.INTEGER and self.text.isdigit()):
            return tree.Literal(at, float(self.take()))
        if self.version == 2:
            raise self.unexpected("an expression")
        if kind == lexer.IMAGINARY:
            return tree.Literal(at, complex(0, float(self.take()[:-2])))
        if kind in ("true", "false"):
            return tree.Literal(at, self.take() == "true")
        if kind == lexer.STRING:
            digits = self.text[1:-1].replace("_", "")
            if not digits or digits.strip("01"):
                raise self.error("a bit string holds only the digits 0 and 1")
            self.take()
            return tree.Literal(at, digits)
        if kind == lexer.PHYSICAL:
            return tree.Name(at, self.take())
        if kind in SCALAR_TYPES or kind == "array":
            return tree.Cast(at, self.type_name(), self.enclosed("()"))
        if kind == lexer.TIME:
            amount = self.text.rstrip("dtnuµμms")
            unit = self.take()[len(amount) :].replace("μ", "µ")
            return tree.Time(at, float(amount), unit)
        if self.accept("durationof"):
            self.expect("(")
            self.braced()
            self.expect(")")
            return tree.Time(at, None)
        raise self.unexpected("an expression")

    def braced(self) -> list[tree.Statement]:
        """Parse statements in braces, which only the subclass can."""
        raise self.unexpected("an expression")

    def integer(self) -> tree.Literal:
        at, text = self.at, self.expect(lexer.INTEGER)
        try:
            return tree.Literal(at, int(text, 0 if text[1:2].isalpha() else 10))
        except ValueError:
            raise self.error("this integer has too many digits", at=at) from None

    def size(self) -> Expression | None:
        """Parse the expression in square brackets, if one follows."""
        if self.version == 3 or self.kind != "[":
            return self.enclosed("[]") if self.kind == "[" else None
        self.take()
        number = self.integer()
        self.expect("]")
        return number

    def operand(self) -> Expression:
        """Parse a qubit or a variable, with any indices."""
        at = self.at
        if self.kind == lexer.PHYSICAL and self.version == 3:
            return tree.Name(at, self.take())
        name = tree.Name(at, self.expect(lexer.NAME))
        if self.version == 2 and (index := self.size()):
            return tree.Index(at, name, [index])
        return self._indexed(name)

    def _indexed(self, base: Expression) -> Expression:
        levels = 0
        while self.version == 3 and self.accept("["):
            self.descend()
            levels += 1
            if self.kind == "]":
                raise self.unexpected("an index")
            base = tree.Index(base.at, base, self.separated(self.index, "]"))
        self.ascend(levels)
        return base

    def index(self) -> Expression | tree.Range:
        if self.kind == "{":
            return self.braces()
        at, parts = self.at, [None if self.kind == ":" else self.expression()]
        while len(parts) < 3 and self.accept(":"):
            parts.append(None if self.kind in (":", ",", "]") else self.expression())
        if len(parts) == 1 and parts[0]:
            return parts[0]
        return tree.Range(at, parts[0], parts[1] if len(parts) == 3 else None, parts[-1])

    def braces(self) -> tree.Braces:
        at = self.at
        self.expect("{")
        self.descend()
        members = self.separated(self.value, "}")
        self.ascend()
        return tree.Braces(at, members)

    def value(self) -> Expression:
        """Parse the right side of an assignment."""
        at = self.at
        if self.accept("measure"):
            return tree.Measure(at, self.operand())
        return self.braces() if self.kind == "{" else self.expression()

    def type_name(self) -> tree.TypeName:
        at, readonly = self.at, self.kind == "readonly"
        is_reference = self.accept("readonly") or self.accept("mutable")
        if not is_reference and self.kind != "array":
            return self.scalar_type()
        self.expect("array")
        self.expect("[")
        element = self.scalar_type()._replace(at=at, readonly=readonly)
        self.expect(",")
        if is_reference and self.accept("#dim"):
            self.expect("=")
            element = element._replace(rank=self.expression())
            self.expect("]")
            return element
        if self.kind == "]":
            raise self.unexpected("the size of the array")
        return element._replace(shape=self.separated(self.expression, "]"))

    def scalar_type(self) -> tree.TypeName:
        if self.kind in TIME_TYPES:
            raise self.error(f"a '{self.text}' is supported only as a plain variable or constant")
        if self.kind not in SCALAR_TYPES:
            raise self.unexpected("a type")
        at, kind = self.at, self.take()
        if kind != "complex":
            return tree.TypeName(at, kind, None if kind == "bool" else self.size())
        width = None
        if self.accept("["):
            self.expect("float")
            width = self.size()
            self.expect("]")
        return tree.TypeName(at, kind, width)
