"""Apply indices, ranges and sets to registers, arrays and the bits of numbers."""

from collections.abc import Callable, Sequence

from xquake.dialects import quake
from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm.classical.arrays import Array, Span
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.places import BitList, Place
from xquake.frontends.openqasm.context import Context, Entity
from xquake.frontends.openqasm.quantum.qubits import QubitList, Qubits, Register
from xquake.frontends.openqasm.syntax import tree
from xquake.support.diagnostics import CompileError, count

Evaluator = Callable[[Context, tree.Expression], Integer]


def index(context: Context, entity: Entity, node: tree.Index, evaluate: Evaluator) -> Entity:
    """Apply the indices of `node` to `entity`, which is what `node.base` refers to."""
    builder, name = context.builder, tree.spelled(node)
    if isinstance(entity, Array):
        if len(node.indices) > len(entity.axes):
            raise CompileError(f"{name} has only {count(len(entity.axes), 'dimension')}")
        picks = []
        for item, axis in zip(node.indices, entity.axes):
            pick = _Selector(context, evaluate, name, axis.size, "element").select(item)
            if isinstance(pick, list):
                raise context.error(item.at, "an array cannot be indexed by a set")
            picks.append(pick)
        return entity.part(builder, picks)
    if len(node.indices) > 1:
        raise CompileError(f"{name} takes one index", hint="a set of indices is written '[{0, 2}]'")
    if isinstance(entity, Qubits):
        pick = _Selector(context, evaluate, name, entity.size, "qubit").select(node.indices[0])
        if isinstance(pick, Span) and not isinstance(pick.size, int) and pick.step == 1:
            last = builder.integer("subi", builder.integer("addi", pick.start, pick.size), 1)
            slice = quake.SubveqOp(entity.whole(builder), builder.operand(pick.start), last)
            return Register(builder.value(slice), pick.size)
        if isinstance(pick, Span | list):
            return QubitList([entity.at(builder, k) for k in _listed(builder, pick)])
        return entity.at(builder, pick)
    if not isinstance(entity, Place) or entity.type.form not in ("bits", "integer", "fixed"):
        kind = entity.type if isinstance(entity, Place) else "qubit"
        raise CompileError(f"{name} is a single {kind}, and takes no index")
    pick = _Selector(context, evaluate, name, entity.type.bit_count, "bit").select(node.indices[0])
    if isinstance(pick, Span | list):
        return BitList([entity.bit(builder, k) for k in _listed(builder, pick)])
    return entity.bit(builder, pick)


def _listed(builder: QasmBuilder, pick: Span | list[Integer]) -> Sequence[Integer]:
    if isinstance(pick, list):
        return pick
    if not isinstance(pick.size, int):
        raise CompileError("the size of this slice must be known when it is compiled")
    builder.spend(pick.size)
    offsets = [builder.integer("muli", k, pick.step) for k in range(pick.size)]
    return [builder.integer("addi", pick.start, offset) for offset in offsets]


def range_size(builder: QasmBuilder, start: Integer, step: Integer, stop: Integer) -> Integer:
    """Count the values of a range that includes both its ends, up to at most 2 ** 63 - 1."""
    builder.require(builder.compare_integers("!=", step, 0), "the step of a range is zero")
    is_downward, most = builder.compare_integers("<", step, 0), 2**63 - 1
    low, high = builder.choose(is_downward, stop, start), builder.choose(is_downward, start, stop)
    # The distance and the stride fit in 64 bits only without a sign.
    stride = builder.choose(is_downward, builder.integer("subi", 0, step), step)
    whole = builder.integer("divui", builder.integer("subi", high, low), stride)
    size = builder.choose(
        builder.is_below(whole, most),
        builder.integer("addi", whole, 1),
        most,
    )
    result: Integer = builder.choose(builder.compare_integers("<", high, low), 0, size)
    return result


class _Selector:
    """Evaluates indices into something of a given size, and checks them."""

    def __init__(
        self, context: Context, evaluate: Evaluator, name: str, size: Integer, noun: str
    ) -> None:
        self.context, self.builder, self.evaluate = context, context.builder, evaluate
        self.name, self.size, self.noun = name, size, noun

    def select(self, item: tree.Expression | tree.Range) -> Integer | Span | list[Integer]:
        if isinstance(item, tree.Range):
            return self._span(item)
        if isinstance(item, tree.Braces):
            return [self._checked(self.evaluate(self.context, m)) for m in item.members]
        return self._checked(self.evaluate(self.context, item))

    def _from_start(self, position: Integer) -> Integer:
        """A negative index counts from the end."""
        builder = self.builder
        extra = builder.choose(builder.compare_integers("<", position, 0), self.size, 0)
        return builder.integer("addi", position, extra)

    def _checked(self, written: Integer) -> Integer:
        position = self._from_start(written)
        self._require_inside(position, written)
        return position

    def _require_inside(self, position: Integer, written: Integer, unless: Integer = 0) -> None:
        builder, size = self.builder, self.size
        is_inside = builder.either(builder.is_below(position, size), unless)
        if is_inside == 1:
            return
        subject = f"index {written}" if isinstance(written, int) else "an index"
        message = f"{subject} is out of range for {self.name}"
        message += f", which has {count(size, self.noun)}" if isinstance(size, int) else ""
        if is_inside == 0 and written == size:
            raise CompileError(message, hint="indices start at 0, and a range includes its end")
        builder.require(is_inside, message)

    def _span(self, item: tree.Range) -> Span:
        builder, context = self.builder, self.context
        parts = item.start, item.step, item.stop
        start, step, stop = [None if p is None else self.evaluate(context, p) for p in parts]
        step = 1 if step is None else step
        is_downward = builder.compare_integers("<", step, 0)
        first = builder.choose(is_downward, -1, 0) if start is None else start
        last = builder.choose(is_downward, 0, -1) if stop is None else stop
        start = self._from_start(first)
        distance = builder.integer("subi", self._from_start(last), start)
        if not isinstance(distance, int) and (fixed := self._distance(item)) is not None:
            message = f"a slice of {self.name} has one end that counts from the back"
            builder.require(builder.compare_integers("==", distance, fixed), message)
            distance = fixed
        size = range_size(builder, 0, step, distance)
        is_empty = builder.compare_integers("==", size, 0)
        if is_empty == 1:
            hint = "a range that goes down needs a step, as in '[3:-1:0]'"
            raise CompileError(f"this slice of {self.name} is empty", hint=hint)
        reach = builder.integer("muli", builder.integer("subi", size, 1), step)
        self._require_inside(start, first, is_empty)
        self._require_inside(builder.integer("addi", start, reach), last, is_empty)
        return Span(start, step, size)

    def _distance(self, item: tree.Range) -> int | None:
        """How far apart the ends of a range such as `2 * i : 2 * i + 1` are, whatever `i` is."""
        ends = [self._linear(end) if end else None for end in (item.start, item.stop)]
        if not ends[0] or not ends[1]:
            return None
        difference = _combined(ends[1], ends[0], -1)
        return difference[""] if len(difference) == 1 else None

    def _linear(self, node: tree.Expression) -> dict[str, int] | None:
        """The weight of each variable in a sum, and its constant term under the empty name."""
        if isinstance(node, tree.Literal | tree.Name):
            value = self.evaluate(self.context, node)
            return {"": value} if isinstance(value, int) else {"": 0, str(node[1]): 1}
        if not isinstance(node, tree.Chain):
            return None
        total = self._linear(node.first)
        for _, operator, operand in node.links:
            if not total or not (other := self._linear(operand)):
                return None
            if operator in ("+", "-"):
                total = _combined(total, other, 1 if operator == "+" else -1)
            elif operator == "*" and min(len(total), len(other)) == 1:
                factor, rest = sorted((total, other), key=len)
                total = _combined({"": 0}, rest, factor[""])
            else:
                return None
        return total


def _combined(a: dict[str, int], b: dict[str, int], weight: int) -> dict[str, int]:
    terms = {name: a.get(name, 0) + weight * b.get(name, 0) for name in a | b}
    return {name: total for name, total in terms.items() if total or not name}
