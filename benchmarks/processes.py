"""What a whole process costs. POSIX only, for `wait4`."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

XQUAKE = Path(sys.executable).with_name("xquake")
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1")


class Cost(NamedTuple):
    seconds: float
    """Processor time."""
    megabytes: int
    """Peak resident memory."""


def cost_of(*command: object, runs: int = 3, budget: float = 10) -> Cost:
    """The quickest of up to `runs` runs, which stop once they have taken `budget` seconds."""
    costs: list[Cost] = []
    while len(costs) < runs and sum(cost.seconds for cost in costs) < budget:
        words = [str(word) for word in command]
        child = subprocess.Popen(words, stdout=subprocess.DEVNULL, env=os.environ | _ONE_THREAD)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            raise SystemExit(f"this failed: {' '.join(words)[:200]}")
        unit = 2**20 if sys.platform == "darwin" else 2**10
        costs.append(Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss // unit))
    return min(costs)
