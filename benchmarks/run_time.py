"""`xquake run` beside qir-runner and CUDA-Q's `sample`, on the same programs in the same run.

    python benchmarks/run_time.py [--peers PYTHON] [--limit SECONDS]

PYTHON is an interpreter that can import `cudaq`. Each figure is processor time in a new process,
after the imports. For xquake and CUDA-Q it includes compiling the Python kernel; qir-runner gets
the Adaptive Profile QIR that xquake made beforehand. "Again" is a second call in that process.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

SHOTS = 1000
KERNELS = """
import math

@cudaq.kernel
def fourier(n: int):
    q = cudaq.qvector(n)
    for i in range(n):
        ry(0.3 + 0.1 * i, q[i])
    for i in range(n - 1):
        x.ctrl(q[i], q[i + 1])
    for i in range(n):
        h(q[i])
        for j in range(i + 1, n):
            r1.ctrl(math.pi / 2 ** (j - i), q[j], q[i])
    mz(q)

@cudaq.kernel
def teleport(hops: int) -> bool:
    q = cudaq.qvector(3)
    ry(1.0, q[0])
    for i in range(hops):
        h(q[1])
        x.ctrl(q[1], q[2])
        x.ctrl(q[0], q[1])
        h(q[0])
        if mz(q[1]):
            x(q[2])
        if mz(q[0]):
            z(q[2])
        reset(q[0])
        reset(q[1])
        swap(q[0], q[2])
    return mz(q[0])

@cudaq.kernel
def corrected(n: int) -> bool:
    q = cudaq.qvector(n)
    flag = cudaq.qubit()
    for i in range(n):
        ry(0.3 + 0.1 * i, q[i])
    for layer in range(3):
        for i in range(n - 1):
            x.ctrl(q[i], q[i + 1])
            rx(0.7, q[i])
        x.ctrl(q[n - 1], flag)
        if mz(flag):
            x(flag)
            x(q[n - 1])
    return mz(q[0])
"""
CASES = [
    ("Fourier transform of 18 entangled qubits", "fourier", 18),
    ("Feedback: 3 corrections on 12 qubits", "corrected", 12),
    ("Feedback: 1 teleportation", "teleport", 1),
    ("Feedback: 8 teleportations, a path per shot", "teleport", 8),
]
TIMER = """
import json, time
times = []
for _ in range(2):
    start = time.process_time()
    {call}
    times.append(time.process_time() - start)
    print(json.dumps(times), flush=True)
"""
# xquake loads its modules when they are first used, and the peers when they are imported.
XQUAKE = """import xquake as cudaq
import llvmlite.binding, xquake.api.running, xquake.api.kernel_qir, xquake.lowering.qir.full
"""


def seconds(python: str, script: str, folder: Path, limit: int) -> list[float]:
    """The time of the first call and of the second, as far as they end within `limit`."""
    (path := folder / "timed.py").write_text(script)
    # One thread each, so that processor time is not spent on spinning.
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    bound = partial(resource.setrlimit, resource.RLIMIT_CPU, (limit, limit))
    done = subprocess.run([python, path], capture_output=True, env=environment, preexec_fn=bound)
    if done.returncode > 0:
        print(done.stderr.decode().strip().splitlines()[-1], file=sys.stderr)
    output = done.stdout
    return json.loads(output.splitlines()[-1]) if output else []


def main() -> None:
    import xquake

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peers", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--limit", type=int, default=60, metavar="SECONDS")
    options = parser.parse_args()
    print(f"| {SHOTS:,} shots | xquake | again | qir-runner | CUDA-Q | again |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (source := folder / "kernels.py").write_text("import xquake as cudaq\n" + KERNELS)
        for title, name, size in CASES:
            verb = "sample" if name == "fourier" else "run"
            timed = KERNELS + TIMER.format(
                call=f"cudaq.{verb}({name}, {size}, shots_count={SHOTS})"
            )
            ours = seconds(sys.executable, XQUAKE + timed, folder, options.limit)
            theirs = seconds(options.peers, "import cudaq\n" + timed, folder, options.limit)
            # qir-runner simulates every shot anew, so few shots tell what many would cost.
            shots = {"fourier": 1, "corrected": 20}.get(name, SHOTS)
            qir = xquake.compile(source, entry=name, args=[size], to="qir-adaptive").encode()
            call = f"qirrunner.run_bytes({qir!r}, None, {shots}, 1, lambda output: None)"
            script = "import qirrunner\n" + TIMER.format(call=call)
            runner = [
                t * SHOTS / shots for t in seconds(sys.executable, script, folder, options.limit)
            ]
            cells = [
                *(_cell(ours, call) for call in range(2)),
                _cell(runner, 0, ours) + f", scaled from {shots}" * (shots < SHOTS),
                *(_cell(theirs, call, ours) for call in range(2)),
            ]
            print(f"| {title} | {' | '.join(cells)} |", flush=True)


def _cell(times: list[float], call: int, ours: list[float] | None = None) -> str:
    if call >= len(times):
        return "no result"
    ratio = f" ({times[call] / ours[call]:,.2f}×)" if ours and call < len(ours) else ""
    return f"{times[call]:,.3f} s{ratio}"


if __name__ == "__main__":
    main()
