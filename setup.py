"""Builds the Cython modules.

NLP_BUILD=checked adds bounds checks and sanitizers, portable leaves out AVX2 and libmvec, and none compiles nothing.
"""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, find_packages, setup

BUILD = os.environ.get("NLP_BUILD", "")
CHECKED = BUILD == "checked"
JOBS = min(os.cpu_count() or 1, 8)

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
    return Extension(
        ".".join(parts[1:] if parts[0] == "plugins" else parts),
        [str(source)],
        include_dirs=["."],
        depends=[str(header) for header in Path("nlp_framework").rglob("*.h")] if source.stem == "simd" else [],
        define_macros=[("NLP_PORTABLE", "1")] if BUILD == "portable" else [],
        extra_compile_args=[*FLAGS, *(["-O3"] if source.stem == "simd" else []), "-pthread", *SANITIZERS],
        extra_link_args=["-pthread", *SANITIZERS],
        libraries=["m", "dl"] if source.stem == "simd" else ["m"],
    )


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
        ext_modules=cythonize(
            [extension(source) for source in sources if BUILD != "none"],
            build_dir=f"build/cython{BUILD}",
            include_path=[".", "plugins"],
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
        ),
        options={"build_ext": {"parallel": JOBS}},
    )
