"""Draw a diagram as SVG, for a browser or a notebook."""

from html import escape
from itertools import accumulate, pairwise

from xquake.lowering.report.diagram import CLOSE, MEASUREMENT, OPEN, SWAP, WALL, Diagram, Mark

_PITCH, _BOX, _LETTER, _GAP, _MARGIN = 52, 28, 7.9, 12, 14
_INK, _FAINT, _FRAME = "#1f2933", "#9aa5b1", "#7c3aed"
_FILLS = {"plain": "#dbeafe", "controlled": "#dcfce7", "measurement": "#fef3c7", "busy": "#e4e7eb"}


def as_svg(diagram: Diagram) -> str:
    return _Picture(diagram).text()


def _width(mark: Mark) -> float:
    longest = max(map(len, mark.texts.values()))
    if mark.kind >= OPEN:
        return 6.7 * longest
    return 12 if mark.kind in (SWAP, WALL) else max(_BOX, _LETTER * longest + 14)


class _Picture:
    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._top = _MARGIN + _PITCH / 2 + 26 * bool(diagram.cycles)
        longest_name = max([5 * bool(diagram.cycles), *map(len, diagram.rows)])
        self._left = _MARGIN + _LETTER * longest_name + 8
        widths = [
            max([_LETTER * len(str(diagram.cycles.get(index, ""))), *map(_width, marks)]) + _GAP
            for index, marks in enumerate(diagram.columns)
        ]
        self._edges = list(accumulate(widths, initial=self._left + _GAP / 2))
        self._ticks = {cycle: self._edges[index] for index, cycle in diagram.cycles.items()}
        self._back: list[str] = []
        self._front: list[str] = []
        self._open: list[tuple[Mark, float]] = []

    def text(self) -> str:
        diagram, right = self._diagram, self._edges[-1] + _GAP / 2
        width, height = right + _MARGIN, self._y(len(diagram.rows) - 0.5) + _MARGIN
        if self._ticks:
            self._back.append(_label(self._left - 8, _MARGIN + 6, "cycle", "end"))
        for cycle, x in self._ticks.items():
            self._back.append(_label(x, _MARGIN + 6, str(cycle)))
            self._back.append(_line(x, _MARGIN + 16, x, height - _MARGIN, _FAINT, "2 3"))
        for row, name in enumerate(diagram.rows):
            self._front.append(_label(self._left - 8, self._y(row), name, "end"))
            self._front.append(_line(self._left, self._y(row), right, self._y(row)))
        since = self._left
        for index, (start, end) in enumerate(pairwise(self._edges)):
            since = start if index in diagram.cycles else since
            for mark in diagram.columns[index]:
                if mark.kind >= OPEN:
                    self._frame(mark, start)
                else:
                    self._gate(mark, (start + end) / 2, since)
        size = f'width="{width:.0f}" height="{height:.0f}" viewBox="0 0 {width:.0f} {height:.0f}"'
        header = [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="monospace">',
            f"<title>{escape(diagram.title)}</title>",
            '<rect width="100%" height="100%" fill="white"/>',
        ]
        return "\n".join([*header, *self._back, *self._front, "</svg>\n"])

    def _y(self, row: float) -> float:
        return self._top + _PITCH * row

    def _gate(self, mark: Mark, x: float, since: float) -> None:
        """`since` is where the cycle begins in which the gate starts."""
        span, add = mark.span, self._front.append
        if mark.end is not None:
            for y in map(self._y, [*mark.texts, *mark.controls]):
                length = max(0, self._ticks[mark.end] - since - 2)
                self._back.append(_rectangle(since + 1, y - 19, length, 38, _FILLS["busy"], "none"))
        if len(span) > 1 and mark.kind != WALL:
            add(_line(x, self._y(span.start), x, self._y(span.stop - 1)))
        for row, is_negated in mark.controls.items():
            add(_circle(x, self._y(row), 4.5, "white" if is_negated else _INK))
        for row, text in mark.texts.items():
            y, half = self._y(row), _width(mark) / 2
            if mark.kind == WALL:
                add(_line(x, y - _PITCH / 2, x, y + _PITCH / 2, _FAINT, "5 3"))
            elif mark.kind == SWAP:
                add(_line(x - 6, y - 6, x + 6, y + 6) + _line(x - 6, y + 6, x + 6, y - 6))
            elif text == "x" and mark.controls:
                add(_circle(x, y, 10, "white"))
                add(_line(x - 10, y, x + 10, y) + _line(x, y - 10, x, y + 10))
            else:
                style = "controlled" if len(span) > 1 else "plain"
                fill = _FILLS["measurement" if mark.kind == MEASUREMENT else style]
                add(_rectangle(x - half, y - _BOX / 2, 2 * half, _BOX, fill, _INK))
                add(_label(x, y, text))

    def _frame(self, mark: Mark, start: float) -> None:
        x, span = start + _GAP / 2, mark.span
        top, bottom = self._y(span.start) - 24, self._y(span.stop - 1) + 24
        if mark.kind == OPEN:
            self._open.append((mark, x))
        elif mark.kind == CLOSE:
            # Frames that are open at once lie one inside the other, or on different rows.
            index = max(i for i, (other, _) in enumerate(self._open) if other.span == span)
            left = self._open.pop(index)[1]
            self._front.append(_rectangle(left, top, x - left, bottom - top, "none", _FRAME))
        else:
            self._front.append(_line(x, top, x, bottom, _FRAME, "4 3"))
        if text := mark.texts[span.start]:
            self._front.append(_label(x + 5, top + 11, text, "start", 11, _FRAME))


def _line(x1: float, y1: float, x2: float, y2: float, color: str = _INK, dashes: str = "") -> str:
    style = f'stroke="{color}"' + f' stroke-dasharray="{dashes}"' * bool(dashes)
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" {style}/>'


def _circle(x: float, y: float, radius: float, fill: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{fill}" stroke="{_INK}"/>'


def _rectangle(x: float, y: float, width: float, height: float, fill: str, stroke: str) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return f'<rect {place} rx="4" fill="{fill}" stroke="{stroke}"/>'


def _label(
    x: float, y: float, text: str, anchor: str = "middle", size: int = 13, color: str = _INK
) -> str:
    style = f'text-anchor="{anchor}" font-size="{size}" fill="{color}"'
    return f'<text x="{x:.1f}" y="{y + size / 3:.1f}" {style}>{escape(text)}</text>'
