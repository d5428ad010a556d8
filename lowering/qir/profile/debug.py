"""Debug information for the one function of a profile: the user's files, lines and kernel name."""

import os

from xdsl.dialects.builtin import LocationAttr
from xdsl.dialects.func import FuncOp

from xquake.dialects.kernels import short_name
from xquake.ir.locations import location_of, resolve
from xquake.lowering.qir.profile.writer import quoted
from xquake.support.source import Location


class DebugInfo:
    def __init__(self, function: FuncOp, first_number: int) -> None:
        self.lines: list[str] = []
        self._first_number = first_number
        self._nodes: dict[str, str] = {}
        self._home = location_of(function) or Location("<unknown>")
        file = self._file(self._home)
        unit = self._node(
            f'distinct !DICompileUnit(language: DW_LANG_C, file: {file}, producer: "xquake",'
            " emissionKind: LineTablesOnly)"
        )
        self.subprogram = self._node(
            f"distinct !DISubprogram(name: {quoted(short_name(function))}, file: {file},"
            f" line: {self._home.line}, type: !DISubroutineType(types: !{{}}), unit: {unit},"
            " spFlags: DISPFlagDefinition)"
        )
        self.lines.append(f"!llvm.dbg.cu = !{{{unit}}}")

    def suffix(self, location: LocationAttr) -> str:
        """What to append to an instruction."""
        if (place := resolve(location)) is None:
            return ""
        scope = self.subprogram
        if place.file != self._home.file:
            fields = f"scope: {scope}, file: {self._file(place)}, discriminator: 0"
            scope = self._node(f"!DILexicalBlockFile({fields})")
        column = place.column if place.column < 2**16 else 0
        return ", !dbg " + self._node(
            f"!DILocation(line: {place.line}, column: {column}, scope: {scope})"
        )

    def _file(self, place: Location) -> str:
        folder, name = os.path.split(place.file)
        return self._node(f"!DIFile(filename: {quoted(name)}, directory: {quoted(folder)})")

    def _node(self, text: str) -> str:
        if text not in self._nodes:
            self._nodes[text] = f"!{self._first_number + len(self._nodes)}"
            self.lines.append(f"{self._nodes[text]} = {text}")
        return self._nodes[text]
