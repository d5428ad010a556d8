"""Time and memory from source text to Base Profile QIR, beside CUDA-Q and pytket.

python benchmarks/compile_time.py --peers PYTHON, where PYTHON has cudaq, pytket and pytket-qir.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import programs
from processes import XQUAKE, cost_of

CUDAQ = """
import pathlib, sys, warnings
warnings.simplefilter("ignore")
import cudaq
path, *numbers = sys.argv[1:]
context = sys.modules["cudaq.kernel.utils"].getMLIRContext()
module = cudaq.mlir.ir.Module.parse(pathlib.Path(path).read_text(), context)
kernel = cudaq.PyKernelDecorator(None, module=module, kernelName="bench..0x1")
sys.stdout.write(cudaq.translate(kernel, *[int(n) for n in numbers], format="qir-base"))
"""
PYTKET = """
import sys, pytket.qasm, pytket.qir as qir
circuit = pytket.qasm.circuit_from_qasm(sys.argv[1])
sys.stdout.write(qir.pytket_to_qir(circuit, "c", qir.QIRFormat.STRING, profile=qir.QIRProfile.BASE))
"""
SIZES = (100, 10_000, 100_000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable, help="a Python that has the peers")
    peers = parser.parse_args().peers
    cases = [(f"Quake, {n:,} gates", ".qke", programs.flat_quake(n), []) for n in SIZES]
    cases.append(("Quake, loops of 48 by 48", ".qke", programs.looped_quake(), [48, 48]))
    cases += [(f"OpenQASM, {n:,} gates", ".qasm", programs.flat_qasm(n), []) for n in SIZES]
    print("| Input | Peer | xquake | Peer's | Time ratio | Memory ratio |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, suffix, text, args in cases:
            (path := Path(folder, f"input{suffix}")).write_text(text)
            peer, script = ("CUDA-Q", CUDAQ) if suffix == ".qke" else ("pytket", PYTKET)
            ours = cost_of(XQUAKE, "compile", path, "--args", args, "--to", "qir-base")
            theirs = cost_of(peers, "-c", script, path, *args)
            cells = [name, peer, *(f"{c.seconds:.2f} s, {c.megabytes} MB" for c in (ours, theirs))]
            cells += [f"{a / b:.2f}" for a, b in zip(ours, theirs)]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
