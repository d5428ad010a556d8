"""The pass `lambda-lifting`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp, UnitAttr
from xdsl.ir import Operation

from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder, constant_of
from xquake.dialects.kernels import KERNEL, fresh_name, functions, symbols
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.passes.base import Pass


@dataclass(frozen=True)
class LambdaLifting(Pass):
    """Replace each `cc.create_lambda` by a `cc.instantiate_callable` of a new private function.

    The function gets copies of the constants that it uses, and other values from its closure.

    ```mlir
    func.func @f() {
      %g = cc.create_lambda { cc.return } : !cc.callable<() -> ()>
      cc.call_callable %g : (!cc.callable<() -> ()>) -> ()
      return
    }
    // lambda-lifting gives:
    %g = cc.instantiate_callable @f.lambda0() ...
    func.func private @f.lambda0()
    ```
    """

    name = "lambda-lifting"

    constant_prop: bool = False
    """CUDA-Q's option. It has no effect, because constants are always copied."""

    def run(self, context: Context, module: ModuleOp) -> None:
        taken = symbols(module)
        for function in functions(module):
            lift_lambdas(function, taken)


def lift_lambdas(function: func.FuncOp, taken: dict[str, Operation]) -> None:
    """Run the pass on `function`. The new functions follow it, and are added to `taken`."""
    lambdas = [op for op in fast.walk(function) if type(op) is cc.CreateLambdaOp]
    for number, op in reversed(list(enumerate(lambdas))):
        name = fresh_name(f"{function.sym_name.data}.lambda{number}", taken)
        taken[name] = Builder.after(function).insert(_lift(op, name))


def _lift(op: cc.CreateLambdaOp, name: str) -> func.FuncOp:
    free, entry = fast.free_values(op), op.body.blocks[0]
    captures = [value for value in free if constant_of(value) is None]
    users = [inner for inner in fast.walk(op.body) if inner.operands]
    builder = Builder(entry, op.location, entry.first_op)
    _take_declared_types(op, builder)
    numbers = ((value, constant_of(value)) for value in free)
    inside = {value: builder.constant(n, value.type) for value, n in numbers if n is not None}
    if captures:
        closure = entry.insert_arg(op.result.type, 0)
        unpack = builder.insert(cc.CallableClosureOp(closure, [value.type for value in captures]))
        inside.update(zip(captures, unpack.results))
    for user in users:
        if any(operand in inside for operand in user.operands):
            user.operands = [inside.get(operand, operand) for operand in user.operands]
    for last in (block.last_op for block in op.body.blocks):
        if isinstance(last, cc.ReturnOp):
            Builder.before(last).insert(func.ReturnOp(*last.values))
            fast.remove(last)
    outputs = cc.signature_of(op.result.type).outputs.data
    function = func.FuncOp(name, (entry.arg_types, outputs), op.detach_region(0), "private")
    function.location = op.location
    function.attributes[KERNEL] = UnitAttr()
    op.attributes.pop("signature", None)
    Builder.before(op).replace(op, cc.InstantiateCallableOp(name, captures or None, op.result.type))
    return function


def _take_declared_types(op: cc.CreateLambdaOp, builder: Builder) -> None:
    """CUDA-Q lets the region take a register of any size where the callable's type gives one."""
    entry, declared = builder.block, cc.signature_of(op.result.type).inputs.data
    for index, (old, type) in enumerate(zip(entry.args, declared)):
        if old.type == quake.veq and type != quake.veq and isinstance(type, quake.VeqType):
            sized = entry.insert_arg(type, index, old.location)
            old.replace_all_uses_with(builder.value(quake.RelaxSizeOp(sized)))
            entry.erase_arg(old)
    if tuple(entry.arg_types) != declared:
        raise error_at(op, f"the parameters of this lambda are not those of {op.result.type}")
