"""The fixture `kernels`: tests/kernels/kernels.pyx, compiled when first needed and kept under build/."""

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

source, include = sys.argv[1:]
extension = Extension("kernels", [source], include_dirs=[include], extra_compile_args=["-O1", "-g0", "-Wno-psabi"])
setup(ext_modules=cythonize([extension], include_path=[include]), script_args=["build_ext", "--inplace"])
"""


def _key():
    package = Path(nlp.get_include(), "nlp_framework")
    contracts = sorted([*package.rglob("*.pxd"), *package.rglob("*.h")])
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in [Path(__file__), SOURCE, *contracts])).hexdigest()


def _compile(target):
    with tempfile.TemporaryDirectory(dir=CACHE) as folder:
        Path(folder, SOURCE.name).write_bytes(SOURCE.read_bytes())
        command = [sys.executable, "-c", SETUP, SOURCE.name, nlp.get_include()]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            pytest.fail(f"{SOURCE} does not compile:\n{done.stdout}{done.stderr}", pytrace=False)
        next(Path(folder).glob("kernels*.so")).replace(target)


@pytest.fixture(scope="session")
def kernels():
    target = CACHE / f"{_key()[:16]}{sysconfig.get_config_var('EXT_SUFFIX')}"
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # one worker of pytest-xdist compiles, and the others wait for it
        if not target.exists():
            _compile(target)
    spec = importlib.util.spec_from_file_location("kernels", target)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
