"""A host compiler's dialect, and its lowering to the ops of xquake.

| Op | Becomes |
|---|---|
| `host.gate {name}` | That gate, on a reference, a handle or a wire |
| `host.measure`, `host.free`, `host.store` | `quake.mz`, `quake.dealloc`, `cc.store` |
| `host.same` | Its operand, under another type if that is a handle |
| `host.concat` | `quake.concat` |
| `host.call {f}`, `host.invoke` | A call of a function, or of a callable |
| `host.control {f}` | That function, under the control of its first operand |
| `host.twice` | Its region, twice |
| `host.lambda` | Its region, wherever its result is given to `host.invoke` |
| `host.controlled` | Its region, under the control of its operand |
| `scf.if` | `cc.if` |
"""

from xdsl.dialects import func
from xdsl.dialects.builtin import FunctionType, SymbolRefAttr, UnregisteredOp, i1
from xdsl.ir import Block, Region
from xdsl.rewriter import Rewriter

from stabilizer.dialect import Stabilizer
from xquake.dialects import cc, qtx, quake
from xquake.dialects.context import new_context
from xquake.dialects.verifier import verify
from xquake.frontends.quake import read_quake
from xquake.passes.registry import packages_of_passes
from xquake.pipeline.manager import PassManager
from xquake.pipeline.spec import parse_pipeline
from xquake.support.source import Source

_OPTIONS = {
    "basis-conversion": "{basis=phased_rx,z(1)}",
    "decomposition": "{basis=rx,rz,z(1)}",
    "decompose": "{basis=cx,rz,sx}",
    "optimize-circuits": "{steps=50}",
    "reduce-t-count": "{basis=cx,h,s,sdg,t,tdg,x,z steps=50}",
}
EVERY_PASS = [name + _OPTIONS.get(name, "") for name in sorted(packages_of_passes())]
"""Each registered pass as a pipeline, with the options that it needs to do something."""


def open_context():
    context = new_context()
    context.allow_unregistered = True
    context.load_dialect(Stabilizer)
    return context


def read(text):
    return read_quake(Source("<test>", text), open_context())


def run(pipeline, module, **options):
    PassManager(open_context(), verify_each=True, **options).run(parse_pipeline(pipeline), module)
    return module


def lowered_by_host(module):
    """A verified copy of `module` without the ops in the table."""
    module = module.clone()
    for op in [op for op in module.walk() if _name(op) == "host.same"]:
        Rewriter.replace_op(op, [], [op.operands[0]])
    for op in [op for op in module.walk() if _name(op) == "host.lambda"]:
        Rewriter.replace_op(op, _thunk(op.regions[0]))
    for op in list(module.walk(reverse=True, region_first=True)):
        if (name := _name(op)).startswith("host.") or name == "scf.if":
            ops = _replacement(name, op)
            Rewriter.replace_op(op, ops, ops[-1].results[: len(op.results)])
    verify(module)
    return module


def _name(op):
    return op.op_name.data if isinstance(op, UnregisteredOp) else op.name


def _replacement(name, op):
    operands = list(op.operands)
    match name:
        case "host.gate":
            dialect = qtx if op.results else quake
            return [dialect.gate(op.attributes["name"].data, operands)]
        case "host.measure":
            mz = quake.MzOp.create(operands=operands, result_types=[cc.measure_handle])
            return [mz, quake.DiscriminateOp.create(operands=mz.results, result_types=[i1])]
        case "host.free":
            return [quake.DeallocOp(*operands)]
        case "host.store":
            return [cc.StoreOp(*operands)]
        case "host.concat":
            return [quake.ConcatOp(operands, op.result_types[0])]
        case "host.call":
            return [func.CallOp(_function(op), operands, op.result_types)]
        case "host.invoke":
            return [cc.CallCallableOp(operands[0], operands[1:])]
        case "host.control":
            return [quake.ApplyOp(_function(op), operands[1:], operands[:1])]
        case "host.twice":
            return [cc.ScopeOp(_copy(op.regions[0], cc.ContinueOp)) for _ in range(2)]
        case "host.controlled":
            thunk = _thunk(op.regions[0])
            return [thunk, quake.ApplyOp(thunk.result, [], operands)]
    regions = [_copy(region, cc.ContinueOp) if region.blocks else Region() for region in op.regions]
    return [cc.IfOp(operands[0], *regions, op.result_types)]


def _function(op):
    named = op.get_attr_or_prop("f") or op.get_attr_or_prop("callee")
    if isinstance(named, SymbolRefAttr):
        return named.root_reference.data
    return str(named).partition("@")[2].rstrip(">")


def _thunk(region):
    type = cc.CallableType(FunctionType.from_lists([], []))
    return cc.CreateLambdaOp(_copy(region, cc.ReturnOp), type)


def _copy(region, terminator):
    block, copies, results = Block(), {}, []
    for op in region.block.ops:
        if op.name == "scf.yield":
            results = [copies.get(value, value) for value in op.operands]
        else:
            block.add_op(op.clone(copies))
    block.add_op(terminator(results))
    return Region(block)
