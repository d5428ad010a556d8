"""Takes Quake text to full QIR through the lowering's own passes alone."""

from xquake.dialects.context import new_context
from xquake.dialects.verifier import verify
from xquake.frontends.quake import read_quake
from xquake.lowering.qir.full import emit_full_qir
from xquake.lowering.qir.options import QirOptions
from xquake.passes.pipelines.expand_for_qir import ExpandForQir
from xquake.support.source import Source


def read(text: str):
    return read_quake(Source("test.qke", text))


def lower(program, before=(), **options) -> str:
    """`program` is text or a module. The IR is verified after each pass."""
    module = read(program) if isinstance(program, str) else program
    chosen = QirOptions(**options)
    for step in (*before, *ExpandForQir(chosen.qis).passes(module)):
        step.apply(new_context(), module)
        verify(module)
    return emit_full_qir(module, chosen)


def kernel(body: str, results: str = "", others: str = "") -> str:
    """A module whose entry point has no parameters. `%c0` to `%c4` are constants of i64."""
    constants = "\n".join(f"%c{n} = arith.constant {n} : i64" for n in range(5))
    head = f'func.func @main() -> ({results}) attributes {{"cudaq-entrypoint"}}'
    return f"{head} {{\n{constants}\n{body}\n}}\n{others}"
