import _thread
import math
import signal
import threading

import pytest

from helpers.qir_text import management, module, profile_attributes
from xquake.algorithms.simulation import Simulator, memory
from xquake.lowering.qir.listing import Listing
from xquake.runtime.backends import Job, builtin, find_entry
from xquake.runtime.jit import batches
from xquake.runtime.jit.execution import Executable
from xquake.runtime.jit.linking import link
from xquake.support.diagnostics import CompileError

SHOTS = 20_000
NEW = "%q = call ptr @rt.qubit_allocate()\n"


def module_and_entry(body, end="ret i64 0", **keywords):
    listing = Listing(module(f"{body}\n{end}", **keywords), "test.ll")
    return listing, find_entry(listing)


def compiled(body, **keywords):
    return Executable(*module_and_entry(body, **keywords))


def counts(body, shots=SHOTS, seed=1, **keywords):
    return builtin.run(compiled(body, **keywords), Job(shots, seed)).counts


def assert_near(found, expected):
    assert set(found) <= set(expected)
    for value, chance in expected.items():
        spread = math.sqrt(found.total() * chance * (1 - chance))
        assert abs(found[value] - found.total() * chance) <= 5 * spread + 1e-6, value


def rotated(qubit, chance):
    return f"call void @qis.ry(double {2 * math.asin(math.sqrt(chance))!r}, #{qubit})\n"


def read(qubit, name):
    return f"call void @qis.mz(#{qubit}, #0)\n%{name} = call i1 @rt.read_result(#0)\n"


def record(name, label="mz"):
    return f'call void @rt.bool_record_output(i1 %{name}, ptr @"{label}")\n'


@pytest.fixture
def gates_applied(monkeypatch):
    calls, apply = [], Simulator.apply
    monkeypatch.setattr(Simulator, "apply", lambda *a: calls.append(a[2]) or apply(*a))
    return calls


def test_records_nest_into_one_value():
    body = """call void @qis.x(#1)
        call void @qis.mz(#1, #1)
        call void @rt.tuple_record_output(i64 4, ptr @"out")
        call void @rt.array_record_output(i64 0, ptr null)
        call void @rt.array_record_output(i64 2, ptr null)
        call void @rt.result_record_output(#0, ptr null)
        call void @rt.result_record_output(#1, ptr null)
        call void @rt.int_record_output(i64 -3, ptr null)
        call void @rt.double_record_output(double 0.5, ptr null)"""
    assert counts(body, 5) == {((), (False, True), -3, 0.5): 5}
    assert counts(read(0, "a") + record("a", "out"), 5) == {False: 5}
    assert counts(read(0, "a") + record("a"), 5) == {(False,): 5}
    assert counts("", 5) == {(): 5}


def test_recorded_bits_are_sampled_from_one_simulation(gates_applied):
    body = "".join(rotated(q, 0.3) + read(q, f"b{q}") + record(f"b{q}") for q in range(12))
    found = counts(body)
    assert len(gates_applied) == 12
    assert sum(n for bits, n in found.items() if bits[7]) == pytest.approx(0.3 * SHOTS, rel=0.05)
    assert found == counts(body) != counts(body, seed=2)


def test_final_bits_that_are_computed_with_need_no_second_simulation(gates_applied):
    body = "".join(rotated(q, 0.3) for q in range(8)) + "%n0 = add i64 0, 0\n"
    for q in range(8):
        body += (
            f"{read(q, f'b{q}')}%w{q} = zext i1 %b{q} to i64\n%n{q + 1} = add i64 %n{q}, %w{q}\n"
        )
    found = counts(body + 'call void @rt.int_record_output(i64 %n8, ptr @"out")')
    assert len(gates_applied) == 8
    assert_near(found, {k: math.comb(8, k) * 0.3**k * 0.7 ** (8 - k) for k in range(9)})


RARE_FEEDBACK = f"""{rotated(0, 0.8)}{rotated(1, 0.7)}{rotated(2, 0.1)}{rotated(3, 0.2)}
    {read(0, "a")}{read(1, "b")}{read(2, "c")}
    %ab = and i1 %a, %b
    %abc = and i1 %ab, %c
    br i1 %abc, label %flip, label %join
    flip:
    call void @qis.x(#3)
    br label %join
    join:
    {read(3, "d")}{record("abc")}{record("d")}"""


@pytest.mark.parametrize(("shots", "runs"), [(SHOTS, 1), (20, 300)])
def test_shots_that_depart_from_a_guessed_path_keep_their_distribution(shots, runs):
    executable, rare = compiled(RARE_FEEDBACK), 0.8 * 0.7 * 0.1
    found, *others = (builtin.run(executable, Job(shots, seed)).counts for seed in range(runs))
    expected = {(1, 1): rare * 0.8, (1, 0): rare * 0.2, (0, 1): (1 - rare) * 0.2}
    assert_near(sum(others, found), expected | {(0, 0): (1 - rare) * 0.8})


def test_a_loop_on_a_measurement_runs_once_for_each_path(gates_applied):
    body = f"""br label %toss
        toss:
        %before = phi i64 [0, %0], [%count, %toss]
        %count = add i64 %before, 1
        call void @qis.h(#0)
        {read(0, "one")}
        br i1 %one, label %done, label %toss
        done:
        call void @rt.int_record_output(i64 %count, ptr @"out")"""
    assert_near(counts(body), {k: 0.5**k for k in range(1, 19)})
    assert len(gates_applied) < 100


def test_a_reset_or_a_reuse_disturbs_an_entangled_qubit():
    bell = "call void @qis.h(#0)\ncall void @qis.cx(#0, #1)\n"
    after = f"call void @qis.h(#0)\ncall void @qis.h(#1)\n{read(0, 'a')}{read(1, 'b')}"
    after += record("a") + record("b")
    uniform = {(a, b): 0.25 for a in (0, 1) for b in (0, 1)}
    assert_near(counts(bell + after), {(0, 0): 0.5, (1, 1): 0.5})
    assert_near(counts(bell + "call void @qis.reset(#0)\n" + after), uniform)
    assert_near(counts(bell + "call void @qis.mz(#0, #1)\n" + after), uniform)


def test_global_variables_start_afresh_on_each_path():
    body = f"""%old = load i64, ptr @total
        %new = add i64 %old, 1
        store i64 %new, ptr @total
        call void @qis.h(#0)
        {read(0, "a")}
        %n = select i1 %a, i64 %new, i64 0
        call void @rt.int_record_output(i64 %n, ptr null)"""
    assert set(counts(body, rest="@total = global i64 4")) == {0, 5}


def test_a_tape_longer_than_its_ring_is_read_whole(monkeypatch):
    body = """%cs = call ptr @rt.qubit_allocate_array(i64 1000)
        %q = call ptr @rt.qubit_allocate()
        br label %loop
        loop:
        %i = phi i64 [0, %0], [%next, %loop]
        call void @qis.x__ctl(ptr %cs, ptr %q)
        call void @qis.x(ptr %q)
        %next = add i64 %i, 1
        %more = icmp ult i64 %next, 4301
        br i1 %more, label %loop, label %done
        done:
        %r = call ptr @qis.m(ptr %q)
        call void @rt.result_record_output(ptr %r, ptr null)"""
    assert counts(body, 3) == {True: 3}


def test_freed_memory_is_used_again():
    body = """br label %loop
        loop:
        %i = phi i64 [0, %0], [%next, %loop]
        %t = call ptr @rt.tuple_create(i64 70000)
        call void @rt.tuple_update_reference_count(ptr %t, i32 -1)
        %next = add i64 %i, 1
        %more = icmp ult i64 %next, 40000
        br i1 %more, label %loop, label %done
        done:"""
    assert counts(body, 1) == {(): 1}


RECURSION = """define i64 @down(i64 %n) {
    %last = icmp eq i64 %n, 0
    br i1 %last, label %stop, label %more
    more:
    %m = sub i64 %n, 1
    %below = call i64 @down(i64 %m)
    %depth = add i64 %below, 1
    ret i64 %depth
    stop:
    ret i64 0
    }"""


def test_a_million_nested_calls_fit_on_the_stack():
    body = "%n = call i64 @down(i64 1000000)\ncall void @rt.int_record_output(i64 %n, ptr null)"
    assert counts(body, 1, rest=RECURSION) == {1_000_000: 1}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("call void @qis.hh(#0)", "test.ll:2:1: error: unknown external function '.*hh__body'"),
        ("call void @qis.rx(#0)", "declared with the wrong type"),
        ("call void @qis.cx(#1, #1)", "qubit 1 is used twice"),
        ("call void @qis.rx(double 0x7FF8000000000000, #0)", "the angle of a gate is nan"),
        (f"{NEW}call void @rt.qubit_release(ptr %q)\ncall void @qis.h(ptr %q)", ":4:1.*release"),
        ("%a = call ptr @rt.qubit_allocate_array(i64 -1)", "cannot have -1 elements"),
        ("%a = call ptr @rt.qubit_allocate_array(i64 300000)", "the limit is 250,000"),
        (
            "%a = call ptr @rt.array_create_1d(i32 8, i64 2)\n"
            "%p = call ptr @rt.array_get_element_ptr_1d(ptr %a, i64 2)",
            ":3:6: error: index 2 is out of range for an array of length 2",
        ),
        ("%n = call i64 @rt.array_get_size_1d(ptr null)", "null pointer"),
        ("%a = call ptr @rt.memory_allocate(i64 4000000000000)", "cannot have"),
        ("%n = add i64 4000000000, 0\n%a = alloca i64, i64 %n", "do not fit on the stack"),
        ("%n = urem i32 1, 0", "division by zero"),
        ("%n = sdiv i8 -128, -1", "division overflows"),
        ("call void @llvm.trap()", "trap"),
        ("unreachable", "unreachable"),
        ("%n = call i64 @down(i64 -1)", "nest too deeply"),
        ('%s = call ptr @rt.string_create(ptr @"oops")\ncall void @rt.fail(ptr %s)', "error: oops"),
        ("call void @rt.fail(#8)", "not a string"),
        ("ret i64 3", "exit code 3"),
        ('call void asm "nop", ""()', "inline assembly"),
    ],
)
def test_a_fault_is_an_error_message(body, message):
    with pytest.raises(CompileError, match=message):
        counts(body, rest=RECURSION)


def test_the_module_says_which_pointers_are_qubits():
    with pytest.raises(CompileError, match="qubit 2 is out of range"):
        counts("call void @qis.h(#2)", attributes=profile_attributes("base"))
    with pytest.raises(CompileError, match="result 2 is out of range"):
        counts("call void @qis.mz(#0, #2)", attributes=profile_attributes("base"))
    with pytest.raises(CompileError, match="was not allocated"):
        counts("call void @qis.h(#0)", flags=management(qubits=True))


def test_more_qubits_than_memory_holds_is_an_error(monkeypatch):
    monkeypatch.setattr(memory, "budget", lambda: 2**14)
    body = "".join(f"call void @qis.h(#{q})\ncall void @qis.cz(#{q}, #{q + 1})\n" for q in range(2))
    body += "".join(
        f"call void @qis.h(#{q + 1})\ncall void @qis.cz(#0, #{q + 1})\n" for q in range(30)
    )
    with pytest.raises(CompileError, match="entangles 11 qubits"):
        counts(body)


@pytest.fixture
def listening_for_ctrl_c():
    """A process that a shell starts in the background ignores SIGINT."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.mark.usefixtures("listening_for_ctrl_c")
@pytest.mark.parametrize("work", ["", "call void @qis.h(#0)", read(0, "a")])
def test_ctrl_c_stops_an_endless_loop(work):
    executable = compiled(f"br label %loop\nloop:\n{work}", end="br label %loop")
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        builtin.run(executable, Job(1, 1))
    assert not executable.lock.locked()


def test_a_long_run_of_gates_is_one_table_with_the_semantics_of_its_calls(monkeypatch):
    body = f"""{NEW}%angle = fadd double 0.25, 0.5
        %cs = call ptr @rt.array_create_1d(i32 8, i64 1)
        %element = call ptr @rt.array_get_element_ptr_1d(ptr %cs, i64 0)
        %other = inttoptr i64 2 to ptr\n"""
    for k in range(8):
        body += f"""call void @qis.ry(double {-0.3 * k + 0.1}, #{k % 3})
            call void @qis.rx(double %angle, ptr %q)
            call void @qis.cx(#{k % 3}, ptr %q)
            store ptr {"%q" if k % 2 else "%other"}, ptr %element
            call void @qis.ry__ctl(double -1.5, ptr %cs, #{k % 2})\n"""
    assert link(*module_and_entry(body))[0].count("ptr @xq.table.") == 1
    batched = builtin.final_state(compiled(body), 1)
    with pytest.raises(CompileError, match=r"test\.ll:47:1: error: qubit 1 is used twice"):
        counts(body + "call void @qis.cx(#1, #1)\ncall void @qis.h(#1)")
    monkeypatch.setattr(batches, "_SHORTEST", 1000)
    assert batched.tolist() == builtin.final_state(compiled(body), 1).tolist()


def test_like_calls_of_a_variadic_wrapper_share_one_operation():
    """An event has 16 bits for its operation."""
    rest = """declare void @invokeWithControlQubits(i64, ptr, ...)
        declare void @qis.x__ctl(ptr, ptr)"""
    call = "call void (i64, ptr, ...) @invokeWithControlQubits(i64 1, ptr @qis.x__ctl, #0, #1)\n"
    bodies = [f"call void @qis.x(#0)\n{call * n}{read(1, 'a')}{record('a')}" for n in (1, 4)]
    assert [counts(body, 1, rest=rest) for body in bodies] == [{(True,): 1}, {(False,): 1}]
    assert len({len(compiled(body, rest=rest).externals.operations) for body in bodies}) == 1


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("define void @xq.poll() { ret void }", "are the runtime's"),
        (
            "@llvm.global_ctors = appending global [1 x {i32, ptr, ptr}]"
            " [{i32, ptr, ptr} {i32 1, ptr @main, ptr null}]",
            "constructors are not called",
        ),
    ],
)
def test_a_symbol_that_cannot_be_honoured_is_refused(rest, message):
    with pytest.raises(CompileError, match=message):
        compiled("", rest=rest)


def test_a_declaration_may_have_any_type():
    rest = 'declare target("a") @f()\ndeclare token @llvm.call.preallocated.setup(i32)'
    listing, _ = module_and_entry("", rest=rest)
    assert [f.returns for f in listing.functions.values()] == ["i64", 'target("a")', "token"]
