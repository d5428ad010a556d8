# A circuit is an object, not a file, so this script prints what the front end makes of it.
# RUN: %python %s | filecheck %s

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate, Parameter

import xquake

# A parameter becomes an argument, and each classical register an output.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__feedback(
# CHECK-SAME:    %[[THETA:.+]]: f64) -> !cc.array<i1 x 1>
# CHECK-SAME:    xquake.parameter_names = ["theta"], xquake.output_names = ["c"]
# CHECK:         %[[Q:.+]] = quake.alloca !quake.veq<2> {xquake.name = "q"}
# CHECK-NEXT:    %[[A:.+]] = quake.extract_ref %[[Q]][0]
# CHECK-NEXT:    %[[B:.+]] = quake.extract_ref %[[Q]][1]
q, c = QuantumRegister(2, "q"), ClassicalRegister(1, "c")
circuit = QuantumCircuit(q, c, name="feedback")

# A control on 0 is a negated control.
# CHECK:         quake.h %[[A]]
# CHECK-NEXT:    quake.x [%[[A]] neg [true]] %[[B]]
circuit.h(0)
circuit.cx(0, 1, ctrl_state=0)

# An expression of parameters is computed at run time.
# CHECK:         %[[ANGLE:.+]] = arith.mulf %{{.+}}, %[[THETA]]
# CHECK-NEXT:    quake.rz (%[[ANGLE]]) %[[B]]
circuit.rz(2 * Parameter("theta"), 1)

# A classical bit is a variable, and control flow stays structured.
# CHECK-NEXT:    %[[M:.+]] = quake.mz %[[A]]
# CHECK-NEXT:    %[[BIT:.+]] = quake.discriminate %[[M]]
# CHECK-NEXT:    cc.store %[[BIT]], %[[CELL:[0-9]+]]
# CHECK-NEXT:    %[[TEST:.+]] = cc.load %[[CELL]]
# CHECK-NEXT:    cc.if(%[[TEST]]) {
# CHECK-NEXT:      quake.x %[[B]]
circuit.measure(0, 0)
with circuit.if_test((c[0], True)):
    circuit.x(1)
print(xquake.compile(circuit, to="quake", level=0))

# In place of a file and a line, an error gives the circuit and the number of the instruction.
# CHECK-LABEL: <mine>:2: error: the operation 'opaque' has no definition
opaque = QuantumCircuit(1, name="mine")
opaque.h(0)
opaque.append(Gate("opaque", 1, []), [0])
try:
    xquake.compile(opaque)
except xquake.CompileError as error:
    print(error)
