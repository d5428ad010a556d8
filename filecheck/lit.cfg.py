# ruff: noqa: F821 (lit provides `config`)
import os
import tempfile

import lit.formats

config.name = "xquake"
config.test_format = lit.formats.ShTest()
config.suffixes = [".qke", ".qtx", ".qasm", ".mlir", ".ll", ".test"]
config.excludes = ["Inputs"]
config.test_source_root = os.path.dirname(__file__)
config.test_exec_root = tempfile.mkdtemp(prefix="xquake-lit-")
config.environment["PATH"] = os.environ["PATH"]
