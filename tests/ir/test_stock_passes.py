"""The passes that rely on the traits of ops keep the semantics of random kernels."""

import random

import pytest
from xdsl.transforms import get_all_passes

from helpers.guarded import guarded_kernel
from helpers.kernels import random_program
from helpers.seeds import seeds
from helpers.semantics import module_of, transformed
from xquake.dialects import quake
from xquake.dialects.context import new_context
from xquake.dialects.verifier import verify
from xquake.ir import fast
from xquake.runtime.interpreter import difference, interpret

STOCK = get_all_passes()
READ_THE_TRAITS = ["cse", "licm", "control-flow-hoist", "dce", "canonicalize"]
OTHERS = [
    "constant-fold-interp",
    "convert-scf-to-cf",
    "scf-for-loop-flatten",
    "scf-for-loop-range-folding",
    "scf-for-loop-unroll",
    "convert-arith-to-varith,varith-fuse-repeated-operands,convert-varith-to-arith",
    "arith-add-fastmath",
]


def run_stock(module, pipeline):
    context = new_context()
    for name in pipeline.split(","):
        STOCK[name]()().apply(context, module)


def semantics(module, args):
    """This lowers `module`, as the interpreter has neither `scf` nor states."""
    ops = list(fast.walk(module))
    deleted = [op.state for op in ops if isinstance(op, quake.DeleteStateOp)]
    assert len(set(deleted)) == len(deleted), "a state is deleted twice"
    if deleted:
        module = transformed(module, "synthesize-unitaries")
    if any(op.name.startswith("scf.") for op in ops):
        run_stock(module, "convert-scf-to-cf")
    return interpret(module, args)


def random_module(draw):
    """A kernel in memory or value form, and its arguments."""
    on_wires = draw.random() < 0.4
    if draw.random() < 0.95:
        return module_of(guarded_kernel(draw, on_wires)), [draw.randrange(5), draw.randrange(5)]
    program = random_program(draw.getrandbits(32), measured=False, feedback=draw.random() < 0.5)
    return transformed(program, *["lift-to-value"] * on_wires), []


@pytest.mark.parametrize("seed", seeds(40))
def test_stock_passes_keep_the_semantics(seed):
    draw = random.Random(seed)
    module, args = random_module(draw)
    steps = [*draw.sample(READ_THE_TRAITS, draw.randint(1, 3)), *draw.sample(OTHERS, 1)]
    draw.shuffle(steps)
    pipeline, result = ",".join(steps), module.clone()
    run_stock(result, pipeline)
    result.verify()
    verify(result)
    witness = difference(semantics(module, args), semantics(result, args), True)
    assert witness is None, f"{pipeline}: {witness}"


@pytest.mark.parametrize("seed", seeds(15))
def test_the_passes_of_xquake_that_read_the_traits_keep_the_semantics(seed):
    module, args = random_module(random.Random(seed))
    result = transformed(module, "cse", "canonicalize", "cse")
    witness = difference(semantics(module, args), semantics(result, args), True)
    assert witness is None, witness
