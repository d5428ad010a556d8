"""What a stranger gets: a wheel, unpacked far from the checkout."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"][
    "package-dir"
].values()


def test_the_wheel_holds_every_file_and_runs_a_kernel(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    expected = {
        f"xquake/{path.relative_to(source).as_posix().removeprefix('driver/')}"
        for path in source.rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('.')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("xquake/")} == expected
        wheel.extractall(site)
    assert "xquake/py.typed" in expected
    code = "import sys, xquake.passes.base\n"
    code += "print(xquake.passes.base.__file__, *xquake.sample(sys.argv[1], 2))"
    done = subprocess.run(
        [sys.executable, "-c", code, ROOT / "examples" / "ghz.qke"],
        cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, capture_output=True, text=True,
    )  # fmt: skip
    home, *outcomes = done.stdout.split()
    assert (home.startswith(str(site)), sorted(outcomes)) == (True, ["00", "11"])
