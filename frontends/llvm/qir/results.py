"""Raise QIR's results.

A static result is an index into a table of bits, which each function gets as a parameter. A result
that a function returns never changes, so its handle is just one of two negative numbers.
"""

from xdsl.dialects.builtin import i1
from xdsl.ir import SSAValue

from xquake.dialects import cc
from xquake.dialects.builder.folding import Truth
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.constants import check_size
from xquake.support.diagnostics import count

ZERO, ONE = -2, -1


class Results:
    def __init__(self, num_static: int, has_returned: bool) -> None:
        """`has_returned` tells whether any function of the module returns a result."""
        self._size, self._has_returned = num_static, has_returned
        self._array = cc.ArrayType(i1, num_static)
        self.types = [cc.PointerType(self._array)] if num_static else []
        self.table: list[SSAValue] = []
        """Its address, unless there is no static result."""
        self._bits: dict[Scalar, Truth] = {ZERO: False, ONE: True}

    def allocate_table(self, builder: RaisingBuilder) -> None:
        check_size(self._array)
        self.table = [builder.value(cc.AllocaOp(self._array))] if self._size else []

    def returned(self, builder: RaisingBuilder, bit: Truth) -> Scalar:
        handle = builder.choose(bit, ONE, ZERO)
        self._bits[handle] = bit
        return handle

    def write(self, builder: RaisingBuilder, bit: Truth, handle: Scalar) -> None:
        builder.insert(cc.StoreOp(builder.truth(bit), self._address(builder, handle)))

    def read(self, builder: RaisingBuilder, handle: Scalar) -> Truth:
        """A result that nothing has written is zero."""

        def stored() -> list[SSAValue]:
            return [builder.value(cc.LoadOp(self._address(builder, handle)))]

        if handle in self._bits:
            return self._bits[handle]
        if isinstance(handle, int) or not self._has_returned:
            return stored()[0]
        is_one = builder.compare("eq", handle, ONE)
        if not self.table:
            return is_one
        return builder.branch(builder.compare("slt", handle, 0), lambda: [is_one], stored)[0]

    def _address(self, builder: RaisingBuilder, handle: Scalar) -> SSAValue:
        if not self.table or (isinstance(handle, int) and not 0 <= handle < self._size):
            which = f"result {handle}" if isinstance(handle, int) else "this result"
            hint = 'the entry point gives their number in "required_num_results"'
            raise builder.error(f"{which} is out of range for {count(self._size, 'result')}", hint)
        return builder.value(cc.ComputePtrOp(self.table[0], [handle]))
