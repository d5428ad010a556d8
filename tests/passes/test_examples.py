"""Each pass shows IR before and after in its docstring, and does what it shows."""

import inspect
import re

import pytest

from helpers.host import read
from xquake.dialects.context import new_context
from xquake.dialects.printing import print_module
from xquake.passes.registry import packages_of_passes
from xquake.pipeline.manager import PassManager
from xquake.pipeline.registry import find_pass
from xquake.pipeline.spec import parse_pipeline
from xquake.support.diagnostics import CompileError

EXAMPLE = re.compile(r"(?ms)^```mlir\n(.*?)^// ([^\n]+) gives:\n(.*?)^```$")


def shows(shown, text):
    """Whether `shown` stands in `text`, but for white space. `...` stands for anything."""
    pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("..."))
    return re.search(".*".join(pieces), " ".join(text.split())) is not None


def example_of(name):
    """The input, pipeline and output. The input may be that of another pass's example."""
    ((before, pipeline, after),) = EXAMPLE.findall(inspect.getdoc(find_pass(name)))
    if other := re.fullmatch(r"// With the input shown for (\S+),\n", before):
        before, _, _ = example_of(other[1])
    return before, pipeline, after


@pytest.mark.parametrize(
    "name",
    [
        *packages_of_passes(),
        "attach-platform",
        "qubit-mapping",
        "select-module",
        "prepare-openqasm2",
    ],
)
def test_a_pass_does_what_its_docstring_shows(name):
    before, pipeline, after = example_of(name)
    passes, module = parse_pipeline(pipeline), read(before)
    assert passes[-1].name == name
    PassManager(new_context()).run(passes[:-1], module)
    if error := re.match(r"error: (.*)", after):
        with pytest.raises(CompileError, match=re.escape(error[1])):
            PassManager(new_context()).run(passes[-1:], module)
        return
    assert not shows(after, print_module(module))
    PassManager(new_context(), verify_each=True).run(passes[-1:], module)
    assert shows(after, print_module(module)), print_module(module)
