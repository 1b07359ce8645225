"""A plugin whose solvers misbehave, each in one way."""

import ctypes
import os
import resource
import subprocess
import sys
import time

import nlp_framework as nlp


def note(path, text):
    if path:
        with open(path, "a") as file:
            file.write(f"{text}\n")


def gauss_newton(run):
    import numpy as np

    x = run.start
    while run.iterate(x):
        x = x - np.linalg.lstsq(run.jacobian(x), run.residuals(x), rcond=None)[0]


@nlp.solver("segfault")
def segfault(run):
    import faulthandler

    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    ctypes.string_at(0)


@nlp.solver("hang")
def hang(run, *, log: str = ""):
    """Hangs inside C with the GIL held, after starting a program of its own."""
    child = subprocess.Popen(["sleep", "600"])
    note(log, f"{os.getpid()} {child.pid}")
    ctypes.PyDLL(None).sleep(600)


@nlp.solver("raises")
def raises(run):
    raise ZeroDivisionError("on purpose")


@nlp.solver("exits")
def exits(run, *, hard: bool = False):
    (os._exit if hard else sys.exit)(3)


@nlp.solver("liar")
def liar(run):
    run.finish(run.start, converged=True)


@nlp.solver("noisy", needs="residuals")
def noisy(run):
    print("noise from Python")
    os.write(1, b"noise from a descriptor\n")
    ctypes.CDLL(None).puts(b"noise from C")
    gauss_newton(run)


@nlp.solver("gated", needs="residuals")
def gated(run, *, log: str = "", gate: str = "", after: int = 0):
    """Logs its process and its start. Past `after` runs, it waits for the file `gate`."""
    note(log, f"{os.getpid()} {os.getppid()} {run.start[0]}")
    with open(log) as file:
        waits = len(file.readlines()) > after
    while gate and waits and not os.path.exists(gate):
        time.sleep(0.01)
    gauss_newton(run)
