"""Builds the Cython modules.

NLP_BUILD=checked adds assertions, bounds checks and sanitizers,
portable leaves out AVX2 and AVX-512, and none compiles nothing.
"""

import os
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, find_packages, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext

BUILD = os.environ.get("NLP_BUILD", "")
if BUILD not in ("", "checked", "portable", "none"):
    raise SystemExit(f"NLP_BUILD is '{BUILD}', but must be checked, portable, none or empty.")
CHECKED = BUILD == "checked"
JOBS = min(os.cpu_count() or 1, 8)
BUILD_BASE = Path("build", BUILD)  # each kind of build keeps its own C files and objects

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "nonecheck": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
    "annotation_typing": False,
}
# No -march=native and no -ffast-math: the instruction set is chosen at run time, and NaN must stay NaN.
# Most loops run over a handful of parameters, where a call to memcpy costs more than the copy.
FLAGS = ["-O2", "-g0", "-fno-math-errno", "-fno-wrapv", "-fno-builtin-memset", "-fno-builtin-memmove", "-Wno-psabi"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined", "-O1", "-g1"] if CHECKED else []


def extension(source: Path) -> Extension:
    parts = source.with_suffix("").parts
    kernels = source.stem in ("simd", "lanes", "front", "tiles")
    return Extension(
        ".".join(parts[1:] if parts[0] == "plugins" else parts),
        [str(source)],
        include_dirs=["."],
        depends=[str(header) for header in Path("nlp_framework").rglob("*.h")] if kernels else [],
        define_macros=[(f"NLP_{BUILD.upper()}", "1")] if CHECKED or (kernels and BUILD == "portable") else [],
        extra_compile_args=[*FLAGS, *(["-O3"] if source.stem in ("simd", "lanes") else []), "-pthread", *SANITIZERS],
        extra_link_args=["-pthread", *SANITIZERS],
        libraries=["m"],
    )


class BuildAfresh(build):
    """A wheel takes whatever lies in the build folder, so an earlier build must leave nothing there."""

    def initialize_options(self) -> None:
        super().initialize_options()
        self.build_base = str(BUILD_BASE)

    def run(self) -> None:
        shutil.rmtree(self.build_lib, ignore_errors=True)
        self.get_finalized_command("build_ext").force = True
        super().run()


class CythonizeAndCompile(build_ext):
    """Runs Cython only when something is to be compiled, and not for an sdist or the metadata."""

    def run(self) -> None:
        translated = cythonize(
            self.extensions,
            build_dir=str(BUILD_BASE / "cython"),
            include_path=[".", "plugins"],
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
            force=self.force or self.editable_mode,
        )
        for module, translation in zip(self.extensions, translated, strict=True):
            module.sources, module.depends = translation.sources, translation.depends
        self.parallel = self.parallel or JOBS
        super().run()


if __name__ == "__main__":
    sources = sorted([*Path("nlp_framework").rglob("*.pyx"), *Path("plugins").rglob("*.pyx")])
    catalogs = [f"nlp_problems.{name}" for name in find_namespace_packages("problems", exclude=["__pycache__"])]
    setup(
        packages=[*find_packages(include=["nlp_framework*"]), *find_packages("plugins"), "nlp_problems", *catalogs],
        package_dir={
            "nlp_solvers": "plugins/nlp_solvers",
            "nlp_peers": "plugins/nlp_peers",
            "nlp_problems": "problems",
        },
        package_data={"": ["*.pxd", "*.h", "*.pyi", "py.typed", "*.yaml", "*.csv", "templates/*", "templates/*/*"]},
        include_package_data=False,
        ext_modules=[extension(source) for source in sources if BUILD != "none"],
        cmdclass={"build": BuildAfresh, "build_ext": CythonizeAndCompile},
    )
