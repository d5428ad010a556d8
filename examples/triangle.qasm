// Each of three qubits interacts with both of the others, so a line of qubits needs a swap.
OPENQASM 2.0;
include "qelib1.inc";
qreg q[3];
creg c[3];
h q;
cz q[0], q[1];
h q[1];
cz q[1], q[2];
h q[2];
h q[0];
cz q[2], q[0];
h q;
measure q -> c;
