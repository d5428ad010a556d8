"""Each pass has a lit file, under its own name and in the folder of its package."""

from pathlib import Path

from xquake.passes.registry import packages_of_passes

FOLDER = Path(__file__).parents[2] / "filecheck" / "passes"


def test_each_pass_has_a_lit_file():
    expected = {FOLDER / package / name for name, package in packages_of_passes().items()}
    assert expected - {path.with_suffix("") for path in FOLDER.glob("*/*")} == set()
