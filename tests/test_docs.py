"""The examples in the README and the docs run, and print what the page shows."""

import linecache
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_python(code, name, namespace):
    # A kernel is compiled from its source, which is found under the name of its file.
    linecache.cache[name] = (len(code), None, code.splitlines(keepends=True), name)
    exec(compile(code, name, "exec"), namespace)


def run_console(transcript):
    """The lines after a command must appear in its output, in order. `...` stands for anything."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    for entry in re.split(r"^\$ ", transcript, flags=re.MULTILINE)[1:]:
        command, *shown = re.split(r"(?<!\\)\n", entry.rstrip("\n"))
        done = subprocess.run(
            command, shell=True, env=environment, text=True, timeout=120,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        )  # fmt: skip
        fails = any(re.search("error:|^not equivalent", line) for line in shown)
        assert bool(done.returncode) == fails, f"{command}\n{done.stdout}"
        rest = done.stdout
        for piece in (piece.strip() for line in shown for piece in line.split("...")):
            assert piece in rest, f"{command}\nlacks: {piece}\n{done.stdout}"
            rest = rest[rest.index(piece) + len(piece) :]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for number, (language, text) in enumerate(BLOCK.findall(page.read_text())):
        if language == "python":
            run_python(text, f"<{page.name}, block {number}>", namespace)
        else:
            run_console(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text())
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
