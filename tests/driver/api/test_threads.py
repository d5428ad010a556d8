"""The API on several threads at once."""

import subprocess
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from llvmlite.binding import ffi

import xquake
from xquake.frontends.python.language import OPERATIONS
from xquake.support.limits import limited

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
SOURCE = """
import meeting, neighbour, xquake
xquake.register_operation("mark", neighbour.MATRIX)
meeting.wait()
@xquake.kernel
def k() -> int:
    q = xquake.qubit()
    mark(q)
    return 2 * neighbour.NUMBER + int(mz(q))
"""
# It runs in a new process, so that the threads also race to import and to fill the caches.
MIXED_CALLS = """
import gc, sys
from concurrent.futures import ThreadPoolExecutor
import xquake

def program(n):
    return f'''OPENQASM 3.0; include "stdgates.inc"; input float t; qubit[3] q; bit[3] c;
        ry(t) q[0]; cx q[0], q[1]; rx({n % 2}) q[2]; ccx q[2], q[0], q[1]; c = measure q;'''

CALLS = [
    lambda n: xquake.compile(program(n), args=[n], to="qir-base", level=2, platform="path(3)"),
    lambda n: xquake.compile(program(n), to="object", level=2),
    lambda n: dict(xquake.sample(program(n), n / 3, seed=n)),
    lambda n: xquake.run(program(n), n / 3, seed=n),
    lambda n: xquake.distribution(program(n), args=[n]),
    lambda n: str(xquake.draw(program(n), n)),
    lambda n: xquake.compile(program(n), args=[n], limits=xquake.Limits(nesting=300 + n)),
]

def state():
    return gc.isenabled(), sys.getrecursionlimit(), sys.stdout, list(sys.path)

before = state()
sys.setswitchinterval(1e-4)
jobs = [(call, n) for n in range(3) for call in CALLS]
with ThreadPoolExecutor(len(CALLS)) as pool:
    together = list(pool.map(lambda job: job[0](job[1]), jobs))
assert state() == before
assert together == [call(n) for call, n in jobs]
"""


@pytest.fixture
def meeting(monkeypatch):
    """A module through which a source file waits for the test."""
    monkeypatch.setitem(sys.modules, "meeting", module := types.ModuleType("meeting"))
    return module


def source_in(folder, number):
    folder.mkdir()
    matrix = [[0, 1], [1, 0]] if number % 2 else [[1, 0], [0, 1]]
    (folder / "neighbour.py").write_text(f"NUMBER, MATRIX = {number}, {matrix}")
    (folder / "source.py").write_text(SOURCE)
    return folder / "source.py"


def test_threads_get_what_each_gets_alone():
    done = subprocess.run([sys.executable, "-c", MIXED_CALLS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_files_keep_their_own_neighbours_and_operations(tmp_path, meeting):
    meeting.wait = lambda: threading.Event().wait(0.02)
    paths = [source_in(tmp_path / str(number), number) for number in range(4)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda path: xquake.run(path, shots_count=1), paths))
    assert found == [[2 * number + number % 2] for number in range(4)]


def test_a_file_that_is_being_imported_leaves_other_threads_alone(tmp_path, meeting, capsys):
    @xquake.kernel
    def mine() -> bool:
        q = xquake.qubit()
        mark(q)  # noqa: F821
        return mz(q)  # noqa: F821

    barrier = threading.Barrier(2, timeout=60)
    meeting.wait = lambda: (barrier.wait(), barrier.wait())
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(xquake.run, source_in(tmp_path / "other", 0), shots_count=1)
        barrier.wait()
        try:
            print("to standard output")
            with pytest.raises(xquake.CompileError, match="'mark'"):
                mine()
            xquake.register_operation("mark", [[0, 1], [1, 0]])
        finally:
            barrier.wait()
        assert job.result() == [0]
    assert mine() is True
    del OPERATIONS["mark"]
    assert capsys.readouterr().out == "to standard output\n"


@contextmanager
def another_thread_in_llvm():
    """A child that is forked now would never get LLVM's lock."""
    barrier = threading.Barrier(2)

    def hold():
        with limited(), ffi.lib._lock:
            barrier.wait()
            barrier.wait()

    threading.Thread(target=hold, daemon=True).start()
    barrier.wait()
    try:
        yield
    finally:
        barrier.wait()


def test_child_processes_inherit_no_lock_of_another_thread(tmp_path):
    (path := tmp_path / "one.qasm").write_text(HEADER + "qubit q; x q; bit c = measure q;")
    qir, bitcode = xquake.compile(path, to="qir-base"), xquake.compile(path, to="bitcode")
    assert xquake.check(qir) == []
    with another_thread_in_llvm():
        assert xquake.check(qir) == []
        assert dict(xquake.sample(qir, shots_count=3)) == {"1": 3}
        assert xquake.compile_many([path], to="bitcode")[0].output == bitcode
