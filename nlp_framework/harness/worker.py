"""A worker: a process that makes one run after another, and can be lost without losing more than one."""

import ctypes
import gc
import math
import os
import select
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from nlp_framework import threads
from nlp_framework.errors import NlpError
from nlp_framework.forking import fork, thread_pools
from nlp_framework.harness.descriptors import keep_from_forks
from nlp_framework.harness.plan import Plan
from nlp_framework.harness.runner import Runner, no_result, to_retry
from nlp_framework.harness.store import Arrivals, Finding, Task

# It leads the worker's process group, and waits on a pipe that only the owner holds. However the owner ends, the
# pipe closes, and the group is killed: the worker, wherever it hangs, and any program that a solver started.
_GUARD = ("/bin/sh", "-c", "read line; kill -s KILL 0")
_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_GLANCE = 0.25  # seconds between looks at whether a silent worker is alive


class Worker:
    """The owner's end. `launch` starts a process in the given group, serving the connection, and returns its id.

    The process answers each request with any number of floats, each of which restarts the clock with at least so many
    seconds on it, and then with one reply.
    """

    def __init__(self, launch: Callable[[Connection, int], int], timeout: float) -> None:
        self.launch, self.timeout = launch, timeout
        self.pid: int | None = None
        self.deadline = math.inf
        self._cleanup = ExitStack()

    def start(self) -> None:
        self.close()
        try:
            reading, writing = os.pipe()
            self._cleanup.enter_context(keep_from_forks(writing))
            with keep_from_forks(reading):
                self._guard = subprocess.Popen(_GUARD, stdin=reading, stdout=subprocess.DEVNULL, process_group=0)
            self._cleanup.callback(self._kill_group)
            self.connection, theirs = Pipe()
            self._cleanup.enter_context(self.connection)
            with theirs:
                self.pid = self.launch(theirs, self._guard.pid)
        except OSError as error:
            self.close()
            raise NlpError(f"A worker process cannot be started: {error}. Try fewer jobs.") from None

    def _kill_group(self) -> None:
        # The guard is not yet waited for, so its number cannot have gone to another group.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        self._guard.wait()

    def close(self) -> int:
        """Returns the process's exit code, which is minus the signal's number if one ended it."""
        pid, self.pid, self.deadline, code = self.pid, None, math.inf, 0
        if pid is not None:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(pid, signal.SIGKILL)
                code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        self._cleanup.close()
        return code

    @property
    def alive(self) -> bool:
        try:
            return self.pid is not None and not os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
        except AttributeError:  # macOS has waitid from Python 3.13; until then only the connection tells
            return True

    def send(self, request: Any, at_least: float = 0) -> None:
        self.deadline = time.monotonic() + max(self.timeout, at_least)
        with suppress(OSError):  # it has died, which `receive` finds
            self.connection.send(request)

    def receive(self, readable: bool) -> Any:
        """The reply, or a Finding that says how the worker was lost, or None if it is still at work."""
        if readable:
            try:
                reply = self.connection.recv()
            except Exception:  # the end of the stream, or whatever a dying process left in it
                return self._crashed()
            if type(reply) is not float:
                return reply
            self.deadline = time.monotonic() + max(self.timeout, reply)
        elif not self.alive:
            return None if self.connection.poll() else self._crashed()
        elif time.monotonic() > self.deadline and not self.connection.poll():
            self.close()
            message = f"The run was ended after {self.timeout:g} s. Raise the time-out, or set max_seconds below it."
            return no_result("timeout", message, self.timeout)
        return None

    def _crashed(self) -> Finding:
        code = self.close()
        cause = f"was killed by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exited with code {code}"
        message = f"The worker process {cause}."
        return to_retry(message) if -code in _FROM_OUTSIDE else no_result("crashed", message)


def replies(workers: Iterable[Worker]) -> list[tuple[Worker, Any]]:
    """Wait a moment at most, and return what these busy workers have answered."""
    poller, by_descriptor = select.poll(), {worker.connection.fileno(): worker for worker in workers}
    for descriptor in by_descriptor:
        poller.register(descriptor, select.POLLIN)
    left = min(worker.deadline for worker in by_descriptor.values()) - time.monotonic()
    ready = dict(poller.poll(1e3 * min(max(left, 0), _GLANCE)))
    answers = [(worker, worker.receive(descriptor in ready)) for descriptor, worker in by_descriptor.items()]
    return [(worker, answer) for worker, answer in answers if answer is not None]


def run_locally(plan: Plan, tasks: Iterator[Task]) -> Arrivals:
    """Workers are forks, so they have whatever solvers and problems this process has, lambdas and all."""
    jobs = plan.settings["jobs"]
    runner = Runner(dict(enumerate(problem for _, problem in plan.subjects)), plan.entrants, plan.settings["repeats"])

    def launch(connection: Connection, group: int) -> int:
        flush_output()
        return fork(lambda: serve(connection, group, runner.run, one_thread=jobs > 1))

    idle = [Worker(launch, plan.settings["timeout"]) for _ in range(jobs)]
    busy: dict[Worker, Task] = {}
    with ExitStack() as stack:
        for worker in idle:
            stack.callback(worker.close)
        while True:
            while idle and (task := next(tasks, None)):
                worker = idle.pop()
                if not worker.alive:
                    worker.start()
                worker.send((plan.job(task),))
                busy[worker] = task
            if not busy:
                return
            if not (answers := replies(busy)):
                yield None
            for worker, finding in answers:
                idle.append(worker)
                yield busy.pop(worker), finding


def serve(connection: Connection, group: int, answer: Callable[..., Any], one_thread: bool) -> NoReturn:
    """The worker's end. It never returns: a fork must not run its owner's clean-up."""
    code = 1
    try:
        os.setpgid(0, group)
        gc.freeze()
        _detach()
        if one_thread:
            _use_one_thread()
        while True:
            reply = answer(*connection.recv(), lambda seconds: connection.send(float(seconds)))
            flush_output()
            connection.send(reply)
    except (EOFError, OSError):
        code = 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def _detach() -> None:
    """Whatever a solver prints goes to standard error, and it has nothing to read."""
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # its group is not the terminal's own
    for number in _FROM_OUTSIDE[1:]:
        signal.signal(number, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # Not the owner's stream objects: in a notebook they hand their text to threads that a fork does not have.
    sys.stdout = sys.stderr = open(2, "w", buffering=1, errors="backslashreplace", closefd=False)  # noqa: SIM115


_C_LIBRARY = ctypes.CDLL(None)


def flush_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    _C_LIBRARY.fflush(None)


def _use_one_thread() -> None:
    os.environ.update(dict.fromkeys((*threads.VARIABLES, "VECLIB_MAXIMUM_THREADS"), "1"))
    if pools := thread_pools():
        pools.limit(limits=1)  # a library that was loaded before the fork has read its variables already
