"""Draw a diagram as text, with Unicode's box-drawing characters."""

from xquake.lowering.report.diagram import CLOSE, MEASUREMENT, OPEN, SWAP, WALL, Diagram, Mark

# Boxes on neighbouring wires are equally wide, and share the line between them.
_MERGED = {"╰╭": "├", "╯╮": "┤", "┬┴": "┼"}


def as_text(diagram: Diagram, width: int | None = None) -> str:
    """Return the drawing, folded into several parts if it is wider than `width`."""
    names = ["", *(part for name in diagram.rows for part in (f"{name} : ", ""))]
    names[:0] = ["cycle "] * bool(diagram.cycles)
    margin = max(map(len, names))
    pages: list[list[list[str]]] = [[]]
    used = margin
    for index, marks in enumerate(diagram.columns or [[]]):
        tick = f"{diagram.cycles[index]} " if index in diagram.cycles else ""
        lines = _column(marks, len(diagram.rows), len(tick))
        lines[:0] = [tick.ljust(len(lines[0]))] * bool(diagram.cycles)
        if width and pages[-1] and used + len(lines[0]) + 1 > width:
            pages.append([])
            used = margin
        pages[-1].append(lines)
        used += len(lines[0])
    texts = []
    for page in pages:
        more = "»" * (page is not pages[-1])
        rows = [name.rjust(margin) + "".join(parts) for name, *parts in zip(names, *page)]
        rows = [row + more * name.endswith(": ") for name, row in zip(names, rows)]
        texts.append("\n".join(row.rstrip() for row in rows).strip("\n") + "\n")
    return "\n".join(texts)


def _column(marks: list[Mark], num_rows: int, least: int) -> list[str]:
    width = max([least, 1, *map(_width, marks)]) | 1
    grid = [[" ─"[line % 2]] * width for line in range(2 * num_rows + 1)]
    sizes = {row: len(t) for m in marks if m.kind <= MEASUREMENT for row, t in m.texts.items()}
    for row in (*sorted(sizes), *sorted(sizes, reverse=True)):
        sizes[row] = max(sizes.get(other, 0) for other in (row - 1, row, row + 1))
    for mark in sorted(marks, key=lambda mark: mark.span.start):
        _frame(grid, mark) if mark.kind >= OPEN else _gate(grid, mark, width, sizes)
    return ["".join(line) for line in grid]


def _width(mark: Mark) -> int:
    return 3 if mark.kind in (SWAP, WALL, CLOSE) else 4 + max(map(len, mark.texts.values()))


def _gate(grid: list[list[str]], mark: Mark, width: int, sizes: dict[int, int]) -> None:
    middle, span = width // 2, mark.span
    if mark.kind == WALL:
        for row in mark.texts:
            grid[2 * row + 1][middle] = "░"
            grid[2 * row + 2][middle] = "░" if row + 1 in mark.texts else grid[2 * row + 2][middle]
        return
    for line in range(2 * span.start + 2, 2 * span.stop - 1):
        grid[line][middle] = "│┼"[line % 2]
    for row, is_negated in mark.controls.items():
        grid[2 * row + 1][middle] = "○" if is_negated else "●"
    for row, text in sorted(mark.texts.items()):
        if mark.kind > MEASUREMENT:
            grid[2 * row + 1][middle] = "╳"
            continue
        inner = sizes[row] + 2 | 1
        side, dashes = "─" * (inner // 2), "─" * ((width - inner) // 2 - 1)
        top = f"╭{side}{'┴' if row > span.start else '─'}{side}╮"
        bottom = f"╰{side}{'┬' if row < span.stop - 1 else '─'}{side}╯"
        for place, character in enumerate(top, len(dashes)):
            grid[2 * row][place] = _MERGED.get(grid[2 * row][place] + character, character)
        grid[2 * row + 1] = list(f"{dashes}┤{text:^{inner}}├{dashes}")
        grid[2 * row + 2] = list(bottom.center(width))


def _frame(grid: list[list[str]], mark: Mark) -> None:
    """A double line across the wires, with the caption on the first of them."""
    span = mark.span
    place = 1 if mark.kind == CLOSE else 0
    for line in range(2 * span.start + 1, 2 * span.stop):
        grid[line][place] = "║╫"[line % 2]
    ends = "╖╜" if mark.kind == CLOSE else "╓╙" if mark.kind == OPEN else "╥╨"
    for line, end in zip((2 * span.start, 2 * span.stop), ends):
        grid[line][place] = end if grid[line][place] == " " else grid[line][place]
    if text := mark.texts[span.start]:
        grid[2 * span.start + 1][: len(text) + 3] = f"╢ {text} "
