"""Compile any QIR with LLVM, and run it against an embedded runtime, for the built-in back end.

The program's classical part runs as machine code, and writes what it wants done to qubits on a
tape. Python reads the tape and simulates, but only when the program waits for a measurement or has
ended. Running the classical part again is cheap, which is how the shots are shared among the paths.

| Module | Job |
|---|---|
| `operations` | The functions that write to the tape, and what their arguments are |
| `native` | The part of the runtime that is LLVM IR, and the block of memory that steers it |
| `linking` | Defines each external function of the module, and adds the run-time checks |
| `batches` | Converts long runs of gates into tables |
| `services` | The rarely used part of the runtime, in Python |
| `execution` | Compiles a module, and calls it |
| `quantum` | Applies the tape to a simulator |
| `matrices` | Turns CUDA-Q's matrices and states into gates |
| `paths` | Splits the shots among the paths |
"""
