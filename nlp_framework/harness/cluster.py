"""Runs a study on Dask. Each Dask task hands its run to a worker process, so a crash never reaches Dask itself."""

import os
import sys
import threading
import uuid
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection
from typing import Any

from nlp_framework import threads
from nlp_framework.errors import NlpError, PluginError, missing_extra
from nlp_framework.harness.plan import Job, Plan
from nlp_framework.harness.provenance import machine, versions
from nlp_framework.harness.remote import pack_problem, pack_solvers
from nlp_framework.harness.runner import SET_UP_SECONDS, to_retry
from nlp_framework.harness.store import Arrivals, Finding, Task
from nlp_framework.harness.worker import Worker, replies

CONNECT_SECONDS = 10
JOIN_SECONDS = 60
IDLE_SECONDS = 10
"""After so long without a run a worker process is ended, in case its study's command was killed."""


class Cluster:
    """The study's end. Making one connects, and checks that the workers can run the study."""

    def __init__(self, address: str, plan: Plan) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("cluster", "Running on a scheduler") from None
        if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
            raise NlpError(f"Expected a scheduler's address, such as tcp://127.0.0.1:8786, not {address!r:.60}.")
        self.address, self.plan, self.study = address, plan, uuid.uuid4().hex
        self._solvers = pack_solvers(plan)
        try:
            self.client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise NlpError(f"There is no Dask scheduler to be reached at {address}: {error}.") from None
        try:
            self.machines = self._survey()
        except BaseException:
            self.client.close()
            raise

    def _survey(self) -> list[dict[str, Any]]:
        try:
            self.client.wait_for_workers(1, timeout=JOIN_SECONDS)
        except TimeoutError:
            raise NlpError(f"No worker joined the scheduler at {self.address} in {JOIN_SECONDS} s.") from None
        wanted = versions()["nlp-framework"]
        try:
            machines = list(self.client.run(machine, self.plan.libraries).values())
        except Exception as error:
            raise NlpError(f"Every worker needs nlp-framework {wanted}, but one answered: {error}.") from None
        for found in {entry["versions"].get("nlp-framework") for entry in machines} - {wanted}:
            raise NlpError(f"Every worker needs nlp-framework {wanted}, but one has {found}.")
        return machines

    def close(self) -> None:
        if self.client.status == "running":
            with suppress(Exception):  # if they cannot be told, they end when they have been idle
                self.client.run(dismiss, self.study, on_error="ignore")
        self.client.close()

    def run(self, tasks: Iterator[Task]) -> Arrivals:
        from distributed import KilledWorker, as_completed

        plan, solvers = self.plan, self._share(self._solvers)
        position, problem = -1, None
        waiting: dict[Any, Task] = {}
        finished = as_completed(loop=self.client.loop)
        try:
            while True:
                # Enough to keep every thread busy, and few enough that memory stays flat.
                room = 64 + 4 * sum(entry["cores"] or 1 for entry in self.machines) - len(waiting)
                for task in islice(tasks, room):
                    if task.problem != position:
                        position, problem = task.problem, self._share(pack_problem(plan.subjects[task.problem].problem))
                    future = self.client.submit(
                        run_here, self.study, plan.settings["timeout"], solvers, problem, plan.job(task), pure=False
                    )
                    waiting[future] = task
                    finished.add(future)
                if not waiting:
                    return
                if not finished.has_ready():
                    yield None
                future = next(finished)
                try:
                    finding = future.result()
                except KilledWorker:
                    finding = to_retry("Every Dask worker that was given this run died.")
                yield waiting.pop(future), finding
        except NlpError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise NlpError(f"The cluster at {self.address} failed ({cause}). The same command resumes.") from None

    def _share(self, payload: bytes) -> Any:
        """As a task's result, not scattered: Dask can make it again when the worker that holds it is lost."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(bytes, payload, pure=False)


# What follows runs in a Dask worker's threads.


def _spawn(connection: Connection, group: int) -> int:
    """Not a fork, since Dask's process has threads. Dask runs a task on each core, so each gets one thread."""
    descriptor = 3 if connection.fileno() != 3 else 4
    return os.posix_spawn(
        sys.executable,
        [sys.executable, "-P", "-m", "nlp_framework.harness.remote", str(descriptor), str(group)],
        os.environ | dict.fromkeys(threads.VARIABLES, "1"),
        file_actions=[(os.POSIX_SPAWN_DUP2, connection.fileno(), descriptor)],
        setpgroup=group,
    )


class _Host:
    """A worker process, and what it has been sent."""

    def __init__(self, study: str, timeout: float) -> None:
        self.study, self.worker = study, Worker(_spawn, timeout)
        self.problems: set[int] = set()
        self.timer: threading.Timer | None = None

    def ask(self, *request: Any, at_least: float = 0) -> Any:
        self.worker.send(request, at_least)
        while not (answers := replies([self.worker])):
            if _abandoned():
                raise NlpError("The study no longer wants this run.")
        return answers[0][1]

    def load(self, *request: Any) -> None:
        if fault := self.ask(*request, at_least=SET_UP_SECONDS):
            cause = fault if isinstance(fault, str) else f"its process {'hung' if fault.seconds else 'crashed'}"
            raise PluginError(f"A worker of the cluster cannot load the {request[0]}: {cause}")


_idle: list[_Host] = []
_lock = threading.Lock()


def run_here(study: str, timeout: float, solvers: bytes, problem: bytes, job: Job) -> Finding:
    host = next(iter(_claim(study, most=1)), None) or _Host(study, timeout)
    try:
        if not host.worker.alive:
            host.worker.start()
            host.problems.clear()
            host.load("solvers", solvers)
        if job.problem not in host.problems:
            host.load("problem", job.problem, problem)
            host.problems.add(job.problem)
        finding = host.ask("run", job)
    except BaseException:
        host.worker.close()
        raise
    host.timer = threading.Timer(IDLE_SECONDS, dismiss, [study, host])
    host.timer.daemon = True
    with _lock:
        host.timer.start()
        _idle.append(host)
    return finding


def _claim(study: str, only: _Host | None = None, most: int | None = None) -> list[_Host]:
    with _lock:
        hosts = [host for host in _idle if host.study == study and only in (None, host)][:most]
        for host in hosts:
            _idle.remove(host)
            assert host.timer is not None
            host.timer.cancel()
    return hosts


def dismiss(study: str, only: _Host | None = None) -> None:
    """End a study's idle worker processes."""
    for host in _claim(study, only):
        host.worker.close()


def _abandoned() -> bool:
    """Whether the study's command has gone. Dask cancels its tasks then, but cannot stop a thread."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"
