"""Write the Base Profile: four blocks, for initialization, gates, measurements and records."""

from xdsl.ir import Operation, SSAValue

from xquake.algorithms.instruction import BARRIER, MEASURE, RESET, Instruction
from xquake.analysis.circuits.instructions import error_in
from xquake.dialects import qtx
from xquake.dialects.builder import constant_of
from xquake.ir.locations import error_at
from xquake.lowering.qir.profile.writer import ProfileWriter

_HINT = "use --to qir-adaptive"


class BaseWriter(ProfileWriter):
    def text(self) -> str:
        *items, output = self.program.items
        assert isinstance(output, qtx.OutputOp)
        self.initialize()
        self._begin("gates")
        measured: dict[int, Instruction] = {}
        for item in items:
            if type(item) is not Instruction:
                if not isinstance(item, Operation) or item.name != "arith.constant":
                    raise error_at(self.program.function, "the Base Profile has no feedback", _HINT)
            elif measured and item.name != BARRIER and not measured.keys().isdisjoint(item.qubits):
                raise error_in(item, "the Base Profile cannot use a measured qubit", _HINT)
            elif item.name == MEASURE:
                measured[item.targets[0]] = item
            elif item.name == RESET:
                raise error_in(item, "the Base Profile cannot reset a qubit", _HINT)
            else:
                self.gate(item)
        self._begin("measurements")
        results = {item.payload: self.measure(item) for item in measured.values()}
        self._begin("records")

        def scalar(bit: SSAValue) -> tuple[str, str, str]:
            if bit not in results and constant_of(bit) != 0:
                raise error_at(output, "the Base Profile records only measurements", _HINT)
            return "result", self.result_type, results.get(bit) or self.new_result()

        self.record(output.tree.map(scalar))
        self.add("ret i64 0")
        return self.module_text("base")

    def _begin(self, block: str) -> None:
        self.add(f"br label %{block}")
        self.lines += ["", f"{block}:"]
