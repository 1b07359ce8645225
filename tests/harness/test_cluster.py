"""A real Dask scheduler and its workers, each a process, on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys

import pytest
from harness.harness_kit import DECAY, NLP, UNRULY, bench_json, has_ended, lines, timeless, wait_until

import nlp_framework as nlp

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address, and the workers by process id. Their folder holds none of a study's files."""
    folder = tmp_path_factory.mktemp("cluster")
    processes = []
    # Dask would go on calling the killed worker for 30 s.
    environment = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s"}

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        with open(folder / "log", "a") as log:
            processes.append(subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        file = folder / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", str(folder))
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        sockets = [entry for process in processes for entry in psutil.Process(process.pid).net_connections()]
        assert {entry.laddr.ip for entry in sockets if entry.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        yield address, {process.pid: process for process in processes[1:]}
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_records_of_a_local_run(cluster, tmp_path):
    address, workers = cluster
    log, gate, home = tmp_path / "log", tmp_path / "gate", tmp_path / "home"
    files = tmp_path / "files"
    files.mkdir()
    shutil.copy(UNRULY, files)
    (files / "decay.csv").write_text("t,y\n0,2\n1,\n2,0.7\n3,0.45\n4,0.3\n")
    (files / "decay.yaml").write_text(json.dumps(DECAY | {"data": "decay.csv"}))
    solvers = ["levmar", "liar", "raises", {"gated": {"log": str(log), "gate": str(gate), "after": 2}}]
    suite = {"problems": ["decay.yaml", "meyer/rosenbrock"], "solvers": solvers, "perturbed_starts": 4}
    (files / "suite.yaml").write_text(json.dumps(suite))
    shutil.copytree(files, home)
    arguments = ["suite.yaml", "--plugin", UNRULY.name]

    command = [*NLP, "bench", *arguments, "--scheduler", address, "--out", tmp_path / "out"]
    with subprocess.Popen(command, cwd=files, stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: len(lines(log)) > 2)
            shutil.rmtree(files)  # whatever starts from here on has no disk in common with the command
            held, victim, _ = lines(log)[2]
            workers[int(victim)].kill()
            wait_until(lambda: has_ended(held))
        finally:
            gate.touch()
    assert process.returncode == 0
    assert all(has_ended(line[0]) for line in lines(log))
    study = nlp.Study.open(tmp_path / "out")
    assert len(study) == 40 and len(study.provenance[0]["cluster"]) == 2
    assert timeless(study.records) == timeless(bench_json(*arguments, cwd=home))
    assert "Dropped" in study.records[0]["warnings"][0]


def test_a_crash_or_a_hang_costs_one_record_and_callables_travel(cluster):
    from harness.harness_unruly import hang, segfault

    problem = nlp.Problem.from_functions([3.0], objective=lambda x: (x[0] - 1) ** 2)
    study = nlp.benchmark(problem, [segfault, hang, "auto"], scheduler=cluster[0], timeout=2)
    assert [record["outcome"] for record in study] == ["crashed", "timeout", "solved"]


def test_a_hung_run_is_ended_when_the_command_is_killed(cluster, tmp_path):
    log = tmp_path / "log"
    arguments = ["meyer/rosenbrock", "--plugin", UNRULY, "--solver", f"hang[log={log}]", "--timeout", "1000"]
    with subprocess.Popen([*NLP, "bench", *arguments, "--scheduler", cluster[0]]) as process:
        try:
            wait_until(lambda: lines(log))
        finally:
            process.send_signal(signal.SIGKILL)
    wait_until(lambda: all(map(has_ended, lines(log)[0])))


def test_a_plugin_that_a_worker_cannot_load_is_an_error(cluster, tmp_path):
    (tmp_path / "only_here.py").write_text("")
    (tmp_path / "plugin.py").write_text(f"import only_here\n{UNRULY.read_text()}")
    command = [*NLP, "bench", "hs/1", "--plugin", "plugin.py", "--solver", "auto", "--scheduler", cluster[0]]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "No module named 'only_here'" in done.stderr and "Traceback" not in done.stderr


def test_a_scheduler_that_does_not_answer_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("nlp_framework.harness.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(nlp.NlpError, match="no Dask scheduler"):
            nlp.benchmark(DECAY, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}", out=tmp_path / "out")
    assert not os.listdir(tmp_path)
