"""Count how each pass changes the number of ops of each name, for `--pass-statistics`."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from xdsl.dialects.builtin import ModuleOp

from xquake.ir import fast
from xquake.ir.foreign import op_name


class PassStatistics:
    """Compares the module before and after, so a pass needs no counters of its own."""

    def __init__(self) -> None:
        self._passes: list[tuple[str, Counter[str], Counter[str]]] = []

    @contextmanager
    def around(self, module: ModuleOp, title: str) -> Iterator[None]:
        before = _count_ops(module)
        yield
        self._passes.append((title, before, _count_ops(module)))

    def report(self) -> list[str]:
        lines = ["Pass statistics report"]
        for title, before, after in self._passes:
            lines.append(f"{title}: {before.total()} -> {after.total()} ops")
            for verb, change in (("removed", before - after), ("added", after - before)):
                lines += [f"  (S) {change[name]} {name} {verb}" for name in sorted(change)]
        return lines


def _count_ops(module: ModuleOp) -> Counter[str]:
    return Counter(map(op_name, fast.walk(module)))
