"""Holding a transformation to the reference interpreter."""

from xquake.dialects.context import new_context
from xquake.dialects.kernels import find_entry
from xquake.frontends.load import load_source
from xquake.passes.registry import load_pass
from xquake.pipeline.manager import PassManager
from xquake.runtime.interpreter import difference, flat_outputs, meaning_of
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


def outcomes(program, args=(), entry=None):
    """The exact distribution, with each output as a flat tuple of numbers."""
    return flat_outputs(meaning_of(module_of(program), args, entry))


def assert_same_meaning(before, after, args=(), entry=None, exact_phase=True):
    """`args` go to each program that has parameters."""
    modules = [module_of(before), module_of(after)]
    meanings = [meaning_of(m, args if find_entry(m, entry).args else (), entry) for m in modules]
    witness = difference(*meanings, exact_phase)
    assert witness is None, witness
