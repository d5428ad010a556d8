"""Tell the raiser what QIR's functions do, and carry its qubits and results along."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

from xdsl.ir import Attribute, SSAValue

from xquake.dialects import quake
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.externals import External, Language
from xquake.frontends.llvm.qir.functions import Runtime, forms_of
from xquake.frontends.llvm.qir.qubits import State
from xquake.frontends.llvm.types import Unsupported


class Qir(Language):
    runtime: Runtime
    """It is made once the functions are decoded, since they give the numbers of static qubits."""
    is_dynamic = False
    """Whether the program allocates qubits."""
    after_instruction: Callable[[RaisingBuilder], None] | None = None
    _is_in_entry = False

    def forms(self, name: str) -> Sequence[External]:
        return [form._replace(build=partial(self._build, form)) for form in forms_of(name)]

    def _build(self, form: External, builder: RaisingBuilder, *arguments: Scalar) -> Scalar:
        return form.build(self.runtime, builder, *arguments)

    def hidden_types(self) -> list[Attribute]:
        return [quake.veq, *self.runtime.results.types]

    def hidden_arguments(self, builder: RaisingBuilder) -> list[SSAValue]:
        return [self.runtime.qubits.all(builder), *self.runtime.results.table]

    def begin_function(self, builder: RaisingBuilder, hidden: Sequence[SSAValue] | None) -> None:
        self._is_in_entry = hidden is None
        self.runtime.qubits.begin_function(builder, hidden[0] if hidden else None)
        if hidden is None:
            self.runtime.results.allocate_table(builder)
        else:
            self.runtime.results.table = [*hidden[1:]]

    def state(self) -> State:
        return self.runtime.qubits.state()

    def begin_block(self, builder: RaisingBuilder, state: object) -> None:
        self.runtime.qubits.restore(cast(State, state))

    def join(self, first: object, other: object) -> State:
        return self.runtime.qubits.join(cast(State, first), cast(State, other))

    def end_function(self, builder: RaisingBuilder, has_failed: bool) -> None:
        assert builder.block.last_op is not None
        if self._is_in_entry and not has_failed:
            self.runtime.records.returns.append(builder.block.last_op)
        elif not has_failed:
            self.runtime.qubits.require_released()

    def load(self, builder: RaisingBuilder, address: Scalar) -> list[Scalar]:
        return self.runtime.arrays.known_member(builder, address)

    def check_null_test(self, is_handle: bool) -> None:
        if is_handle and self.is_dynamic:
            raise Unsupported(
                "a qubit or result cannot be compared with null if qubits are allocated"
            )

    def after(self, builder: RaisingBuilder) -> None:
        if self.after_instruction:
            self.after_instruction(builder)
