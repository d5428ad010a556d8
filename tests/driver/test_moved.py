import subprocess
import sys
from importlib import import_module

import pytest

from xquake.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_moved_module_itself(old):
    assert import_module(old) is import_module(MOVED[old])
    assert import_module(old).__spec__.name == MOVED[old]


def test_old_paths_work_as_the_first_imports_of_a_program():
    code = """
from xquake.passes.views.runs import Run
from xquake.dialects import fast
import xquake.passes.forms.lift
print(Run.__name__, fast.walk.__name__, xquake.passes.forms.lift.LiftToValue.name)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["Run", "walk", "lift-to-value"]
