"""Reduce the many ways to apply a kernel to one: a `quake.apply` of a function by its name."""

from collections.abc import Sequence

from xdsl.dialects import func
from xdsl.dialects.builtin import FunctionType, ModuleOp, UnitAttr, i1, i64
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.callees import Callees, Target
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder, Values
from xquake.dialects.extensions.func import FunctionConstantOp
from xquake.dialects.kernels import fresh_name, symbol_name
from xquake.ir import fast

UNCONTROLLED = "xquake.uncontrolled"
"""On ops that undo each other in pairs, and so need no control. No pass leaves it behind."""


def as_register(builder: Builder, parts: Values) -> SSAValue:
    """The qubits of some references, registers and struqs as one `!quake.veq<?>`."""
    if len(parts) == 1 and parts[0].type == quake.veq:
        return parts[0]
    return builder.value(quake.ConcatOp(parts, quake.veq))


def expand_conjugations(function: func.FuncOp, controls_compute: bool) -> None:
    """Spell out `quake.compute_action` and the negated controls of `quake.apply`."""

    def uncontrolled(op: Operation) -> None:
        builder.insert(op).attributes[UNCONTROLLED] = UnitAttr()

    for op in list(fast.walk(function)):
        if not isinstance(op, quake.ComputeActionOp | quake.ApplyOp):
            continue
        builder = Builder.before(op)
        if isinstance(op, quake.ComputeActionOp):
            insert = builder.insert if controls_compute else uncontrolled
            insert(quake.ApplyOp(op.compute, (), adjoint=op.is_dagger is not None))
            builder.insert(cc.CallCallableOp(op.action, ()))
            insert(quake.ApplyOp(op.compute, (), adjoint=op.is_dagger is None))
            fast.remove(op)
            continue
        negated = [control for control, flag in zip(op.controls, op.negated) if flag]
        targets = [q if q.type == quake.ref else as_register(builder, [q]) for q in negated]
        op.attributes.pop(quake.NEGATED, None)
        for builder in (Builder.before(op), Builder.after(op)):  # noqa: B007
            for target in targets:
                uncontrolled(quake.gate("x", [target]))


def coerced(builder: Builder, actuals: Values, formals: Sequence[Attribute]) -> Values:
    """The arguments of a `quake.apply` as a call takes them, without any hidden first one."""
    return [
        actual if actual.type == formal else as_register(builder, [actual])
        for actual, formal in zip(actuals[len(actuals) - len(formals) :], formals)
    ]


class Dispatchers:
    """Functions that take a callable and its arguments, and call its function by name.

    A functor of a callable that is chosen at run time is that functor of its dispatcher.
    """

    def __init__(self, module: ModuleOp, symbols: dict[str, Operation]) -> None:
        self._module = module
        self._symbols = symbols
        self._made: dict[tuple[Attribute, Callees], str] = {}

    def get(self, type: Attribute, callees: Callees, user: Operation) -> str:
        if (type, callees) not in self._made:
            signature = cc.signature_of(type)
            name = fresh_name("dispatch", self._symbols)
            types = [type, *signature.inputs], signature.outputs.data
            function = func.FuncOp(name, types, visibility="private")
            builder = Builder(function.body.block, user.location)
            builder.insert(func.ReturnOp(*self._dispatch(builder, function.args, callees)))
            self._symbols[name] = Builder(self._module.body.block, user.location).insert(function)
            self._made[type, callees] = name
        return self._made[type, callees]

    def _dispatch(self, builder: Builder, parameters: Values, callees: Callees) -> Values:
        callable, *arguments = parameters

        def address(function: SSAValue) -> SSAValue:
            return builder.value(cc.CastOp(builder.value(cc.FuncPtrOp(function)), i64))

        def choose(targets: Sequence[Target]) -> Values:
            if not targets:
                message = "the callable has no adjoint or controlled form"
                builder.assume(builder.constant(0, i1), message)
                outputs = cc.signature_of(callable.type).outputs
                return [builder.value(cc.PoisonOp(output)) for output in outputs]
            callee = self._symbols[targets[0].name]
            assert isinstance(callee, func.FuncOp)

            def call() -> Values:
                return builder.call(callee, targets[0].arguments(callable, arguments))

            if len(targets) == 1 and callees.is_exact:
                return call()
            held = callable
            if not isinstance(callable.type, FunctionType):
                held = builder.value(cc.CallableFuncOp(callable, callee.function_type))
            wanted = builder.value(FunctionConstantOp(symbol_name(callee), callee.function_type))
            is_it = builder.compare("eq", address(held), address(wanted))
            return builder.branch(is_it, call, lambda: choose(targets[1:]))

        return choose(callees.targets)
