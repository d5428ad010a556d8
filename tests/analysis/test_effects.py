"""An op's summary counts only the memory that exists before the op."""

import pytest

from helpers.host import read
from xquake.analysis.effects import Summaries, Summary
from xquake.dialects import cc
from xquake.dialects.kernels import functions

POINTER = "!cc.ptr<i64>"
LOAD, STORE = f"%y = cc.load %p : {POINTER}", f"cc.store %x, %p : {POINTER}"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (LOAD, Summary(reads=True)),
        (STORE, Summary(writes=True)),
        (f"%v = cc.alloca i64 {STORE} {LOAD}".replace("%p", "%v"), Summary()),
        (f"%v = cc.alloca {POINTER} cc.store %p, %v : !cc.ptr<{POINTER}>", Summary()),
        ("quake.x %q : (!quake.ref) -> ()", Summary(has_gates=True)),
        (f"func.call @write(%x, %p) : (i64, {POINTER}) -> ()", Summary(writes=True)),
    ],
)
def test_the_summary_of_a_scope(body, expected):
    module = read(f"""func.func @write(%x: i64, %p: {POINTER}) {{ {STORE} return }}
    func.func @f(%x: i64, %p: {POINTER}, %q: !quake.ref) {{ cc.scope {{ {body} }} return }}""")
    summaries = Summaries()
    summaries.add({function.sym_name.data: function for function in functions(module)})
    (scope,) = (op for op in module.walk() if isinstance(op, cc.ScopeOp))
    assert summaries[scope] == expected
