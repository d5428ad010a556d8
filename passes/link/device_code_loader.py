"""The pass `device-code-loader`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import DictionaryAttr, ModuleOp, i8
from xdsl.dialects.func import FuncOp, ReturnOp
from xdsl.ir import Operation

from xquake.analysis.call_graph import reachable
from xquake.analysis.symbols import referenced_names
from xquake.dialects import cc
from xquake.dialects.kernels import ENTRY_POINT, MANGLED_NAMES, entry_points, symbols
from xquake.dialects.printing import print_module
from xquake.ir.locations import error_at
from xquake.passes.base import Pass
from xquake.passes.base.nesting import OUTER_USES
from xquake.passes.base.options import refuse_options
from xquake.passes.link.base import code_name, export
from xquake.support.diagnostics import UsageError


@dataclass(frozen=True)
class DeviceCodeLoader(Pass):
    """Embed the text of each entry point, with all that it uses, as a module that compiles again.

    A host gets the text by calling `const char *<name>__code(void)`.

    ```mlir
    func.func @f() attributes {"cudaq-entrypoint"} { return }
    // device-code-loader gives:
    func.func @f__code() -> !cc.ptr<i8> ... {
      %0 = cc.string_literal "builtin.module {... func.func @f() ...
    ```
    """

    name = "device-code-loader"

    use_quake: bool = True
    """Whether the text is Quake. There is no other form."""
    jit_compile: bool = False
    """CUDA-Q's option. It has no effect, because no code runs at start-up to register the text."""
    output_filename: str = "-"
    """Refused if set: the pass changes the module, and writes no file."""

    def __post_init__(self) -> None:
        refuse_options(self, "output_filename")

    def run(self, context: Context, module: ModuleOp) -> None:
        if not self.use_quake:
            raise UsageError("device-code-loader embeds only Quake", hint="set use-quake=1")
        taken = symbols(module)
        graph = {name: [*referenced_names(op)] for name, op in taken.items()}
        order = {name: index for index, name in enumerate(taken)}
        for kernel in entry_points(module):
            if builder := export(kernel, code_name(kernel), ([], [cc.PointerType(i8)]), taken):
                used = [name for name in reachable([kernel.sym_name.data], graph) if name in order]
                ops = [taken[name] for name in sorted(used, key=order.__getitem__)]
                literal = builder.value(cc.StringLiteralOp(_text_of(kernel, ops, module)))
                builder.insert(ReturnOp(builder.value(cc.CastOp(literal, cc.PointerType(i8)))))


def _text_of(kernel: FuncOp, used: list[Operation], module: ModuleOp) -> str:
    """The ops move to a module of their own for a moment, as a copy would cost more."""
    if any(isinstance(op, ModuleOp) for op in used):
        raise error_at(kernel, "the text of a kernel that uses a nested module cannot be embedded")
    places = [(op, op.next_op) for op in used]
    marks = {op: op.attributes for op in used if op is not kernel and ENTRY_POINT in op.attributes}
    for op, attributes in marks.items():
        op.attributes = {key: value for key, value in attributes.items() if key != ENTRY_POINT}
    block = module.body.block
    own = ModuleOp([block.detach_op(op) for op in used], dict(module.attributes))
    own.attributes.pop(OUTER_USES, None)
    if isinstance(names := own.attributes.get(MANGLED_NAMES), DictionaryAttr):
        name = kernel.sym_name.data
        kept = {name: names.data[name]} if name in names.data else {}
        own.attributes[MANGLED_NAMES] = DictionaryAttr(kept)
    try:
        return print_module(own)
    finally:
        for op, following in reversed(places):
            own.body.block.detach_op(op)
            op.attributes = marks.get(op, op.attributes)
            block.add_op(op) if following is None else block.insert_op_before(op, following)
