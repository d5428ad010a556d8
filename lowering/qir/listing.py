"""Read any QIR, text or bitcode, into functions, blocks and statements.

The checker and the runtime work on the result. LLVM parses and verifies the input and prints it
again. That listing has one spelling for each construct, opaque pointers included, so a few patterns
are enough to take it apart.
"""

import re
from collections.abc import Iterator
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

from xquake.support.diagnostics import CompileError, did_you_mean
from xquake.support.files import decode, is_bitcode, source_from_text
from xquake.support.source import Location, Source

QIS = "__quantum__qis__"
RT = "__quantum__rt__"
_KERNEL_PREFIX = "__nvqpp__mlirgen__"

NAME = r'(?:"[^"]*"|[-\w$.]+)'
_LOCAL = re.compile(rf'%{NAME}|"[^"]*"')
_HEADER = re.compile(rf"(define|declare) (.*?)@({NAME})\(")
_STATEMENT = re.compile(rf"  (?:(%{NAME}) = )?(?:(?:must|no)?tail )?(\w+)")
_CALLEE = re.compile(rf"([@%]{NAME})\(")
_LABEL = re.compile(rf"({NAME}):")
_TARGET = re.compile(rf"label %({NAME})")
_PIECE = re.compile(r'"[^"]*"|[][(){}<>, ]')
_ATTRIBUTE = re.compile(r'"([^"]*)"(?:="([^"]*)")?')
_TYPE = re.compile(
    r"(?:i\d+|void|ptr|half|b?float|double|\w*fp\d+|metadata|token|x86_amx)$|target\(|[][{<%]"
)


class Operand(NamedTuple):
    type: str
    value: str
    """`%name`, `@name` or a constant. Empty for a parameter of a declaration."""
    attributes: tuple[str, ...] = ()

    @property
    def address(self) -> int | None:
        """The number of a static qubit or result, which QIR writes as a constant pointer."""
        if self.value == "null":
            return 0
        found = re.fullmatch(r"inttoptr \(i\d+ (-?\d+) to ptr\)", self.value)
        return int(found[1]) if found else None


class Statement:
    """One LLVM instruction."""

    def __init__(self, text: str, number: int, function: "Function") -> None:
        found = _STATEMENT.match(text)
        self.text, self.number, self.function = text, number, function
        self.result: str | None = found[1] if found else None
        self.opcode: str = found[2] if found else ""
        self.rest = text[found.end() :] if found else text
        """What follows the opcode."""
        self.callee: str | None = None
        """The name of the function that a direct call calls."""
        self.pointer: str | None = None
        """The local name that an indirect call calls."""
        self.arguments: tuple[Operand, ...] = ()
        if self.opcode in ("call", "invoke") and (callee := _CALLEE.search(self.rest)):
            self.callee = unquote(callee[1][1:]) if callee[1][0] == "@" else None
            self.pointer = callee[1] if callee[1][0] == "%" else None
            self.arguments = tuple(map(operand, split(self.rest[callee.end() :])))

    @property
    def returns(self) -> str:
        """The type of the result of a call."""
        return "void" if self.rest.startswith(" void ") else _first_type(self.rest)

    @property
    def operands(self) -> list[Operand]:
        """The comma-separated parts of an instruction other than a call."""
        return [operand(part) for part in split(self.rest) if not part.startswith("!")]

    @property
    def uses(self) -> list[str]:
        """The local names that the statement mentions."""
        return [name for name in _LOCAL.findall(self.rest) if name[0] == "%"]


class Block(NamedTuple):
    label: str
    """As LLVM spells it. Empty for an entry block without a name."""
    statements: list[Statement]

    @property
    def successors(self) -> list[str]:
        return _TARGET.findall(self.statements[-1].rest)


class Function:
    def __init__(self, header: str) -> None:
        found = _HEADER.match(header)
        assert found
        self.header = header
        self.spelling, self.name = found[3], unquote(found[3])
        self.returns = _first_type(found[2])
        self.parameters = [operand(part) for part in split(header[found.end() :])]
        self.attributes: dict[str, str] = {}
        """The string attributes, such as "entry_point"."""
        self.blocks: list[Block] = []

    @property
    def is_entry_point(self) -> bool:
        return "entry_point" in self.attributes or "EntryPoint" in self.attributes

    @property
    def has_exit_code(self) -> bool:
        """Whether an integer that it returns is an exit code. In CUDA-Q's QIR it is a value."""
        is_cudaq = self.attributes.get("output_labeling_schema") == "schema_id"
        return not (self.name.startswith(_KERNEL_PREFIX) and (is_cudaq or not self.is_entry_point))

    def discard_result(self) -> None:
        """Make the function return nothing."""
        self.returns = "void"
        for statement in (each for each in self.statements() if each.opcode == "ret"):
            statement.rest = " void"

    def statements(self) -> Iterator[Statement]:
        return (statement for block in self.blocks for statement in block.statements)


class Flag(NamedTuple):
    """A module flag."""

    behavior: int
    type: str
    """Empty for a list of strings."""
    value: int | tuple[str, ...]


class Listing:
    """A QIR module that LLVM has verified. Raises `CompileError` for input that is not LLVM IR."""

    def __init__(self, qir: str | bytes, name: str = "<qir>", isolate: bool = False) -> None:
        """With `isolate`, LLVM reads in a child process, since some damaged modules crash it."""
        self.name = name
        self.source: Source | None = None
        """The text as it was written. None for bitcode."""
        if isinstance(qir, str):
            self.source = source_from_text(qir, name)
        elif not is_bitcode(qir):
            self.source = decode(qir, name)
        self.text = reprinted(self.source or qir, name, isolate)
        self.functions: dict[str, Function] = {}
        self.statements: list[Statement] = []
        self.globals: dict[str, str] = {}
        """The definition of each global variable, by its name with the `@`."""
        self.types: dict[str, str] = {}
        """The definition of each named type, by its name with the `%`."""
        self.metadata: dict[str, str] = {}
        self.other_lines: list[str] = []
        """Everything but the functions."""
        self._read()

    @property
    def definitions(self) -> list[Function]:
        return [function for function in self.functions.values() if function.blocks]

    @property
    def has_records(self) -> bool:
        return any(name.endswith("_record_output") for name in self.functions)

    def entry_point(self, name: str | None = None) -> Function:
        """Find the function `name`, or else the only entry point, or else what nothing calls."""
        defined, where = self.definitions, Location(self.name)
        found = (
            self.definitions_named(name)[:1] if name else [f for f in defined if f.is_entry_point]
        )
        if name and not found:
            hint = did_you_mean(name, [function.name for function in defined])
            raise CompileError(f"the module defines no function '{name}'", where, hint)
        if not found:
            called = {s.callee for s in self.statements if s.callee != s.function.name}
            found = [function for function in defined if function.name not in called] or defined
        if not found:
            raise CompileError("the module defines no function to run", where)
        if len(found) > 1:
            message = f"{len(found)} functions could be the entry point; choose one with --entry"
            raise CompileError(message, where, f"they are {', '.join(f.name for f in found[:10])}")
        return found[0]

    def definitions_named(self, name: str) -> list[Function]:
        """Find the functions that a user may mean by `name`, the likeliest first."""
        spellings = (f"{name}__entry", name, _KERNEL_PREFIX + name)
        return [
            f
            for s in spellings
            for f in self.definitions
            if s in (f.name, f.name.partition("..0x")[0])
        ]

    @cached_property
    def flags(self) -> dict[str, Flag]:
        flags = {}
        for node in self._members("!llvm.module.flags"):
            behavior, key, value = self._members(node)
            type, _, number = value.partition(" ")
            number = {"true": "1", "false": "0"}.get(number, number)
            content: int | tuple[str, ...]
            if re.fullmatch(r"i\d+", type) and re.fullmatch(r"-?\d+", number):
                content = int(number) % 2 ** int(type[1:])
            else:
                type, content = "", tuple(unquote(item[1:]) for item in self._members(value))
            flags[unquote(key[1:])] = Flag(int(behavior.split()[1]), type, content)
        return flags

    def string(self, pointer: Operand) -> str | None:
        """Return the zero-terminated constant string that `pointer` points to, or None."""
        found = re.fullmatch(rf"(?:getelementptr [^@]*)?(@{NAME})(?:, i\d+ 0)*\)?", pointer.value)
        definition = self.globals.get(found[1], "") if found else ""
        text = re.search(r'constant \[\d+ x i8\] (?:c"([^"]*)\\00"|zeroinitializer)', definition)
        return unquote(f'"{text[1] or ""}"') if text else None

    def _members(self, node: str) -> list[str]:
        return split(self.metadata.get(node, "").partition("{")[2])

    def _read(self) -> None:
        groups: dict[str, str] = {}
        lines = iter(self.text.split("\n"))
        for line in lines:
            if line.startswith(("define ", "declare ")):
                function = Function(line)
                self.functions[function.name] = function
                if line.startswith("define "):
                    self._read_body(function, lines)
            elif line and line[0] != ";":
                self.other_lines.append(line)
                name, _, definition = line.partition(" = ")
                table = {"@": self.globals, "!": self.metadata, "%": self.types}.get(
                    line[0], groups
                )
                table[name] = definition.removeprefix("type ")
        for function in self.functions.values():
            for group in re.findall(r" #\d+", function.header.rpartition(")")[2]):
                pairs = _ATTRIBUTE.findall(groups.get(f"attributes{group}", ""))
                function.attributes |= {key: unquote(f'"{value}"') for key, value in pairs}

    def _read_body(self, function: Function, lines: Iterator[str]) -> None:
        for line in lines:
            if line == "}":
                return
            if label := _LABEL.match(line):
                function.blocks.append(Block(label[1], []))
            elif line.startswith(("   ", "  ]")):
                if not line.lstrip().startswith("#dbg_"):
                    last = function.blocks[-1].statements[-1]
                    last.text, last.rest = last.text + line, last.rest + line
            elif line.startswith("  "):
                if not function.blocks:
                    function.blocks.append(Block("", []))
                statement = Statement(line, len(self.statements), function)
                function.blocks[-1].statements.append(statement)
                self.statements.append(statement)


def reprinted(qir: Source | str | bytes, name: str, isolate: bool = False) -> str:
    """Have LLVM verify text or bitcode, and return the text that it prints."""
    from llvmlite import binding

    if isolate:
        from xquake.support.isolation import isolated

        return isolated(partial(reprinted, qir, name), "LLVM's reader", Location(name))
    source, context = qir if isinstance(qir, Source) else None, binding.create_context()
    try:
        if source:
            module = binding.parse_assembly(source.text, context)
        else:
            module = binding.parse_bitcode(qir, context)
        with module:
            module.verify()
            return str(module)
    except (RuntimeError, UnicodeError) as error:
        found = re.search(r"<string>:(\d+):(\d+): error: (.*)", str(error))
        if found and source:
            where = source.at(min(int(found[1]), len(source.line_starts) - 1), int(found[2]))
            raise CompileError(f"this is not LLVM IR: {found[3]}", where) from None
        message = "this is not valid LLVM IR: " + " ".join(str(error).split())[:300]
        culprit = _quoted_instruction(str(error), source) if source else None
        raise CompileError(message, culprit or Location(name)) from None


def _quoted_instruction(report: str, source: Source) -> Location | None:
    """LLVM's verifier gives no line, but quotes instructions. Find one that only one line has."""
    lines = source.text.split("\n")
    spellings = [_plain_spelling(line) for line in lines]
    # The first fault ends at the next line that is not indented. Its culprit is quoted last.
    quoted = re.search(r"(?:\n  .*)+", report)
    for instruction in reversed(quoted[0].split("\n")[1:] if quoted else []):
        if (wanted := _plain_spelling(instruction)) and spellings.count(wanted) == 1:
            line = lines[number := spellings.index(wanted)]
            return source.at(number + 1, len(line) - len(line.lstrip()) + 1)
    return None


def _plain_spelling(line: str) -> str:
    """Leave out spaces, comments and the element types of pointers, as LLVM's listing may."""
    return "".join(re.sub(r"%?(?<!\w)\w+\*+", "ptr", line.partition(";")[0]).split())


def unquote(name: str) -> str:
    """Remove the quotes and escapes from an LLVM name or string."""
    return string_bytes(name).decode(errors="replace") if name.startswith('"') else name


def string_bytes(quoted: str) -> bytes:
    escape = rb"\\([0-9A-Fa-f]{2})|\\\\"
    return re.sub(escape, lambda m: bytes([int(m[1] or b"5c", 16)]), quoted[1:-1].encode())


def split(text: str, separator: str = ",") -> list[str]:
    """Split at separators outside brackets and quotes. Stop at an unmatched closing bracket."""
    parts, start, end, depth = [], 0, len(text), 0
    for found in _PIECE.finditer(text):
        piece = found[0]
        depth += (piece in "([{<") - (piece in ")]}>")
        if depth < 0:
            end = found.start()
            break
        if piece == separator and not depth:
            parts.append(text[start : found.start()])
            start = found.end()
    return [part.strip() for part in (*parts, text[start:end]) if part.strip()]


@lru_cache(maxsize=4096)
def operand(text: str) -> Operand:
    """Read `type attributes value`, after any flags such as `nsw`."""
    words = split(text, " ")
    start = next((i for i, word in enumerate(words) if _TYPE.match(word)), 0)
    type, *others = words[start:]
    if others and others[-1].startswith("("):
        keywords = ("inttoptr", "getelementptr", "ptrtoint", "bitcast", "add", "sub", "xor")
        first = next((i for i, word in enumerate(others) if word in keywords), 0)
    elif others and (others[-1][0] in '%@-[{<!"' or _is_literal(others[-1])):
        first = len(others) - 1
    else:
        first = len(others)
    return Operand(type, " ".join(others[first:]), (*words[:start], *others[:first]))


def _is_literal(word: str) -> bool:
    keywords = ("null", "true", "false", "undef", "poison", "zeroinitializer")
    return word[0].isdigit() or word in keywords or word.startswith('c"')


def _first_type(text: str) -> str:
    return next(word for word in split(text, " ") if _TYPE.match(word))
