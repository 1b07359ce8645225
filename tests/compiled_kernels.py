"""The tests' own Cython, compiled when first needed and kept under build/. `kernels` is tests/kernels/kernels.pyx."""

import fcntl
import hashlib
import importlib.util
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest

import nlp_framework as nlp

SOURCE = Path(__file__).parent / "kernels" / "kernels.pyx"
CACHE = Path(__file__).parent.parent / "build" / "test-kernels"
SETUP = """
import sys
from Cython.Build import cythonize
from setuptools import Extension, setup

name, include, level = sys.argv[1:]
extension = Extension(name, [f"{name}.pyx"], include_dirs=[include], extra_compile_args=[level, "-g0", "-Wno-psabi"])
setup(ext_modules=cythonize([extension], include_path=[include]), script_args=["build_ext", "--inplace"])
"""


def _key(source, level):
    package = Path(nlp.get_include(), "nlp_framework")
    contracts = sorted([*package.rglob("*.pxd"), *package.rglob("*.h")])
    contents = [path.read_bytes() for path in [Path(__file__), source, *contracts]]
    return hashlib.sha256(b"\0".join([level.encode(), *contents])).hexdigest()


def _compile(source, level, target):
    with tempfile.TemporaryDirectory(dir=CACHE) as folder:
        Path(folder, source.name).write_bytes(source.read_bytes())
        command = [sys.executable, "-c", SETUP, source.stem, nlp.get_include(), level]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            pytest.fail(f"{source} does not compile:\n{done.stdout}{done.stderr}", pytrace=False)
        next(Path(folder).glob(f"{source.stem}*.so")).replace(target)


def compiled(source, level):
    """The module of a .pyx file, built against the framework's declarations at an optimisation level such as -O1."""
    target = CACHE / f"{_key(source, level)[:16]}{sysconfig.get_config_var('EXT_SUFFIX')}"
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / f"{source.stem}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # one worker of pytest-xdist compiles, and the others wait for it
        if not target.exists():
            _compile(source, level, target)
    spec = importlib.util.spec_from_file_location(source.stem, target)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def kernels():
    return compiled(SOURCE, "-O1")


@pytest.fixture(scope="session")
def stopping():
    return compiled(SOURCE.with_name("stopping.pyx"), "-O0")
