"""The generated pages of the docs say what the code says."""

import runpy
from pathlib import Path

from xquake.dialects.context import DIALECTS

ROOT = Path(__file__).parents[2]


def test_the_references_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run python docs/generate.py"


def test_every_op_of_cudaq_is_shown_in_a_file_that_round_trips():
    shown = "".join(
        (ROOT / "filecheck/dialects" / name / "ops.qke").read_text() for name in ("quake", "cc")
    )
    names = [op.name for name in ("quake", "cc", "qec") for op in DIALECTS[name]().operations]
    assert len(names) == 57 + 41 + 3
    assert [name for name in names if name not in shown] == []
