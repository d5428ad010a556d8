"""Write LLVM's debug information, which maps QIR back to the user's files, lines and kernels.

The nodes are plain text, so that the profiles can use them without importing llvmlite.
"""

from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.dialects.kernels import short_name
from xquake.ir.locations import location_of
from xquake.lowering.qir.spelling import quoted
from xquake.support.source import Location

_NOWHERE = Location("<unknown>", 0, 0)
_FLAGS = ('i32 2, !"Debug Info Version", i32 3', 'i32 7, !"Dwarf Version", i32 4')


class DebugInfo:
    """Appends nodes to a module's `metadata`, each numbered by its index there, as in llvmlite."""

    def __init__(self, metadata: list[str], root: Operation) -> None:
        self._metadata = metadata
        self._nodes: dict[str, str] = {}
        self._subprogram = self._subprogram_file = ""
        self.flags = [self._node(f"!{{{flag}}}") for flag in _FLAGS]
        """The nodes that the emitter must list in `!llvm.module.flags`."""
        self._unit = self._node(
            f"distinct !DICompileUnit(language: DW_LANG_C, file: {self._file(location_of(root))},"
            ' producer: "xquake", emissionKind: FullDebug)'
        )
        metadata.append(f"!llvm.dbg.cu = !{{{self._unit}}}")

    def enter(self, function: FuncOp, symbol: str) -> str:
        """Return the `!dbg` node of a function, which is the scope of the locations that follow."""
        start = location_of(function) or _NOWHERE
        file, line = self._file(start), _if_fits(start.line, 32)
        names = f"name: {quoted(short_name(function))}, linkageName: {quoted(symbol)}"
        self._subprogram_file = start.file
        self._subprogram = self._node(
            f"distinct !DISubprogram({names}, scope: {file}, file: {file}, line: {line},"
            f" scopeLine: {line}, type: !DISubroutineType(types: !{{null}}),"
            f" spFlags: DISPFlagDefinition, unit: {self._unit})"
        )
        return self._subprogram

    def location(self, place: Location | None) -> str:
        """Return the `!dbg` node of an instruction."""
        scope, place = self._subprogram, place or _NOWHERE
        if place.file != self._subprogram_file:
            fields = f"scope: {scope}, file: {self._file(place)}, discriminator: 0"
            scope = self._node(f"!DILexicalBlockFile({fields})")
        line, column = _if_fits(place.line, 32), _if_fits(place.column, 16)
        return self._node(f"!DILocation(line: {line}, column: {column}, scope: {scope})")

    def _file(self, place: Location | None) -> str:
        return self._node(f'!DIFile(filename: {quoted((place or _NOWHERE).file)}, directory: "")')

    def _node(self, text: str) -> str:
        if text not in self._nodes:
            self._nodes[text] = f"!{len(self._metadata)}"
            self._metadata.append(f"{self._nodes[text]} = {text}")
        return self._nodes[text]


def _if_fits(number: int, bits: int) -> int:
    """LLVM refuses a line or column that is too large for its field, and reads 0 as unknown."""
    return number if 0 <= number < 2**bits else 0
