"""Run the `programs` suite for Quantinuum's gate set, with a process for each case.

qircheck 0.9.0 keeps the labels that it has seen in a module global, and the suite checks
two cases at a time in threads. In one process, a label of one valid module can therefore
count as a repeat in another.
"""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any


def passes(shared: Path, case: dict[str, Any]) -> bool:
    source = shared / "corpus" / "kernels" / case.get("file", f"{case['name']}.qke")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cases.json").write_text(json.dumps([{**case, "file": str(source)}]))
        suite = [str(shared / "accept" / "run"), "programs", "--to", "qir-base", "--folder", folder]
        done = subprocess.run(
            [*suite, "--", "--qis", "quantinuum"], capture_output=True, text=True, check=False
        )
    if done.returncode:
        print(done.stdout, done.stderr, sep="", end="", flush=True)
    return done.returncode == 0


def main(shared: Path) -> int:
    listed = json.loads((shared / "corpus" / "kernels" / "cases.json").read_text())
    cases = [case for case in listed if case["group"] != "feedback" and case.get("quake", True)]
    with ThreadPoolExecutor(2) as pool:
        passed = sum(pool.map(lambda case: passes(shared, case), cases))
    print(f"{passed} passed, {len(cases) - passed} failed")
    return 0 if cases and passed == len(cases) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
