"""Convert the ops of `scf` and `affine`. Their blocks move into the new ops, and none is copied."""

from collections.abc import Callable, Sequence

from xdsl.dialects import arith
from xdsl.dialects.builtin import IntegerAttr, MemRefType
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.analysis.escapes import escapes
from xquake.analysis.forms import reaches_qubits
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder, Values, constant_of
from xquake.ir import fast
from xquake.ir.assembly import integers
from xquake.ir.foreign import is_convertible, op_name
from xquake.ir.traits import is_linear
from xquake.passes.base import replace_op
from xquake.passes.control.convert_to_cc.affine import (
    INDEX,
    AffineBuilder,
    map_of,
    num_inputs,
    set_of,
)

EXITS = ("scf.yield", "scf.condition", "affine.yield", "memref.alloca_scope.return")
_LOOPS = ("scf.for", "scf.while", "affine.for")


def is_handled(op: Operation) -> bool:
    return op.name in _CONVERTERS and is_convertible(type(op))


def convert(op: Operation) -> None:
    """Replace an op that `is_handled`, and to which there is no objection."""
    for allocation in _escaping_qubits(op):
        assert allocation.parent is not None
        fast.insert_before(op, allocation.parent.detach_op(allocation))
    builder = AffineBuilder.before(op)
    values = _CONVERTERS[op.name](builder, op)
    if op.regions or op.name in ("affine.load", "affine.store"):
        assert op.prev_op is not None
        op.prev_op.attributes |= op.attributes
    for old, new in zip(op.results, values):
        new.name_hint = new.name_hint or old.name_hint
    replace_op(op, values)


def objection_to(op: Operation) -> str | None:
    """Why an op that `is_handled` has no `cc` form, as the rest of a sentence about it."""
    if fault := _malformation(op):
        return fault
    if op.name.endswith(".for") and (step := _constant_step(op)) is not None and step <= 0:
        return f"has the step {step}, which must be positive"
    if op.name == "scf.while" and _wires(op.operand_types) != _wires(op.result_types):
        return "must pass as many wires to its second region as to its first"
    if not all(_can_hoist(allocation, op) for allocation in _escaping_qubits(op)):
        return "yields qubits that it allocates; allocate them before it"
    if op.name in _LOOPS and any(
        map(_leaves_loop, (o for r in op.regions for o in fast.ops_in(r)))
    ):
        return "holds a jump to a 'cc.loop' around it"
    return None


def _malformation(op: Operation) -> str | None:
    """What MLIR's verifier refuses, and xDSL's does not."""
    if op.name == "affine.if" and len(op.operands) != num_inputs(set_of(op)):
        return "needs an operand for each dimension and symbol of its set"
    if op.name in ("affine.load", "affine.store"):
        memref, *indices = op.operands[0 if op.results else 1 :]
        assert isinstance(memref.type, MemRefType)
        needed = num_inputs(map_of(op)), len(map_of(op).results)
        if needed != (len(indices), memref.type.get_num_dims()):
            return "has a map that does not fit its indices and its memref"
    maps = [name for name in op.properties if name.endswith("Map") or op.name == "affine.min"]
    if not all(map_of(op, name).results for name in maps):
        return "has a map without results"
    for region in op.regions:
        is_test = op.name == "scf.while" and region is op.regions[0]
        is_left_out = op.name.endswith(".if") and not (region.blocks or op.results)
        if len(region.blocks) != 1 and not is_left_out and op.name != "scf.execute_region":
            return "needs one block in each region"
        if op.name not in _LOOPS and region.blocks and region.blocks[0].args:
            return "has a region with arguments"
        is_body = op.name == "scf.while" and not is_test
        expected = list(op.operand_types if is_body else op.result_types)
        for last in (block.last_op for block in region.blocks):
            if last is None or (last.successors and op.name == "scf.execute_region"):
                continue
            if last.name not in EXITS or (last.name == "scf.condition") != is_test:
                return f"has a region that ends in a '{op_name(last)}'"
            if list(last.operand_types[is_test:]) != expected:
                return f"must yield ({', '.join(map(str, expected))}) from each region"
    return None


def _constant_step(op: Operation) -> float | None:
    step = op.properties.get("step")
    return step.value.data if isinstance(step, IntegerAttr) else constant_of(op.operands[2])


def _wires(types: Sequence[Attribute]) -> list[str]:
    return sorted(str(type) for type in types if is_linear(type))


def _leaves_loop(op: Operation) -> bool:
    """Whether `op` is or holds a jump that would take a new loop around it for its own."""
    if isinstance(op, cc.UnwindBreakOp | cc.UnwindContinueOp):
        return True
    if op.name in _LOOPS or isinstance(op, cc.LoopOp | cc.CreateLambdaOp):
        return False
    return any(_leaves_loop(inner) for region in op.regions for inner in fast.ops_in(region))


def _escaping_qubits(op: Operation) -> list[Operation]:
    """The allocations whose qubits the regions of `op` pass on, in or through other `scf` ops."""
    found: list[Operation] = []
    for inner in (inner for region in op.regions for inner in fast.ops_in(region)):
        held: list[Operation] = [inner] if isinstance(inner, quake.AllocaOp) else []
        held = _escaping_qubits(inner) if is_handled(inner) else held
        if held and escapes(inner, reaches_qubits):
            found += held
    return found


def _can_hoist(allocation: Operation, op: Operation) -> bool:
    """Whether the allocation has a fixed size, and runs at most once each time that `op` does."""
    around = allocation
    while around is not op and (parent := around.parent_op()) is not None:
        if (around := parent).name in _LOOPS or around.regions[0].blocks[0].next_block:
            return False
    return not allocation.operands


def _taken(region: Region, passed: Callable[[Builder, Values], Operation] | None = None) -> Region:
    """Move the blocks to a new region. `passed` makes each exit from the operands of the old."""
    new = Region()
    region.move_blocks(new)
    for last in [block.last_op for block in new.blocks]:
        if last is not None and last.name in EXITS:
            builder, values = Builder.before(last), list(last.operands)
            builder.replace(last, passed(builder, values) if passed else cc.ContinueOp(values))
    return new


def _scope(builder: AffineBuilder, op: Operation) -> Values:
    return builder.insert(cc.ScopeOp(_taken(op.regions[0]), op.result_types)).results


def _if(builder: AffineBuilder, op: Operation) -> Values:
    test = op.operands[0] if op.name == "scf.if" else builder.contains(set_of(op), op.operands)
    then, otherwise = map(_taken, op.regions)
    return builder.insert(cc.IfOp(test, then, otherwise, op.result_types)).results


def _switch(builder: AffineBuilder, op: Operation) -> Values:
    """The branches form a balanced tree, so that many cases do not nest deeply."""
    default, *regions = map(_taken, op.regions)
    tests = [builder.compare("eq", op.operands[0], n) for n in integers(op.properties["cases"])]
    regions.append(default)

    def choose(start: int, end: int) -> Values:
        middle = (start + end) // 2
        test = builder.reduce("ori", tests[start:middle])
        assert isinstance(test, SSAValue)
        halves = region_of(start, middle), region_of(middle, end)
        return builder.insert(cc.IfOp(test, *halves, op.result_types)).results

    def region_of(start: int, end: int) -> Region:
        return regions[start] if end == start + 1 else builder.region(lambda: choose(start, end))

    if not tests:
        return builder.insert(cc.ScopeOp(default, op.result_types)).results
    return choose(0, len(regions))


def _for(builder: AffineBuilder, op: Operation) -> Values:
    if op.name == "scf.for":
        start, stop, step, *initial = op.operands
    else:
        lower, upper = map_of(op, "lowerBoundMap"), map_of(op, "upperBoundMap")
        first, second = num_inputs(lower), num_inputs(lower) + num_inputs(upper)
        start = builder.extreme("maxsi", lower, op.operands[:first])
        stop = builder.extreme("minsi", upper, op.operands[first:second])
        step, initial = builder.constant(_constant_step(op) or 0, INDEX), [*op.operands[second:]]
    block = op.regions[0].block
    head = Block(arg_types=block.arg_types)
    with builder.inside(head):
        predicate = "ult" if "unsignedCmp" in op.attributes else "slt"
        builder.insert(cc.ConditionOp(builder.compare(predicate, head.args[0], stop), head.args))
    body = _taken(op.regions[0], lambda _, values: cc.ContinueOp([block.args[0], *values]))
    advance = builder.region(
        lambda counter, *rest: [builder.binary(arith.AddiOp, counter, step), *rest], block.arg_types
    )
    return builder.insert(cc.LoopOp([start, *initial], Region(head), body, advance)).results[1:]


def _while(builder: AffineBuilder, op: Operation) -> Values:
    """A `cc.loop` carries the same types to both regions, so those of the two share its values."""
    types, entering = list(op.operand_types), range(len(op.operands))
    vacant: dict[Attribute, list[int]] = {}
    for place in reversed(entering):
        vacant.setdefault(types[place], []).append(place)
    leaving = []
    for type in op.result_types:
        leaving.append(vacant[type].pop() if vacant.get(type) else len(types))
        types += [type] * (leaving[-1] == len(types))

    def padded(builder: Builder, places: Sequence[int], values: Values) -> Values:
        given = dict(zip(places, values))
        return [given.get(k) or builder.value(cc.UndefOp(type)) for k, type in enumerate(types)]

    for region, places in zip(op.regions, (entering, leaving)):
        block, old = region.block, region.block.args
        new = [block.insert_arg(type, len(block.args)) for type in types]
        for argument, place in zip(old, places):
            new[place].name_hint = argument.name_hint
            argument.replace_all_uses_with(new[place])
            block.erase_arg(argument)
    test = _taken(op.regions[0], lambda b, v: cc.ConditionOp(v[0], padded(b, leaving, v[1:])))
    body = _taken(op.regions[1], lambda b, v: cc.ContinueOp(padded(b, entering, v)))
    loop = builder.insert(cc.LoopOp(padded(builder, entering, op.operands), test, body))
    return [loop.results[place] for place in leaving]


def _access(builder: AffineBuilder, op: Operation) -> Values:
    from xdsl.dialects import memref

    cls, split = (memref.LoadOp, 1) if op.results else (memref.StoreOp, 2)
    operands = [*op.operands[:split], *builder.results(map_of(op), op.operands[split:])]
    return builder.insert(cls.create(operands=operands, result_types=op.result_types)).results


def _apply(builder: AffineBuilder, op: Operation) -> Values:
    return [builder.extreme("minsi", map_of(op), op.operands)]


_CONVERTERS: dict[str, Callable[[AffineBuilder, Operation], Values]] = {
    "scf.execute_region": _scope,
    "scf.for": _for,
    "scf.if": _if,
    "scf.index_switch": _switch,
    "scf.while": _while,
    "affine.apply": _apply,
    "affine.for": _for,
    "affine.if": _if,
    "affine.load": _access,
    "affine.min": _apply,
    "affine.store": _access,
    "memref.alloca_scope": _scope,
}
