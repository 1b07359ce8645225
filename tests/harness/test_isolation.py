import ctypes
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from harness import harness_unruly as unruly
from harness.harness_kit import DECAY, NLP, UNRULY, has_ended, lines, timeless, wait_until

import nlp_framework as nlp


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_misbehaviour_costs_one_record(jobs, capfd):
    solvers = [unruly.segfault, "levmar", unruly.raises, {unruly.exits: {"hard": [False, True]}}, unruly.liar]
    records = nlp.benchmark(DECAY, [*solvers, unruly.noisy, "hartley"], jobs=jobs).records
    assert [record["outcome"] for record in records] == [
        *("crashed", "solved", "crashed", "crashed", "crashed", "claimed success falsely", "solved", "solved")
    ]
    assert "signal 11" in records[0]["message"] and "exited with code 3" in records[4]["message"]
    assert re.search(r"ZeroDivisionError: on purpose \(harness_unruly.py, line \d+\)", records[2]["message"])
    assert len({tuple(record) for record in records}) == 1
    output, errors = capfd.readouterr()
    assert not output and all(f"noise from {source}" in errors for source in ("Python", "a descriptor", "C"))


def test_a_hang_is_ended_with_the_programs_that_it_started(tmp_path):
    log = tmp_path / "log"
    hung, after = nlp.benchmark(DECAY, [{unruly.hang: {"log": str(log)}}, "levmar"], timeout=2)
    assert (hung["status"], hung["seconds"], after["solved"]) == ("timeout", 2, True)
    ((worker, child),) = lines(log)
    wait_until(lambda: has_ended(worker) and has_ended(child))


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_no_worker_outlives_the_command(tmp_path, ending):
    log = tmp_path / "log"
    arguments = ["bench", "mgh/rosenbrock", "--plugin", UNRULY, "--solver", f"hang[log={log}]", "--jobs", "2"]
    with subprocess.Popen([*NLP, *arguments], stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: len(lines(log)) == 2)
        finally:
            process.send_signal(ending)
        wait_until(lambda: all(has_ended(pid) for line in lines(log) for pid in line))
        if ending == signal.SIGINT:
            assert process.wait() == 130 and process.stderr.read().startswith("Interrupted after 0 of 3 runs.")


def test_workers_are_reused_and_then_ended_and_the_records_do_not_depend_on_them(tmp_path):
    solvers = ["levmar", {unruly.gated: {"log": str(tmp_path / "log")}}]
    descriptors = len(os.listdir("/dev/fd"))
    one, two = (nlp.benchmark(DECAY, solvers, perturbed_starts=9, jobs=jobs).records for jobs in (1, 2))
    assert len(one) == 20 and timeless(one) == timeless(two)
    workers = {line[0] for line in lines(tmp_path / "log")}
    assert len(workers) in (2, 3) and all(map(has_ended, workers))
    assert len(os.listdir("/dev/fd")) <= descriptors


def test_callables_run_and_a_crash_in_one_costs_its_own_records():
    good = nlp.Problem.from_functions([3.0], objective=lambda x: (x[0] - 1) ** 2, name="good")
    bad = nlp.Problem.from_functions([3.0], objective=lambda x: os._exit(1), name="bad")
    records = nlp.benchmark([bad, good], ["quasi-newton", "levmar"]).records
    assert [record["outcome"] for record in records[::2]] == ["crashed", "solved"]
    assert records[3]["status"] == "unsupported" and "not a sum of squares" in records[3]["message"]


def test_a_start_that_cannot_be_evaluated_is_one_failed_record():
    records = nlp.benchmark("mgh/jennrich-sampson", "levmar").records
    assert [record["status"] == "failed" for record in records] == [False, False, True]
    assert records[2]["message"].startswith("'jennrich-sampson' cannot be evaluated at the start")


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the BLAS through /proc")
def test_parallel_workers_have_one_thread_each():
    @nlp.solver("threads")
    def threads(run):
        paths = set(re.findall(r"/.*openblas64.*", Path("/proc/self/maps").read_text()))
        counts = [ctypes.CDLL(path).scipy_openblas_get_num_threads64_() for path in paths]
        run.iterate(run.start, blas=max(counts, default=1), own=os.environ["NLP_NUM_THREADS"])

    (record,) = nlp.benchmark(DECAY, threads, jobs=2)
    assert (record["history"][0]["blas"], record["history"][0]["own"]) == (1, "1")


def test_the_time_is_that_of_the_quickest_repeat_and_leaves_out_imports(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    log = tmp_path / "log"

    @nlp.solver("importer")
    def importer(run):
        began = time.perf_counter()
        if "slow_to_import" not in sys.modules:
            time.sleep(0.3)
        __import__("slow_to_import")
        unruly.note(log, time.perf_counter() - began)

    (record,) = nlp.benchmark(DECAY, importer, repeats=3)
    assert len(lines(log)) == 4 and record["seconds"] < float(lines(log)[0][0])


def test_a_solvers_own_history_columns_cannot_forge_its_costs():
    @nlp.solver("forger")
    def forger(run):
        run.iterate(run.start, objective=0.0, odd=float("nan"), other=1j)

    (record,) = nlp.benchmark("meyer/rosenbrock", forger)
    assert not any(record["reached"].values()) and record["history"][0]["odd"] is None
