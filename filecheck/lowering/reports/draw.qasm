// RUN: xquake draw %s -O0 --width 0 | filecheck %s --match-full-lines --strict-whitespace

// Each qubit has a row. An outcome gets a name, by which a branch refers to it.
//      CHECK:       ╭───╮     ╭───────╮
// CHECK-NEXT:q[0] : ┤ h ├──●──┤ mz→m0 ├────────────────────────────────
// CHECK-NEXT:       ├───┤╭─┴─╮╰───────╯╓        ╭─────────╮ ╖ ╭───────╮
// CHECK-NEXT:q[1] : ┤ t ├┤ x ├─────────╢ if m0 ─┤ rz(π/4) ├─╫─┤ mz→m1 ├
// CHECK-NEXT:       ╰───╯╰───╯         ╙        ╰─────────╯ ╜ ╰───────╯
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
h q[0];
t q[1];
cx q[0], q[1];
c[0] = measure q[0];
if (c[0]) rz(pi / 4) q[1];
c[1] = measure q[1];
