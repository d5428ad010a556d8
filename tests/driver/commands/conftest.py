import pytest

from xquake.commands import main, opt, translate
from xquake.commands.common import run_guarded

_COMMANDS = {"xquake": main, "xquake-opt": opt, "xquake-translate": translate}


@pytest.fixture
def command(capsys):
    """Run a command in this process, and give its status, its output and its errors."""

    def run(name, *words):
        try:
            status = run_guarded(lambda: _COMMANDS[name].run([*map(str, words)]))
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (path := tmp_path / name).write_text(text)
        return path

    return write
