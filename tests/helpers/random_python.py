"""Random Python kernels that share lists and variables, as text that CPython can run too."""

AROUND = """
import types
FLAT, GRID, PAIR, TWINS = [3, 1, 4], [[1, 5, 9], [2, 6, 5]], ([2, 7, 1], 8), [[0, 1, 2]] * 2
FIXED, ZERO = [[4, 0, 2], [1, 1, 3]], np.array([0.0])
@kernel
def bump(v: list[int]) -> int:
    for i in range(1, len(v)):
        v[i] = (v[i] + v[i - 1] + 1) % 11
    return v[-1]
@kernel
def same(v: list[int]) -> list[int]:
    return v
@kernel
def put(rows: list[list[int]], v: list[int]) -> int:
    rows[0] = v
    return bump(rows[1])
@kernel
def first(v: list[float]) -> float:
    return v[0]
@kernel
def twice(function: Callable[[int], int], n: int) -> int:
    return function(function(n) % 7)
@dataclass
class Box:
    items: list[int]
    count: int
tools = types.SimpleNamespace(sum=bump, len=bump, max=bump, list=same)
"""
"""Each captured list but `FIXED` goes to one variable, once, since that variable gets a copy."""

SIGNATURE = "(a: int, b: int, f: float) -> tuple[list[int], list[float]]"

# A capital in braces is a random expression: an Int, a Bool, a Float, a Complex number, a List of
# three ints, a Grid of two such lists, or a Range. A small letter is a variable of that kind.
_LEAVES = {
    "I": ["{i}", "{i}", "{i}", "{n}", "{l}[{k}]", "{g}[{j}][{k}]"],
    "B": ["m", "({i} > {n})", "({i} % 2 == 0)"],
    "F": ["f", "f", "0.1", "-2.5", "3.0"],
    "C": ["1j", "complex(f, 1)", "(1 + 1j)", "complex({i}, 0.5)"],
    "L": ["{l}", "{l}", "{g}[{j}]", "[{n}, {n}, {n}]"],
    "G": ["{g}", "{g}", "[[1, 2, 3], [4, 5, 6]]"],
    "R": ["range({i} % 4)", "range(3)", "range(0, 4, s)", "range(s, -2, -s)", "range(0, 7, s)"],
}
# fmt: off
_FORMS = {
    "I": [
        "({I} + {I})", "({I} - {I})", "({I} * {I} % 13)", "({I} // s)", "({I} % -s)", "({I} ^ {I})",
        "({I} if {B} else {I})", "({I} + {B})", "min({I}, {I})", "({I} or {I})", "{L}[{I} % 3]",
        "sum({L})", "max({L})", "len({R})", "sum({R})", "bump({L})", "tools.sum({L})",
        "tools.len({l})", "tools.max({l})", "put({G}, {L})", "sum({V} for {v} in {R})",
        "min({V} for {v} in {L})", "sum([{V} for {v} in {R} if {W}])", "(lambda {v}: {V})({I})",
        "(range(0, 4, s)[1] if s < 4 else {I})", "(list({R}) + [{I}])[0]", "sum({L}[::s])",
        "sum([bump(row) + row[2] for row in {G}])", "(lambda sum: sum({l}))(bump)",
        "[lambda: {v} + {V} for {v} in (1, 2)][{j}]()", "int({F} % 7)", "FIXED[{j}][{I} % 3]",
        "sum([u * {V} for {v} in {R} for u in {L}])", "sum([u * w for u, w in zip({L}, {R})])",
        "sum([u * w for u, w in enumerate(reversed({L}))])", "(s if s >= 4 else -s)",
        "twice(lambda {v}: {V} + 0, {I})", "len([q for {v} in {R} if {W}])", "({L}, {I})[1]",
        "(2 ** ({I} % 4) - 1)", "({I}, {I}, {I})[{I} % 3]", "max([{V} for {v} in ({I}, 2)])",
    ],
    "B": [
        "({I} < {I})", "(not {B})", "({B} and {B})", "({B} or {B})", "({I} in {L})", "({I} in {R})",
        "({I} <= {F} < {I})", "any({W} for {v} in {R})", "all({W} for {v} in {L})", "(s >= 4)",
        "({C} ** 2 == -1)", "bool({L}[s:])", "({L} == {L})",
    ],
    "F": [
        "({F} + {I})", "({F} * {F} % 5)", "({I} / s)", "({F} % {d})", "({F} // {d})", "({I} % {d})",
        "({F} if {B} else {F})", "max({F}, {F})", "{C}.real", "{C}.imag", "first({L})", "-{F}",
        "math.copysign(1, ({F} + 0.0) // {d})", "math.copysign(1, ({F} + 0.0) % {d})",
    ],
    "C": [
        "({C} * {C})", "({C} + {F})", "({C} / complex({F}, s))", "({C} ** ({I} % 5))",
        "(complex({F}, 1) ** -s)", "({C} ** float({I} % 3))",
    ],
    "L": [
        "[{I}, {I}, {I}]", "same({L})", "tools.list({l})", "{L}[::-1]", "list({L})", "{G}[{I} % 2]",
        "({L} if {B} else {L})", "[{V} for {v} in {L}]", "[{V} for {v} in range(3)]",
        "([{I}] * 3)", "({L}, {I})[0]", "(lambda: {l})()", "({L} + {L})[2:5]",
        "Box({L}, {I}).items", "(({L}, 1) if {B} else ({L}, 2))[0]",
        "[{L} for _ in range(s) if {B} or True][-1]",
    ],
    "G": [
        "[{L}, {L}]", "([{L}] * 2)", "[{L} for _ in range(2)]", "{G}[::-1]", "list({G})",
        "({G} if {B} else {G})", "[row for row in {G}]",
    ],
}
_STATEMENTS = [
    "{t} = {I} % 17", "{t} = {I} % 17", "{t} += {I} % 5", "f = {F} % 9", "f += {F} % 2",
    "{l} = {L}", "{g} = {G}", "{l}[{I} % 3] = {I} % 17", "{l}[{k}] += {I} % 5", "s = {I} % 5 + 1",
    "{g}[{j}][{I} % 3] = {I} % 17", "{g}[{I} % 2] = {L}", "bump({L})", "tools.sum({l})",
    "{l}, {l} = {L}, {L}", "m = mz(q)", "x(q)", "m = {B}", "{t} = late() % 17",
    "for row in {g}:\n    row[{k}] = {I} % 17", "bump(pair[0])", "{t} = pair[0][2]",
    "pair = {L}, {I}", "for u, {l} in enumerate({G}):\n    {l}[u] = {I} % 17",
    "if {B} and {B}:\n    return {L}, [f]",
    "t = 0\nfor _ in {R}:\n    for _ in {R}:\n        t += {F} % 2\nf = t % 9",
]
_ARRAY_STATEMENTS = ["c += not ZERO", "if np.array([{F}]):\n    c += 2", "m = not np.zeros(1)"]
# fmt: on
_LATE = [
    "late = lambda: {I} + m",
    "late = [lambda: {I} + m for _ in (0, 1)][0]",
    "def late() -> int:\n    {l}[{k}] += 1\n    return {I} + m",
]


class _Writer:
    def __init__(self, draw):
        self.draw = draw
        self.depth = 0
        self.ints = ["a", "b", "c"]
        self.statements = _STATEMENTS + _ARRAY_STATEMENTS * (draw.random() < 0.1)

    def fill(self, form):
        """`{v}` is a new variable, which the int `{V}` and the bool `{W}` may read."""
        head, *rest = form.split("{")
        variable = f"v{len(self.ints)}"
        for part in rest:
            kind, after = part[0], part[2:]
            if kind in "VW":
                self.ints += [variable] * 3
                head += self.piece("I" if kind == "V" else "B")
                del self.ints[-3:]
            else:
                head += variable if kind == "v" else self.piece(kind)
            head += after
        return head

    def piece(self, kind):
        choice = self.draw.choice
        if kind.islower():
            return str(choice({"i": self.ints, **_WORDS}[kind]))
        is_leaf = kind == "R" or self.draw.random() < 0.2 + 0.27 * self.depth
        self.depth += 1
        text = self.fill(choice((_LEAVES if is_leaf else _FORMS)[kind]))
        self.depth -= 1
        return text

    def block(self, size, depth, in_loop):
        lines = []
        for _ in range(size):
            if depth < 2 and self.draw.random() < 0.3:
                lines += self.compound(depth, in_loop)
            else:
                lines += self.fill(self.draw.choice(self.statements)).split("\n")
        return lines

    def compound(self, depth, in_loop):
        def nested(head, in_loop, last=()):
            body = [*self.block(self.draw.randint(1, 2), depth + 1, in_loop), *last]
            return [self.fill(head), *(f"    {line}" for line in body)]

        if self.draw.random() < 0.5:
            jumps = [[]] * 2 + [["break"], ["continue"]] * in_loop
            lines = nested("if {B}:", in_loop, self.draw.choice(jumps))
        elif self.draw.random() < 0.8:
            lines = nested(self.draw.choice(_LOOPS), True)
        else:
            head, *body = nested(f"while n{depth} < 2 and {{B}}:", True)
            lines = [f"n{depth} = 0", head, f"    n{depth} += 1", *body]
        return lines + (nested("else:", in_loop) if self.draw.random() < 0.25 else [])


_WORDS = {
    "t": "abc",
    "l": ["xs", "ys", "zs"],
    "g": ["rows", "grid"],
    "n": range(7),
    "j": (0, 1, -1),
    "k": (0, 1, 2, -1),
    "d": ("0.1", "-1.5", "2.0", "-4"),
}
_LOOPS = ["for {t} in {R}:", "for {t} in {R}:", "for {t} in {L}:", "for {t} in (1, 4):"]


def random_kernel(draw):
    """A body for `SIGNATURE`, and arguments for it, from a `random.Random`."""
    writer, choice = _Writer(draw), draw.choice
    lines = [
        "q = qubit()",
        "c, m, s, pair = 1, False, b % 5 + 1, PAIR",
        f"xs = {choice(['FLAT', '[1, 2, 3]', '[a, 2, b]'])}",
        f"ys = {choice(['xs', '[0, 5, 2]', '[0, 5, 2]'])}",
        f"zs = {choice(['pair[0]', '[6, 0, 1]', '[6, 0, 1]'])}",
        f"rows = {choice(['GRID', 'GRID', 'TWINS', '[xs, ys]'])}",
        f"grid = {choice(['rows', '[[0, 0, 1], zs]', '[[7, 0, 1], [1, 2, 2]]'])}",
    ]
    body = writer.block(draw.randint(2, 4), 0, False)
    if any("late()" in line for line in body):
        lines += writer.fill(choice(_LATE)).split("\n")
    lists = ("xs[2]", "ys[2]", "zs[2]", "rows[0][2]", "rows[1][2]", "grid[1][0]", "grid[0][2]")
    seen = ["a", "b", "c", *draw.sample(lists, 4), *["m"] * draw.randint(0, 1)]
    lines += [*body, writer.fill(f"return [{', '.join(seen)}, {{I}}], [f, {{F}}]")]
    return "\n".join(lines), (draw.randint(-4, 9), draw.randint(-4, 9), choice([0.0, -0.5, 1.75]))
