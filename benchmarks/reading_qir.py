"""The processor time to read a circuit as Base Profile QIR, beside the same circuit in OpenQASM."""

import sys
import tempfile
from pathlib import Path

import programs
from processes import cost_of

import xquake

READ = "import gc, sys; gc.disable(); from xquake.frontends.load import load_file as read; "
READ += "import os; read(sys.argv[1]); os._exit(0)"
SIZES = (10_000, 100_000)


def main() -> None:
    print("| Gates | QIR | OpenQASM | Ratio |\n" + "|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as folder:
        qir, qasm = Path(folder, "input.ll"), Path(folder, "input.qasm")
        for size in SIZES:
            qasm.write_text(programs.flat_qasm(size))
            qir.write_text(xquake.compile(qasm, to="qir-base", level=0))
            a, b = (cost_of(sys.executable, "-c", READ, path).seconds for path in (qir, qasm))
            print(f"| {size:,} | {a:.2f} s | {b:.2f} s | {a / b:.2f} |", flush=True)


if __name__ == "__main__":
    main()
