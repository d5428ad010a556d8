# ruff: noqa: F821 (lit provides `config`)
import atexit
import os
import shutil
import sys
import tempfile

import lit.formats

config.name = "xquake"
config.test_format = lit.formats.ShTest()
config.suffixes = [".qke", ".qtx", ".qasm", ".py", ".mlir", ".ll", ".test"]
config.excludes = ["Inputs", "lit.cfg.py"]
config.test_source_root = os.path.dirname(os.path.abspath(__file__))
config.test_exec_root = tempfile.mkdtemp(prefix="xquake-lit-")
atexit.register(shutil.rmtree, config.test_exec_root, ignore_errors=True)

root = os.path.dirname(config.test_source_root)
config.substitutions += [("%examples", os.path.join(root, "examples")), ("%python", sys.executable)]

# The tools beside lit come first, so that its virtual environment need not be active.
config.environment["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
# lit runs a file on each core already, and a pool of threads costs more than these tests compute.
config.environment.update(OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")
