"""Check transformations against the reference interpreter."""

from xquake.dialects.context import new_context
from xquake.dialects.kernels import find_entry
from xquake.frontends.load import load_source
from xquake.passes.registry import load_pass
from xquake.pipeline.manager import PassManager
from xquake.runtime.interpreter import difference, flat_outputs, interpret
from xquake.support.source import Source


def module_of(program):
    """A module, from Quake, qtx or OpenQASM text or from a module."""
    return load_source(Source("<test>", program)) if isinstance(program, str) else program


def transformed(program, *passes):
    """A copy of `program` after some passes, given by name or as objects, each verified."""
    module = module_of(program).clone()
    steps = [load_pass(step)() if isinstance(step, str) else step for step in passes]
    PassManager(new_context(), verify_each=True).run(steps, module)
    return module


def distribution(module, args=(), entry=None):
    return interpret(module, args, entry).outputs


def unitary(module, args=(), entry=None):
    semantics = interpret(module, args, entry)
    assert semantics.action is not None and semantics.is_complete
    return semantics.action


def outcomes(program, args=(), entry=None):
    """The exact distribution, with each output as a flat tuple of numbers."""
    return flat_outputs(interpret(module_of(program), args, entry))


def assert_equivalent(before, after, args=(), entry=None, exact_phase=True):
    """`args` go to each program that has parameters."""
    modules = [module_of(before), module_of(after)]
    results = [interpret(m, args if find_entry(m, entry).args else (), entry) for m in modules]
    witness = difference(*results, exact_phase)
    assert witness is None, witness
