"""Generate the adjoint and controlled variants of a module's functions, once and on demand."""

from collections.abc import Iterator

from xdsl.dialects import func
from xdsl.dialects.builtin import FunctionType, ModuleOp, UnitAttr
from xdsl.ir import Operation

from xquake.analysis.call_graph import callee_of, is_indirect
from xquake.analysis.callees import CalleeFinder, Callees
from xquake.analysis.effects import Summaries, objection_to
from xquake.analysis.foreign_regions import needs_conversion, require_gates_in_functions
from xquake.analysis.forms import holds_closure
from xquake.analysis.symbols import referenced_names
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder, Values
from xquake.dialects.kernels import KERNEL, fresh_name, functions, short_name, symbols
from xquake.ir import fast
from xquake.ir.foreign import op_name
from xquake.ir.locations import error_at, note_at
from xquake.passes.base import expand_foreign_gates, replace_op
from xquake.passes.cleanup.remove_dead_code import remove_dead_code
from xquake.passes.control.promote_variables import promote_variables
from xquake.passes.control.structure_control_flow import structure_function
from xquake.passes.functors.apply_op_specialization import pauli_words
from xquake.passes.functors.apply_op_specialization.copier import Mode, call_variant, result_types
from xquake.passes.functors.apply_op_specialization.normal_form import (
    UNCONTROLLED,
    Dispatchers,
    as_register,
    coerced,
    expand_conjugations,
)
from xquake.passes.functors.apply_op_specialization.reverser import Reverser
from xquake.passes.functors.lambda_lifting import lift_lambdas

_Key = tuple[str, Mode, bool, bool]
_Objection = tuple[Operation, str]


class Variants:
    """Makes variants in a module in memory form. Call `finish` last, to write their bodies."""

    def __init__(self, module: ModuleOp, controls_compute: bool = False) -> None:
        require_gates_in_functions(module)
        if expand_foreign_gates(module, classes := set(map(type, fast.walk(module)))):
            classes = set(map(type, fast.walk(module)))
        self._module = module
        self._symbols = symbols(module)
        for function in functions(module):
            lift_lambdas(function, self._symbols)
        for function in functions(module):
            expand_conjugations(function, controls_compute)
        if needs_conversion(module, classes):
            _convert_code_under_functors(module)
            self._symbols = symbols(module)
        finder = CalleeFinder(module)
        self._foreign_source = finder.foreign_source
        self._sites = [op for op in fast.walk(module) if isinstance(op, quake.ApplyOp)]
        indirect = filter(is_indirect, fast.walk(module))
        self._callees = {op: finder.callees(op.operands[0]) for op in indirect}
        self._dispatchers = Dispatchers(module, self._symbols)
        self._words_may_change = pauli_words.words_may_change(module, self._symbols)
        self._unitary: set[str] = set()
        self._templates: dict[str, func.FuncOp] = {}
        """Structured copies of the functions under a functor, in which every call is by name."""
        self._made: dict[_Key, func.FuncOp] = {}
        self._pending: list[_Key] = []
        self.effects = Summaries()

    def signature(self, name: str) -> FunctionType:
        return self._function(name).function_type

    def variant(self, name: str, mode: Mode, adjoint: bool, controlled: bool) -> func.FuncOp:
        """A controlled variant takes a register of controls first. `finish` writes its body."""
        original = self._function(name)
        if (mode is Mode.PLAY and not adjoint and not controlled) or not original.body.blocks:
            return original
        self._add_templates(name)
        has_gates = self.effects[self._templates[name]].has_gates
        return self.own_variant(name, mode, adjoint, controlled) if has_gates else original

    def own_variant(self, name: str, mode: Mode, adjoint: bool, controlled: bool) -> func.FuncOp:
        """As `variant`, but never the function itself."""
        self._add_templates(name)
        original = self._function(name)
        key = name, mode, adjoint, controlled
        if key not in self._made:
            suffix = ".adj" * adjoint + ".ctrl" * controlled
            suffix += "" if mode is Mode.PLAY else f".{mode.value}"
            inputs = [*[quake.veq] * controlled, *original.function_type.inputs]
            types = inputs, result_types(original.function_type.outputs.data, mode)
            symbol = fresh_name(name + suffix, self._symbols)
            variant = func.FuncOp(symbol, types, visibility="private")
            variant.attributes[KERNEL] = UnitAttr()
            self._symbols[symbol] = Builder.after(original).insert(variant)
            self._made[key] = variant
            self._pending.append(key)
        return self._made[key]

    def finish(self, require_bodies: bool = True) -> None:
        """Replace every `quake.apply` by a call, and write the variants that are needed.

        Without `require_bodies`, a functor on a function that is only declared stays.
        """
        if not require_bodies:
            self._sites = [op for op in self._sites if not self._awaits_body(op)]
        for op in self._sites:
            if op.is_adj or op.controls:
                self._require_unitary(op)
                for name in self._names_called_by(op):
                    self._add_templates(name)
        for op in self._sites:
            self._replace(op)
        for marked in fast.walk(self._module):
            marked.attributes.pop(UNCONTROLLED, None)
        while self._pending:
            self._write(self._pending.pop())

    def objection(self, root: str) -> _Objection | None:
        """An op that keeps a function from being unitary, and what that op does."""
        found = [] if root in self._unitary else [root]
        seen = set(found)
        for name in found:
            for op in fast.walk(self._function(name).body):
                if reason := objection_to(op, self._symbols):
                    return op, reason
                callees = self._callees.get(op)
                if callees and not callees.is_exact and (source := self._foreign_source):
                    return op, f"calls a callable that may come from a '{op_name(source)}'"
                if callees and not callees.targets and not callees.is_exact:
                    return op, "calls a callable that comes from outside the module"
                if callees is None or callees.is_exact:
                    unseen = (n for n in self._names_called_by(op) if n not in seen)
                    fresh = [n for n in unseen if n not in self._unitary]
                    seen.update(fresh)
                    found += fresh
        self._unitary |= seen
        return None

    def _function(self, name: str) -> func.FuncOp:
        function = self._symbols[name]
        assert isinstance(function, func.FuncOp)
        return function

    def _awaits_body(self, op: quake.ApplyOp) -> bool:
        name = callee_of(op) if op.is_adj or op.controls else None
        return name is not None and self._function(name).is_declaration

    def _candidates(self, op: Operation) -> Callees:
        """The possible callees. If they are inexact, one that is not unitary fails at run time."""
        targets, is_exact = self._callees[op]
        possible = [t for t in targets if is_exact or self.objection(t.name) is None]
        return Callees(tuple(possible), is_exact)

    def _names_called_by(self, op: Operation) -> Iterator[str]:
        if op in self._callees:
            yield from (target.name for target in self._candidates(op).targets)
        elif name := callee_of(op):
            yield name

    def _require_unitary(self, op: quake.ApplyOp) -> None:
        form = "adjoint" if op.is_adj else "controlled form"
        if op in self._callees and not self._callees[op].is_exact and self._foreign_source:
            message = f"the callable may come from a '{op_name(self._foreign_source)}'"
            note = note_at(self._foreign_source, "that op is here")
            raise error_at(op, f"{message}, so its {form} cannot be made", notes=[note])
        names = list(self._names_called_by(op))
        if not names and op in self._callees:
            names = [target.name for target in self._callees[op].targets]
            if not names:
                message = "the callable comes from outside the module"
                raise error_at(op, f"{message}, so its {form} cannot be made")
        for name in names:
            function = self._function(name)
            objection = self.objection(name) if function.body.blocks else (function, "has no body")
            if objection is not None:
                culprit, reason = objection
                kernel = "the lambda" if ".lambda" in name else f"'{short_name(function)}'"
                message = f"cannot make the {form} of {kernel}: it {reason}, and must be unitary"
                raise error_at(op, message, notes=[note_at(culprit, f"it {reason} here")])

    def _dispatched(self, op: Operation, callees: Callees) -> quake.ApplyOp:
        """The op that applies the dispatcher of the callable that `op` calls."""
        callable = op.operands[0]
        name = self._dispatchers.get(callable.type, callees, op)
        if not isinstance(op, quake.ApplyOp):
            return quake.ApplyOp(name, op.operands, result_types=op.result_types)
        hidden = len(op.arguments) - len(self.signature(name).inputs) + 1
        arguments = [callable, *op.arguments[hidden:]]
        return quake.ApplyOp(name, arguments, op.controls, bool(op.is_adj), (), op.result_types)

    def _add_templates(self, root: str) -> None:
        added: dict[str, func.FuncOp] = {}
        pending = [root]
        while pending:
            original = self._function(name := pending.pop())
            if name in self._templates or not original.body.blocks:
                continue
            template = self._templates[name] = added[name] = original.clone()
            for old, new in list(zip(fast.walk(original), fast.walk(template))):
                if old in self._callees:
                    Builder.before(new).replace(new, self._dispatched(new, self._candidates(old)))
            pauli_words.read_words_early(
                template, self._module, self._symbols, self._words_may_change
            )
            structure_function(template)
            promote_variables(template)
            pending += filter(None, map(callee_of, fast.walk(template)))
        self.effects.add(added)

    def _replace(self, op: quake.ApplyOp) -> None:
        builder, adjoint = Builder.before(op), op.is_adj is not None
        results: Values
        if op.indirect_callee is not None and not adjoint and not op.controls:
            formals = cc.signature_of(op.indirect_callee.type).inputs.data
            arguments = coerced(builder, op.arguments, formals)
            results = builder.insert(cc.CallCallableOp(op.indirect_callee, arguments)).results
        else:
            direct = op
            if op.indirect_callee is not None:
                direct = builder.insert(self._dispatched(op, self._candidates(op)))
            name = callee_of(direct)
            assert name is not None
            arguments = direct.arguments
            results = call_variant(builder, self, name, Mode.PLAY, adjoint, op.controls, arguments)
            if direct is not op:
                fast.remove(direct)
        call = op.prev_op
        assert call is not None
        call.attributes = op.attributes
        pairs = zip(results, op.result_types)
        replace_op(op, [v if v.type == type else as_register(builder, [v]) for v, type in pairs])

    def _write(self, key: _Key) -> None:
        name, mode, adjoint, controlled = key
        variant = self._made[key]
        reverser = Reverser(variant, self, adjoint, variant.args[0] if controlled else None)
        block, arguments = self._templates[name].body.block, variant.args[controlled:]
        reverser.insert(func.ReturnOp(*reverser.copy_block(block, arguments, mode)))
        remove_dead_code(variant)
        allocations = (op for op in fast.walk(variant) if type(op) is quake.AllocaOp)
        if idle := [op for op in allocations if op.result.first_use is None]:
            for op in idle:
                fast.remove(op)
            remove_dead_code(variant)
        lift_lambdas(variant, self._symbols)


def _convert_code_under_functors(module: ModuleOp) -> None:
    """Convert to `cc` what an adjoint or a control may reach, and the regions on the way there."""
    from xquake.passes.control.convert_to_cc import convert_control_flow, convert_symbols

    for function in functions(module):
        convert_control_flow(function, holds_closure)
    finder, table = CalleeFinder(module), symbols(module)

    def callees(op: Operation) -> Iterator[str]:
        if is_indirect(op):
            return (target.name for target in finder.callees(op.operands[0]).targets)
        return referenced_names(op) if not op.regions else iter(())

    sites = [op for op in fast.walk(module) if isinstance(op, quake.ApplyOp)]
    pending = [name for op in sites if op.is_adj or op.controls for name in callees(op)]
    reached: set[str] = set()
    while pending:
        if (name := pending.pop()) in table and name not in reached:
            reached.add(name)
            pending += [name for op in fast.walk(table[name]) for name in callees(op)]
    convert_symbols(module, reached)
