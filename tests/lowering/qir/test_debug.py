"""Every QIR emitter writes debug information that LLVM keeps and that names the source."""

import re

import pytest
from llvmlite import binding

import xquake

FORMATS = ["qir", "qir-base", "qir-adaptive"]


def location_of_hadamard(to, location):
    """The file, line and column that LLVM reads for the gate."""
    source = f"""func.func @main() attributes {{"cudaq-entrypoint"}} {{
      %q = quake.alloca !quake.ref
      quake.h %q : (!quake.ref) -> () loc({location})
      %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
      return
    }}"""
    module = binding.parse_assembly(xquake.compile(source, to=to, level=0, debug=True))
    module.verify()
    nodes = dict(re.findall(r"^(!\d+) = (.*)", text := str(module), re.MULTILINE))

    def field(node, name):
        found = re.search(rf'\b{name}: ("[^"]*"|!?\d+)', node)
        return found and nodes.get(found[1], found[1])

    place = nodes[re.search(r"call void @__quantum__qis__h__body.*!dbg (!\d+)", text)[1]]
    file = field(field(place, "scope"), "file")
    return field(file, "filename"), field(place, "line"), field(place, "column")


@pytest.mark.parametrize("to", FORMATS)
def test_a_gate_has_the_path_line_and_column_of_its_source(to):
    assert location_of_hadamard(to, '"lib/a.py":12:3') == ('"lib/a.py"', "12", "3")


@pytest.mark.parametrize("to", FORMATS)
def test_a_position_too_large_for_llvm_is_unknown(to):
    assert location_of_hadamard(to, f'"a.py":{2**32}:{2**16}') == ('"a.py"', "0", None)
