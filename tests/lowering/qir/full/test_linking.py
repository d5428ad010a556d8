"""A C++ program calls kernels in xquake's object file, which run on CUDA-Q's NVQIR."""

import re
import shutil
import subprocess
import sys
from collections import Counter
from importlib import metadata
from pathlib import Path

import pytest

import xquake
from helpers import qir_runner

KERNELS = """
module attributes {quake.mangled_name_map = {
    __nvqpp__mlirgen__ghz = "_ZN3ghzclEi",
    __nvqpp__mlirgen__rotate = "_Z6rotateRKSt6vectorIdSaIdEEb"}} {
  func.func @__nvqpp__mlirgen__ghz(%n: i32) attributes {"cudaq-entrypoint", "cudaq-kernel"} {
    %one = arith.constant 1 : i32
    %q = quake.alloca !quake.veq<?>[%n : i32]
    %first = quake.extract_ref %q[0] : (!quake.veq<?>) -> !quake.ref
    quake.h %first : (!quake.ref) -> ()
    %last = arith.subi %n, %one : i32
    %rest = quake.subveq %q, 1, %last : (!quake.veq<?>, i32) -> !quake.veq<?>
    quake.x [%first] %rest : (!quake.ref, !quake.veq<?>) -> ()
    %m = quake.mz %q : (!quake.veq<?>) -> !cc.sequence<!cc.measure_handle>
    return
  }

  // Between Hadamards, the phases of a controlled r1, u3 and phase add up on the control.
  func.func @__nvqpp__mlirgen__rotate(%angles: !cc.sequence<f64>, %on: i1) -> !cc.sequence<i32>
      attributes {"cudaq-entrypoint", "cudaq-kernel"} {
    %data = cc.sequence_data %angles : (!cc.sequence<f64>) -> !cc.ptr<!cc.array<f64 x ?>>
    %p = cc.compute_ptr %data[1] : (!cc.ptr<!cc.array<f64 x ?>>) -> !cc.ptr<f64>
    %angle = cc.load %p : !cc.ptr<f64>
    %zero = arith.constant 0.0 : f64
    %c = quake.alloca !quake.veq<1>
    %t = quake.alloca !quake.ref
    %u = quake.alloca !quake.ref
    quake.h %c : (!quake.veq<1>) -> ()
    cc.if(%on) {
      quake.x %u : (!quake.ref) -> ()
    }
    quake.swap [%c neg [true]] %t, %u : (!quake.veq<1>, !quake.ref, !quake.ref) -> ()
    quake.swap [%c] %t, %u : (!quake.veq<1>, !quake.ref, !quake.ref) -> ()
    quake.r1 (%angle) [%c] %t : (f64, !quake.veq<1>, !quake.ref) -> ()
    quake.u3 (%zero, %zero, %angle) [%c] %t : (f64, f64, f64, !quake.veq<1>, !quake.ref) -> ()
    quake.phase (%angle) [%c, %t] %u : (f64, !quake.veq<1>, !quake.ref, !quake.ref) -> ()
    quake.t<adj> [%c] %t : (!quake.veq<1>, !quake.ref) -> ()
    %m = quake.mx %c, %t : (!quake.veq<1>, !quake.ref) -> !cc.sequence<!cc.measure_handle>
    %bits = quake.discriminate %m : (!cc.sequence<!cc.measure_handle>) -> !cc.sequence<i32>
    return %bits : !cc.sequence<i32>
  }
}
"""

HOST = """
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

namespace nvqir {
struct Text { std::size_t size; const char *data; };
Text getQirOutputLog();
void clearQirOutputLog();
void setRandomSeed(std::size_t);
}

struct ghz { void operator()(int); };
__attribute__((weak)) void ghz::operator()(int) { std::puts("the host's own definition ran"); }
std::vector<int> rotate(const std::vector<double> &, bool);
extern "C" const char *ghz__code();

int main(int, char **arguments) {
  nvqir::setRandomSeed(1);
  if (!std::strcmp(arguments[1], "code")) std::puts(ghz__code());
  if (!std::strcmp(arguments[1], "fault")) rotate({0.0}, true);
  for (int shot = 0; shot < 40 && !std::strcmp(arguments[1], "ghz"); ++shot) {
    ghz{}(5);
    auto log = nvqir::getQirOutputLog();
    std::printf("%.*sSHOT\\n", int(log.size), log.data);
    nvqir::clearQirOutputLog();
  }
  for (int shot = 0; shot < 20 && !std::strcmp(arguments[1], "rotate"); ++shot) {
    auto bits = rotate({0.0, 1.25 * 3.141592653589793 / 3}, shot % 2);
    std::printf("%zu%d ", bits.size(), bits[0]);
  }
}
"""


def nvqir_folder():
    for distribution in metadata.distributions():
        if distribution.name.replace("_", "-").startswith("cuda-quantum"):
            folder = Path(distribution.locate_file("lib"))
            if (folder / "libnvqir-qpp.so").exists():
                return folder
    return None


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    libraries = nvqir_folder() if sys.platform == "linux" else None
    if libraries is None or shutil.which("g++") is None:
        pytest.skip("needs g++ and CUDA-Q's wheel")
    folder = tmp_path_factory.mktemp("link")
    (folder / "host.cpp").write_text(HOST)
    for name in ("ghz", "rotate"):
        code = xquake.compile(
            KERNELS, entry=name, to="object", qis="nvqir", level=2 * (name == "ghz")
        )
        (folder / f"{name}.o").write_bytes(code)
    linking = [f"-L{libraries}", f"-Wl,-rpath,{libraries},--no-as-needed", "-lnvqir", "-lnvqir-qpp"]
    command = ["g++", "host.cpp", "ghz.o", "rotate.o", "-o", "host", *linking]
    subprocess.run(command, cwd=folder, check=True)

    def run(task):
        options = {"capture_output": True, "text": True, "timeout": 120, "cwd": folder}
        return subprocess.run([folder / "host", task], env={"OMP_NUM_THREADS": "1"}, **options)

    return run


def test_the_host_sees_the_outcomes_of_a_ghz_state(host):
    *shots, _ = host("ghz").stdout.split("SHOT")
    counts = Counter(tuple(re.findall(r"BOOL\t(\w+)", shot)) for shot in shots)
    assert set(counts) == {("false",) * 5, ("true",) * 5}
    assert counts.total() == 40
    assert min(counts.values()) >= 10


def test_vectors_cross_in_both_directions(host):
    assert host("rotate").stdout.split() == ["20", "21"] * 10


def test_a_fault_stops_the_host_with_a_message(host):
    done = host("fault")
    assert done.returncode != 0
    assert "rotate: index 1 is out of range for a list of length 1" in done.stderr


def test_the_embedded_text_compiles_again(host):
    qir = xquake.compile(host("code").stdout, args=[3])
    qir_runner.assert_distribution(qir, {(0, 0, 0): 0.5, (1, 1, 1): 0.5}, 200)
