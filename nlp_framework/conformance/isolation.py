"""Runs checks in a child process, so that a crash or a hang is a finding.

The child is forked: a solver defined inside a test function could not be sent to a new interpreter.
"""

import json
import math
import os
import select
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NoReturn

from nlp_framework.conformance.report import Check, Failed, Skipped
from nlp_framework.errors import NlpError
from nlp_framework.forking import fork

Task = tuple[str, Callable[[], str | None]]

HUNG = "It was still running after"


def run_isolated(tasks: Sequence[Task], timeout: float) -> list[Check]:
    """After a crash a new child carries on. After a hang the rest are skipped, since each might take as long."""
    done: list[Check] = []
    while len(done) < len(tasks):
        hung, status = _run_child(tasks[len(done) :], timeout, done)
        if hung:
            advice = "Leave the loop once run.iterate(x) is False, and let nlp.RunStopped through."
            done.append(Check(tasks[len(done)][0], "failed", f"{HUNG} {timeout:g} s. {advice}"))
            done += [Check(name, "skipped", "An earlier check hung.") for name, _ in tasks[len(done) :]]
        elif len(done) < len(tasks):
            cause = signal.strsignal(-status) if status < 0 else f"exit code {status}"
            done.append(Check(tasks[len(done)][0], "failed", f"It crashed the process: {cause}."))
    return done


def _run_child(tasks: Sequence[Task], timeout: float, done: list[Check]) -> tuple[bool, int]:
    """Append what one child reports to `done`. Returns whether it hung, and its exit code."""
    reader, writer = os.pipe()
    child = fork(lambda: _serve(tasks, timeout, writer))
    hung = False
    try:
        os.close(writer)
        with suppress(OSError):
            os.setpgid(child, child)
        for (name, _), line in zip(tasks, _lines(reader, timeout), strict=False):
            done.append(Check(name, *json.loads(line)))
    except TimeoutError:
        hung = True
    finally:
        with suppress(OSError):
            os.killpg(child, signal.SIGKILL)  # with whatever the solver started
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.close(reader)
    return hung, status


def _lines(reader: int, timeout: float) -> Iterator[bytes]:
    """Each must come within the timeout."""
    waiting, poll = b"", select.poll()
    poll.register(reader, select.POLLIN)
    while True:
        deadline = time.monotonic() + timeout
        while b"\n" not in waiting:
            if not poll.poll(1000 * max(0.0, deadline - time.monotonic())):
                raise TimeoutError
            if not (more := os.read(reader, 65536)):
                return
            waiting += more
        line, _, waiting = waiting.partition(b"\n")
        yield line


def _serve(tasks: Sequence[Task], timeout: float, writer: int) -> NoReturn:
    try:
        import resource

        os.setpgid(0, 0)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        # Standard output is for the report. New streams leave behind whatever the parent had yet to flush.
        os.dup2(2, 1)
        inherited = sys.stdout, sys.stderr  # noqa: F841 - they would be flushed if they were let go
        sys.stdout = sys.stderr = open(2, "w", buffering=1, errors="backslashreplace", closefd=False)  # noqa: SIM115
        for _, task in tasks:
            signal.alarm(math.ceil(timeout) + 5)  # ends a hang even if the parent has been killed
            os.write(writer, json.dumps(_outcome(task)).encode() + b"\n")
    finally:
        os._exit(0)


def _outcome(task: Callable[[], str | None]) -> tuple[str, str]:
    try:
        remark = task()
    except Skipped as reason:
        return "skipped", str(reason)
    except Failed as fault:
        return "failed", str(fault)
    except BaseException as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = "" if isinstance(error, NlpError) else f" ({frame.filename}, line {frame.lineno})"
        return "failed", f"It raised {type(error).__name__}: {str(error)[:500]}{place}"
    return "passed", remark or ""
