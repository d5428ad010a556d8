"""The pass `get-concrete-matrix`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import (
    ComplexType,
    DenseIntOrFPElementsAttr,
    ModuleOp,
    SymbolRefAttr,
    TensorType,
    f64,
)

from xquake.analysis.constants import NotConstant
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import fresh_name, symbol_name, symbols
from xquake.ir import fast
from xquake.ir.assembly import SEGMENTS, segments
from xquake.passes.base import Pass


@dataclass(frozen=True)
class GetConcreteMatrix(Pass):
    """Run the function that gives a custom operation's matrix, and keep the result in a global.

    An operation stays as it is if its matrix depends on values that are known only at run time.

    ```mlir
    cc.global constant @x (dense<[(0.0,0.0), (1.0,0.0), (1.0,0.0), (0.0,0.0)]>
        : tensor<4xcomplex<f64>>) : !cc.array<complex<f64> x 4>
    func.func @flip() -> !cc.sequence<complex<f64>> {
      %x = cc.address_of @x : !cc.ptr<!cc.array<complex<f64> x 4>>
      %s = cc.sequence_init %x
          : (!cc.ptr<!cc.array<complex<f64> x 4>>) -> !cc.sequence<complex<f64>>
      return %s : !cc.sequence<complex<f64>>
    }
    func.func @f(%q: !quake.ref) {
      quake.custom_unitary_call @flip %q : (!quake.ref) -> ()
      return
    }
    // get-concrete-matrix gives:
    quake.custom_unitary_constant @flip.matrix %q
    ```
    """

    name = "get-concrete-matrix"

    def run(self, context: Context, module: ModuleOp) -> None:
        calls = [op for op in fast.walk(module) if type(op) is quake.CustomUnitaryCallOp]
        if not calls:
            return
        from xquake.analysis.matrices import Matrices

        matrices, taken = Matrices(module), symbols(module)
        made: dict[tuple[str, tuple[float, ...]], cc.GlobalOp] = {}
        for op in calls:
            generator = symbol_name(op.generator)
            try:
                key = generator, matrices.angles_of(op)
                entries = [(z.real, z.imag) for z in matrices.entries(op, *key)]
            except NotConstant:
                continue
            width = quake.total_qubits([target.type for target in op.targets])
            if width is not None and (width >= 32 or len(entries) != 4**width):
                # `synthesize-unitaries` says what is wrong with such a matrix.
                continue
            if key not in made:
                name = fresh_name(f"{generator}.matrix", taken)
                taken[name] = made[key] = _constant(name, entries)
                Builder(module.body.block, op.location).insert(made[key])
            _use_constant(op, made[key])


def _constant(name: str, entries: list[tuple[float, float]]) -> cc.GlobalOp:
    element = ComplexType(f64)
    value = DenseIntOrFPElementsAttr.from_list(TensorType(element, [len(entries)]), entries)
    return cc.GlobalOp(name, cc.ArrayType(element, len(entries)), value)


def _use_constant(op: quake.CustomUnitaryCallOp, matrix: cc.GlobalOp) -> None:
    properties = {key: value for key, value in op.properties.items() if key != "generator"}
    properties["matrix"] = SymbolRefAttr(matrix.sym_name)
    properties[SEGMENTS] = segments(0, len(op.controls), len(op.targets))
    operands, types = [*op.controls, *op.targets], op.result_types
    new = fast.create(quake.CustomUnitaryConstantOp, operands, types, properties, op.location)
    Builder.before(op).replace(op, new)
