"""`quake` is CUDA-Q's quantum dialect. It has memory semantics: qubits are references."""

from xquake.dialects.quake.functors import ApplyOp, ComputeActionOp
from xquake.dialects.quake.gates import (
    GATE_OPS,
    NEGATED,
    CustomUnitaryCallOp,
    CustomUnitaryConstantOp,
    ExpPauliOp,
    GateOp,
    OperatorOp,
    gate,
    gate_layout,
    has_gate,
)
from xquake.dialects.quake.measurement import (
    BASIS_CHANGES,
    DiscriminateOp,
    LogOutputOp,
    MeasureOp,
    MxOp,
    MyOp,
    MzOp,
    ResetOp,
)
from xquake.dialects.quake.memory import (
    DYNAMIC_INDEX,
    AllocaOp,
    ConcatOp,
    DeallocOp,
    ExtractRefOp,
    GetMemberOp,
    MakeStruqOp,
    RelaxSizeOp,
    SubveqOp,
    VeqSizeOp,
)
from xquake.dialects.quake.noise import ApplyNoiseOp
from xquake.dialects.quake.states import (
    CreateStateOp,
    DeleteStateOp,
    GetNumberOfQubitsOp,
    InitStateOp,
    MaterializeStateOp,
)
from xquake.dialects.quake.types import (
    CableType,
    ControlType,
    MeasureType,
    RefType,
    StateType,
    StruqType,
    VeqType,
    WireType,
    num_qubits,
    ref,
    total_qubits,
    veq,
    wire,
)
from xquake.dialects.quake.wires import (
    AttachWireOp,
    BorrowWireOp,
    BundleCableOp,
    CallByRefOp,
    DetachWireOp,
    FromControlOp,
    NullCableOp,
    NullWireOp,
    ReturnWireOp,
    SinkOp,
    SplitCableOp,
    ToControlOp,
    UnwrapOp,
    WireSetOp,
    WrapNewOp,
    WrapOp,
)
from xquake.ir.canonicalization import Rule, attach
from xquake.ir.definition import collect_dialect

__all__ = [
    "BASIS_CHANGES",
    "DYNAMIC_INDEX",
    "GATE_OPS",
    "NEGATED",
    "AllocaOp",
    "ApplyNoiseOp",
    "ApplyOp",
    "AttachWireOp",
    "BorrowWireOp",
    "BundleCableOp",
    "CableType",
    "CallByRefOp",
    "ComputeActionOp",
    "ConcatOp",
    "ControlType",
    "CreateStateOp",
    "CustomUnitaryCallOp",
    "CustomUnitaryConstantOp",
    "DeallocOp",
    "DeleteStateOp",
    "DetachWireOp",
    "DiscriminateOp",
    "ExpPauliOp",
    "ExtractRefOp",
    "FromControlOp",
    "GateOp",
    "GetMemberOp",
    "GetNumberOfQubitsOp",
    "InitStateOp",
    "LogOutputOp",
    "MakeStruqOp",
    "MaterializeStateOp",
    "MeasureOp",
    "MeasureType",
    "MxOp",
    "MyOp",
    "MzOp",
    "NullCableOp",
    "NullWireOp",
    "OperatorOp",
    "Quake",
    "RefType",
    "RelaxSizeOp",
    "ResetOp",
    "ReturnWireOp",
    "SinkOp",
    "SplitCableOp",
    "StateType",
    "StruqType",
    "SubveqOp",
    "ToControlOp",
    "UnwrapOp",
    "VeqSizeOp",
    "VeqType",
    "WireSetOp",
    "WireType",
    "WrapNewOp",
    "WrapOp",
    "gate",
    "gate_layout",
    "has_gate",
    "num_qubits",
    "ref",
    "total_qubits",
    "veq",
    "wire",
]

Quake = collect_dialect("quake", *globals().values(), *GATE_OPS.values())


def _load_rules() -> tuple[Rule, ...]:
    from xquake.dialects.quake.canonicalization import RULES

    return RULES


attach(Quake, _load_rules)
