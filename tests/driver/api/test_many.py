"""Many files at once, on real processes and a real Dask cluster."""

import io
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

import xquake
from xquake.commands.common import run_guarded
from xquake.commands.main import run

DIES = """\
import os, signal, xquake
if {always} or not os.path.exists(__file__ + ".died"):
    open(__file__ + ".died", "w").close()
    os.kill(os.getpid(), signal.SIGKILL)
@xquake.kernel
def k():
    mz(xquake.qubit())
"""


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / f"circuit {n}.qasm" for n in range(1, 7)]
    for size, path in enumerate(paths, 1):
        path.write_text(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{size}]; h q;')
    return paths


def with_killer(files, always):
    (killer := files[0].with_name("killer.py")).write_text(DIES.format(always=always))
    return [*files[:3], killer, *files[3:]]


def assert_compiled(results, files):
    found = {result.source: result.output for result in results}
    assert [found[str(path)] for path in files] == [xquake.compile(p, to="quake") for p in files]


def test_the_command_goes_on_past_a_bad_file_and_reports_it_last(files, tmp_path, capsys):
    files[1].write_text("OPENQASM 2.0;\nh q;")
    folder = tmp_path / "new" / "out"
    words = ["compile", *map(str, files), "missing.qke", "-o", str(folder), "-j", "2"]
    assert run_guarded(lambda: run([*words, "--to", "qir-base"])) == 1
    errors = capsys.readouterr().err
    assert f"{files[1]}:2:1: error:" in errors and "missing.qke: error: cannot read" in errors
    assert errors.endswith("2 of 7 files failed\n")
    assert sorted(os.listdir(folder)) == [f"circuit {n}.ll" for n in (1, 3, 4, 5, 6)]
    assert (folder / "circuit 3.ll").read_text() == xquake.compile(files[2], to="qir-base")


@pytest.mark.parametrize("always", [False, True])
def test_a_killed_worker_costs_at_most_the_file_that_kills_it(files, always):
    results = xquake.compile_many(with_killer(files, always), jobs=2, to="quake")
    assert_compiled(results, files)
    assert "worker died" in str(results[3].error) if always else "quake.mz" in results[3].output


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_any_executor_serves_even_one_that_breaks(files, pool):
    sources, seen = files if pool is ThreadPoolExecutor else with_killer(files, False), []
    with pool(2) as executor:
        results = xquake.compile_many(sources, executor=executor, progress=seen.append, to="quake")
    assert_compiled(results, files)
    assert sorted(seen) == sorted(results) and not any(result.error for result in results)


def test_a_dask_cluster_loses_no_result_when_a_worker_is_killed_half_way(files):
    distributed = pytest.importorskip("distributed")
    sources = with_killer(files, always=False)
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads=1", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command, cwd=files[0].parent) for _ in range(2)]
        try:
            results = xquake.compile_many(sources, scheduler=address, to="quake")
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert Path(f"{sources[3]}.died").exists() and "quake.mz" in results[3].output
    assert_compiled(results, files)


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["a/x.qasm", "b/X.qke"], {}, "would both be written to"),
        (["out/x.qasm"], {"to": "openqasm3"}, "would overwrite the input"),
        (["x.qasm"], {"jobs": 0}, "1 or more"),
        (["x.qasm"], {"too": "qir"}, "did you mean 'to'"),
        (["-", "x.qasm"], {}, "not standard input"),
    ],
)
def test_wrong_usage_is_refused_before_any_work(tmp_path, monkeypatch, names, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(xquake.UsageError, match=message):
        xquake.compile_many(names, output_dir="out", **options)
    assert not os.listdir()


def test_a_terminal_shows_progress(files, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    xquake.compile_many([files[0], "missing.qasm"], jobs=1, to="quake")
    assert "\r2 of 2 files, 1 failed" in sys.stderr.getvalue()
